"""Tries a few passing orders, each with its best holds, and keeps the plan steady."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

from control.bounds import Bounds
from control.forecast.courses import Forecast
from control.laws.set_point import Targets
from control.order import policies
from control.order.lookahead.aims import Aims
from control.order.lookahead.sections import Sections
from control.order.lookahead.timing import Horizon, Timing
from control.order.merge import Choice, Ordering
from control.plan import ORDER_LENGTH, Proposal
from control.situation import Situation
from schemas.layout import TRUNK

HORIZON_S = 2400.0
MOST_PASSINGS = 16
MOST_ORDERS = 2
# In seconds for each passenger: what a double pass has to save, and what a change of plan has to.
DOUBLE_PASS_S = 0.3
CHANGE_S = 0.2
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
    def __init__(
        self, situation: Situation, forecast: Forecast, targets: Targets, target_delta: int | None
    ) -> None:
        self._situation = situation
        self._aims = aims = Aims(situation, forecast.dynamics, targets, target_delta)
        self._ordering = ordering = Ordering(
            situation, forecast, Bounds(situation, forecast), aims.delta_trains
        )
        before = situation.memory.proposal
        self._number = before.number + 1 if before else 0

        now, headway_s, trust = situation.now, aims.headway_s, situation.picture.departure_weight
        self._sections = Sections(situation, forecast, headway_s)
        parts = self._sections.trusting(trust)
        span_s = min(max(HORIZON_S, ORDER_LENGTH * headway_s), MOST_PASSINGS * headway_s)
        last = situation.layout.last
        ready = [c.leaves_at[last[c.branch]] for queue in ordering.queues.values() for c in queue]
        self._length = min(len(ready), round(span_s / headway_s))
        to_trunk_end_s = sum(each.entry_s + each.length_s for each in parts[TRUNK])
        to_last_trunk_section_s = to_trunk_end_s - parts[TRUNK][-1].length_s
        going_round = (
            sum(1 for at in ready if at + to_last_trunk_section_s <= now + span_s),
            sum(1 for at in ready if at + to_trunk_end_s <= now + span_s),
        )
        self._horizon = Horizon(
            situation, forecast, parts, now + span_s, going_round, aims.haste, trust
        )
        self._options: dict[tuple[str, ...], Option] = {}

    def incumbent(self) -> Option:
        """The order that has been given, then the rest of the one that was planned."""
        given, proposal = self._situation.memory.order, self._situation.memory.proposal
        planned = [name for name in (proposal.order if proposal else ()) if name not in given]
        return self._option(policies.as_planned, [*given, *planned])

    def best(self) -> tuple[Option, float | None]:
        """The order to give, and what it saves against the best one that starts otherwise."""
        incumbent = self.incumbent()
        # Where the rules disagree with each other too, they take turns from search to search.
        rules = deque([policies.first_come, _eager, policies.alternation])
        rules.rotate(self._number)
        # With no plan to improve on, there is no next search to leave a rule to.
        most = MOST_ORDERS if self._number else len(rules) + 1
        while rules and len(self._options) < most:
            if _would_differ(rule := rules.popleft(), incumbent.choices):
                self._option(rule)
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
        situation, horizon = self._situation, self._horizon
        timing, holds = option.timing, option.timing.holds()
        if any(section.is_doubted for part in horizon.sections for section in part):
            # The order is for the layovers that will be; the times, for a driver who keeps to them.
            parts = self._sections.trusting(1.0)
            timing = replace(horizon, sections=parts, trust=1.0).time(option.choices)
            is_convergence = situation.layout.is_convergence
            holds = (
                *(hold for hold in holds if is_convergence(hold.segment)),
                *(hold for hold in timing.holds() if not is_convergence(hold.segment)),
            )
        return Proposal(
            made_at=situation.now,
            trains=len(situation.picture.trains),
            order=option.trains,
            holds=holds,
            order_saving_s=saving_s,
            hold_saving_s=round(max(0.0, timing.unheld_lost_s - timing.lost_s), 1),
            number=self._number,
        )

    def _option(self, rule: policies.Rule, following: Sequence[str] = ()) -> Option:
        choices = self._ordering.merge(rule, self._length, following)
        trains = tuple(choice.course.name for choice in choices)
        if trains not in self._options:
            timing = self._horizon.time(choices)
            doubles = [choice.course.branch for choice in choices if choice.is_double]
            delta = self._situation.picture.delta_trains + doubles.count(1) - doubles.count(2)
            penalty_s = DOUBLE_PASS_S * len(doubles) + self._aims.cost_s(delta)
            self._options[trains] = Option(choices, timing, timing.lost_s + penalty_s)
        return self._options[trains]


def _would_differ(rule: policies.Rule, choices: list[Choice]) -> bool:
    return any(each.contest and rule(each.contest) != each.is_double for each in choices)


def _eager(contest: policies.Contest) -> bool:
    """Sooner out of turn than the feedback law, since holds can smooth what follows."""
    if contest.surplus > 0:
        return contest.lead_s > -EAGER * contest.headway_s
    return contest.lead_s > EAGER * contest.headway_s
