"""Merges the two branches' queues into a passing order, under a rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from math import inf

from control.forecast.approach import Candidate, Queues
from control.order.policies import Contest, Rule, first_come
from control.situation import Situation
from schemas.layout import BRANCHES, BranchNumber, arrival, departure

# An order that has been given stands until the trains' times differ from it by this much.
STEADY_MARGIN_S = 15.0
# The first train loses its place once it is this much later than it could have been.
PATIENCE_S = 120.0


class Why(Enum):
    RULE = auto()
    ALONE = auto()
    PINNED = auto()
    NOT_MOVING = auto()


@dataclass(frozen=True, slots=True)
class Choice:
    train: Candidate
    passes_at: float
    is_double: bool
    why: Why
    passed_over: Candidate | None
    surplus: int


@dataclass(frozen=True, slots=True)
class Ordering:
    """What all the orders of one instant have in common."""

    situation: Situation
    queues: Queues
    trunk_clear_at: float
    target_delta: int | None

    def merge(self, rule: Rule, length: int, following: Sequence[str] = ()) -> list[Choice]:
        merge = _Merge(self, rule, following)
        total = len(self.queues[1]) + len(self.queues[2])
        return [merge.take(is_first=not place) for place in range(min(length, total))]


class _Merge:
    """Each step takes the front of a queue, so no train overtakes within its branch."""

    def __init__(self, ordering: Ordering, rule: Rule, following: Sequence[str]) -> None:
        self._situation = situation = ordering.situation
        self._layout, picture = situation.layout, situation.picture
        self._limits = situation.layout.line.limits
        self._rule = rule
        self._rank = {name: place for place, name in enumerate(following)}
        self._queues = {branch: ordering.queues[branch][::-1] for branch in BRANCHES}
        self._clear_at = ordering.trunk_clear_at
        self._headway_s = situation.even_headway_s
        self._last = picture.last_passing.branch if picture.last_passing else None
        target = ordering.target_delta
        self._delta_error = 0 if target is None else picture.delta_trains - target

    def take(self, *, is_first: bool) -> Choice:
        fronts = [queue[-1] for queue in self._queues.values() if queue]
        train, why = (fronts[0], Why.ALONE) if len(fronts) == 1 else self._choose(fronts, is_first)
        passed_over = next((front for front in fronts if front is not train), None)
        passes_at = max(train.ready_at, self._clear_at, self._situation.now)
        is_double = train.branch == self._last
        pick = Choice(train, passes_at, is_double, why, passed_over, self._surplus(train.branch))
        self._pass(train.branch, passes_at)
        return pick

    def _choose(self, fronts: list[Candidate], is_first: bool) -> tuple[Candidate, Why]:
        due, rival = fronts
        if due.branch == self._last or (self._last is None and rival.ready_at < due.ready_at):
            due, rival = rival, due
        for train in (due, rival):
            if train.course.train.segment > self._layout.gate[train.branch]:
                return train, Why.RULE  # It is on the segment that the branches share.
        if proposed := [train for train in fronts if train.train in self._situation.proposed]:
            return min(proposed, key=lambda t: self._situation.proposed.index(t.train)), Why.RULE
        if pinned := self._leading_the_pinned_train():
            return pinned, Why.PINNED
        for first, second in ((due, rival), (rival, due)) if is_first else ():
            if self._situation.standing.trains[:1] == (first.train,):
                if self._has_let_its_turn_go(first, second):
                    return second, Why.NOT_MOVING
                if self._is_committed(first):
                    return first, Why.RULE

        ranks = self._rank.get(rival.train, inf), self._rank.get(due.train, inf)
        planned = None if ranks[0] == ranks[1] else ranks[0] < ranks[1]
        margin_s = 0.0 if planned is None else STEADY_MARGIN_S if planned else -STEADY_MARGIN_S
        lead_s = due.ready_at - rival.ready_at + margin_s
        choice = Contest(lead_s, self._surplus(rival.branch), self._headway_s, planned)
        rule = first_come if self._last is None else self._rule
        if rule(choice):
            return due if self._waits_too_long(rival, due, -margin_s) else rival, Why.RULE
        return rival if self._waits_too_long(due, rival, margin_s) else due, Why.RULE

    def _leading_the_pinned_train(self) -> Candidate | None:
        if pinned := self._situation.rulings.pinned:
            for queue in self._queues.values():
                if any(each.train == pinned for each in queue):
                    return queue[-1]
        return None

    def _is_committed(self, first: Candidate) -> bool:
        near = first.ready_at <= self._situation.now + self._limits.commit_s + self._gate_to_go_s(
            first
        )
        return near and first.course.overdue_s <= PATIENCE_S

    def _has_let_its_turn_go(self, first: Candidate, second: Candidate) -> bool:
        now, since = self._situation.now, self._situation.standing.first_since
        could_go_at = max(first.ready_at, self._clear_at, since or now)
        if self._gate_to_go_s(first):  # At the gate, the forecast moves on with the present.
            could_go_at = max(first.course.train.due_at, self._clear_at, since or now)
        unused_s = now - could_go_at - first.report_lag_s
        return (
            first.course.drawn_up
            and unused_s > min(PATIENCE_S, self._limits.max_wait_s)
            and second.ready_at <= now + self._gate_to_go_s(second) + 1
        )

    def _waits_too_long(self, first: Candidate, second: Candidate, margin_s: float) -> bool:
        max_wait_s = self._limits.max_wait_s
        wait_s = first.ready_at - max(second.ready_at, self._clear_at) + margin_s
        if first.course.overdue_s > max_wait_s:  # Nobody can say when it will come.
            return second.course.overdue_s <= max_wait_s or wait_s > 0
        return wait_s > max_wait_s

    def _surplus(self, branch: BranchNumber) -> int:
        return self._delta_error if branch == 2 else -self._delta_error

    def _pass(self, branch: BranchNumber, passes_at: float) -> None:
        layout = self._layout
        if branch == self._last:
            self._delta_error += 1 if branch == 1 else -1
        self._last = branch
        self._clear_at = passes_at + self._travel_s(0) + layout.separation_s[0]
        self._queues[branch].pop()
        for each in BRANCHES if layout.line.convergence_model == 2 else (branch,):
            if queue := self._queues[each]:
                last, front = layout.last[each], queue[-1]
                ready_at = passes_at + layout.separation_s[last] + self._travel_s(last)
                if front.course.train.segment == last:  # Two trains share it: no run is left.
                    ready_at -= self._situation.picture.usual_s[arrival(last)]
                if ready_at > front.ready_at:
                    queue[-1] = front._replace(ready_at=ready_at)

    def _gate_to_go_s(self, train: Candidate) -> float:
        last = self._layout.last[train.branch]
        return 0.0 if self._layout.is_gate(last) else self._travel_s(last)

    def _travel_s(self, segment: int) -> float:
        usual_s = self._situation.picture.usual_s
        return usual_s[arrival(segment)] + usual_s[departure(segment)]
