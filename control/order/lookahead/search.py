"""Tries a few passing orders, each with its best holds, and keeps the plan steady."""

from collections.abc import Sequence
from dataclasses import dataclass

from control.forecast.courses import Forecast
from control.laws.set_point import HOUR_S
from control.order import policies
from control.order.lookahead.sections import sections
from control.order.lookahead.timing import Horizon, Timing
from control.order.merge import Choice, Ordering
from control.plan import ORDER_LENGTH, Proposal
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
# A double pass has to save this share of the doubt in its two trains' times too. It can wait.
DOUBT = 0.1
# The share of a headway by which the `_eager` order lets a train jump its turn.
EAGER = 0.5


@dataclass(frozen=True, slots=True)
class Option:
    choices: list[Choice]
    timing: Timing
    score_s: float

    @property
    def trains(self) -> tuple[str, ...]:
        return tuple(choice.course.name for choice in self.choices)


class Search:
    def __init__(self, situation: Situation, forecast: Forecast, target_delta: int | None) -> None:
        self._situation = situation
        self._target_delta = target_delta
        self._ordering = ordering = Ordering(situation, forecast, target_delta)

        now, least_s = situation.now, situation.traffic.bottleneck[0]
        if measured_per_hour := situation.picture.measured_per_hour:
            least_s = min(least_s, HOUR_S / measured_per_hour)
        headway_s = max(situation.even_headway_s, least_s)
        parts = sections(situation, forecast, headway_s)
        ready = sorted(ordering.times(c)[0] for queue in ordering.queues.values() for c in queue)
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
        choices = self._ordering.merge(rule, self._length, following)
        trains = tuple(choice.course.name for choice in choices)
        if trains not in self._options and len(self._options) < MOST_ORDERS:
            timing = self._horizon.time(choices)
            self._options[trains] = Option(
                choices, timing, timing.lost_s + self._penalty_s(choices)
            )
        return self._options.get(trains)

    def incumbent(self) -> Option:
        """The order that has been given, then the rest of the one that was planned."""
        given, proposal = self._situation.memory.order, self._situation.memory.proposal
        planned = [name for name in (proposal.order if proposal else ()) if name not in given]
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

    def proposal(self, option: Option, saving_s: float | None) -> Proposal:
        timing = option.timing
        return Proposal(
            made_at=self._situation.now,
            trains=len(self._situation.picture.trains),
            order=option.trains,
            holds=timing.holds(),
            order_saving_s=saving_s,
            hold_saving_s=round(max(0.0, timing.unheld_lost_s - timing.lost_s), 1),
        )

    def _penalty_s(self, choices: list[Choice]) -> float:
        doubles = [choice.course.branch for choice in choices if choice.is_double]
        penalty_s = DOUBLE_PASS_S * len(doubles) + DOUBT * sum(
            self._ordering.forecast.doubt_s(each.course, each.passed_over)
            for each in choices
            if each.is_double and each.passed_over
        )
        if self._target_delta is not None:
            delta = self._situation.picture.delta_trains + doubles.count(1) - doubles.count(2)
            penalty_s += OFF_TARGET_S * abs(delta - self._target_delta)
        return penalty_s


def _eager(contest: policies.Contest) -> bool:
    """Sooner out of turn than the feedback law, since holds can smooth what follows."""
    if contest.surplus > 0:
        return contest.lead_s > -EAGER * contest.headway_s
    return contest.lead_s > EAGER * contest.headway_s
