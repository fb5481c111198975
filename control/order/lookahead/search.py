"""Tries a few passing orders, each with its best holds, and keeps the plan steady."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from control.analysis.traffic import Traffic
from control.answers import reasons
from control.forecast.approach import queues
from control.forecast.courses import Forecast
from control.order import policies
from control.order.lookahead.sections import sections
from control.order.lookahead.timing import Departure, Horizon, Timing
from control.order.merge import Choice, Ordering
from control.plan import ORDER_LENGTH, Hold, Proposal
from control.situation import Situation
from schemas.layout import TRUNK

HORIZON_S = 2400.0
MOST_PASSINGS = 24
MOST_ORDERS = 3
# In seconds for each passenger: what a double pass has to save, what a change of plan has to
# save, and what it costs to end the horizon a train away from the law's Δm.
DOUBLE_PASS_S = 0.5
CHANGE_S = 0.3
OFF_TARGET_S = 1.0
# A shorter hold is not worth a driver's attention, nor a smaller change to one that is given.
LEAST_HOLD_S = 3.0
HOLD_STEP_S = 4.0
# The share of a headway by which the `_eager` order lets a train jump its turn.
EAGER = 0.5


@dataclass(frozen=True, slots=True)
class Option:
    picks: list[Choice]
    timing: Timing
    score_s: float

    @property
    def trains(self) -> tuple[str, ...]:
        return tuple(pick.train.train for pick in self.picks)


class Search:
    def __init__(
        self,
        situation: Situation,
        target_delta: int | None,
        delays_s: Mapping[str, float] | None = None,
    ) -> None:
        self._situation = situation
        self._target_delta = target_delta
        layout, now = situation.layout, situation.now
        self._given = (
            {(h.train, h.segment): h for h in situation.schedule.holds}
            if situation.schedule
            else {}
        )
        # A train that has been held until now is not overdue.
        served = [replace(hold, until=min(hold.until, now)) for hold in self._given.values()]
        forecast = Forecast(situation, [*served, *situation.rulings.holds], delays_s)
        coming = queues(situation, forecast, situation.rulings.holds)
        self._ordering = Ordering(situation, coming, forecast.trunk_clear_at, target_delta)

        headway_s = max(
            situation.even_headway_s,
            Traffic.of(layout.line, situation.picture.free_s, layout.rooms).bottleneck()[0],
        )
        parts = sections(situation, forecast, headway_s)
        ready = sorted(train.ready_at for queue in coming.values() for train in queue)
        span_s = min(max(HORIZON_S, ORDER_LENGTH * headway_s), MOST_PASSINGS * headway_s)
        self._length = min(len(ready), round(span_s / headway_s))
        to_trunk_end_s = sum(each.entry_s + each.length_s for each in parts[TRUNK])
        to_last_trunk_section_s = to_trunk_end_s - parts[TRUNK][-1].length_s
        going_round = (
            sum(at + to_last_trunk_section_s <= now + span_s for at in ready),
            sum(at + to_trunk_end_s <= now + span_s for at in ready),
        )
        self._horizon = Horizon(situation, forecast, parts, now + span_s, going_round)
        self._options: dict[tuple[str, ...], Option] = {}

    def option(self, rule: policies.Rule, following: Sequence[str] = ()) -> Option | None:
        """None where there is no time left to try another order."""
        picks = self._ordering.merge(rule, self._length, following)
        trains = tuple(pick.train.train for pick in picks)
        if trains not in self._options and len(self._options) < MOST_ORDERS:
            timing = self._horizon.time(picks)
            self._options[trains] = Option(picks, timing, timing.lost_s + self._penalty_s(picks))
        return self._options.get(trains)

    def incumbent(self) -> Option:
        """The order that has been given, then the rest of the one that was planned."""
        given, schedule = self._situation.standing.trains, self._situation.schedule
        planned = [name for name in (schedule.order if schedule else ()) if name not in given]
        option = self.option(policies.as_planned, [*given, *planned])
        assert option, "the first order is always tried"
        return option

    def best(self) -> tuple[Option, float | None]:
        """The order to give, and what it saves against the best one that starts otherwise."""
        incumbent = self.incumbent()
        for rule in (_eager, policies.alternation, policies.feedback, policies.first_come):
            self.option(rule)
        best = min(self._options.values(), key=lambda option: option.score_s)
        if incumbent.score_s - best.score_s < CHANGE_S:
            best = incumbent
        rejected = [
            option.timing.lost_s - best.timing.lost_s
            for option in self._options.values()
            if option.trains[:ORDER_LENGTH] != best.trains[:ORDER_LENGTH]
        ]
        saving_s = max(rejected, default=0.0)
        return best, round(saving_s, 1) if saving_s >= 0.05 else None

    def schedule(self, option: Option, saving_s: float | None) -> Proposal:
        situation, timing = self._situation, option.timing
        behind_s: dict[int, float] = {}
        holds = []
        for each in reversed(timing.departures):
            if hold := self._hold(each, behind_s.get(each.section.start)):
                holds.append(hold)
            behind_s[each.section.start] = each.ahead_s + each.leaves_at - each.ready_at
        return Proposal(
            made_at=situation.now,
            trains=len(situation.picture.trains),
            order=option.trains,
            holds=tuple(reversed(holds)),
            order_saving_s=saving_s,
            hold_saving_s=round(max(0.0, timing.unheld_lost_s - timing.lost_s), 1),
        )

    def _hold(self, departure: Departure, behind_s: float | None) -> Hold | None:
        situation, section = self._situation, departure.section
        limits, now = situation.layout.line.limits, situation.now
        limit_s = limits.max_terminal_hold_s
        if not section.is_terminal:
            limit_s = (
                limits.max_convergence_hold_s if situation.layout.is_gate(section.start) else 0
            )
        if departure.train in situation.rulings.released or not limit_s:
            return None
        until = min(departure.leaves_at, departure.free_at + limit_s)
        given = self._given.get((departure.train, section.start))
        if (
            given
            and abs(given.until - until) < HOLD_STEP_S
            and given.until <= departure.free_at + limit_s
        ):
            return given
        if until - max(departure.free_at, now) >= LEAST_HOLD_S:
            reason = reasons.for_hold(departure.ahead_s, behind_s)
            return Hold(departure.train, section.start, float(int(until)), reason)
        # A hold that has been served is kept until the train leaves, to explain its wait.
        if given and departure.ready_at < now:
            return replace(given, until=min(given.until, now))
        return None

    def _penalty_s(self, picks: list[Choice]) -> float:
        doubles = [pick.train.branch for pick in picks if pick.is_double]
        penalty_s = DOUBLE_PASS_S * len(doubles)
        if self._target_delta is not None:
            delta = self._situation.picture.delta_trains + doubles.count(1) - doubles.count(2)
            penalty_s += OFF_TARGET_S * abs(delta - self._target_delta)
        return penalty_s


def _eager(choice: policies.Contest) -> bool:
    """Sooner out of turn than the feedback law, since holds can smooth what follows."""
    if choice.surplus > 0:
        return choice.lead_s > -EAGER * choice.headway_s
    return choice.lead_s > EAGER * choice.headway_s
