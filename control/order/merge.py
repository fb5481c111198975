"""Merges the two branches' queues into a passing order, under a rule."""

from collections.abc import Iterable, Sequence
from enum import Enum, auto
from math import inf
from typing import NamedTuple

from control.bounds import Bounds, Turn
from control.forecast.courses import Course, Forecast
from control.order.policies import Contest, Rule, first_come
from control.plan import Hold
from control.situation import Situation
from schemas.layout import TRUNK

# An order that has been given stands until the trains' times differ from it by this much.
STEADY_MARGIN_S = 15.0
# The first train loses its place once it is this much later than it could have been;
# or sooner, but not before the second time, if the train behind it may wait no longer.
PATIENCE_S = 120.0
LEAST_PATIENCE_S = 30.0


class Why(Enum):
    RULE = auto()
    ALONE = auto()
    PINNED = auto()
    NOT_MOVING = auto()


class Choice(NamedTuple):
    turn: Turn
    is_double: bool
    why: Why
    passed_over: Course | None
    lead_s: float  # How much sooner it is ready than the one passed over.
    surplus: int
    contest: Contest | None  # What a rule was asked, if anything.

    @property
    def course(self) -> Course:
        return self.turn.course


class Ordering:
    """What all the orders of one instant have in common."""

    def __init__(
        self,
        situation: Situation,
        forecast: Forecast,
        bounds: Bounds,
        target_delta: int | None,
        terminal_holds: Iterable[Hold] = (),
    ) -> None:
        self.situation = situation
        self.forecast = forecast
        self.bounds = bounds
        self.target_delta = target_delta
        layout, closed = situation.layout, situation.overrides.closed
        # Each branch's trains front first, and then those that the trunk will send to it.
        self.queues: dict[int, list[Course]] = {end: [] for end in layout.lap_ends}
        for course in forecast.courses:
            if course.branch != closed or course.train.segment > layout.gate[course.branch]:
                self.queues[course.branch].append(course)
        self._times: dict[Course, tuple[float, float]] = {}
        self._terminals = [
            each
            for each in layout.terminals
            if not layout.is_convergence(each) and each not in situation.picture.unserved
        ]
        self._held_until = {(hold.train, hold.segment): hold.until for hold in terminal_holds}

    def times(self, course: Course) -> tuple[float, float]:
        """When a train could pass were it first, which is past if it waits; and `waits_from`."""
        if course not in self._times:
            ready_at = self.forecast.ready_at(course, self.situation.layout.last[course.branch])
            held_s = self.held_s(course, ready_at)
            self._times[course] = ready_at + held_s, self.bounds.waits_from(course) + held_s
        return self._times[course]

    def held_s(self, course: Course, unheld_at: float) -> float:
        """How much later departure times will probably bring a train here, or how much sooner."""
        forecast, picture, held_s = self.forecast, self.situation.picture, 0.0
        limit_s = self.situation.longest_layover_s
        for terminal in self._terminals:
            if terminal == course.firm_terminal or course.leaves_at[terminal] == -inf:
                continue
            usual_at = forecast.ready_at(course, terminal)
            soonest = forecast.soonest_at(course, terminal)
            told_at = self._held_until.get((course.name, terminal), -inf) + picture.late_start_s
            leaves_at = min(max(told_at, soonest), soonest + limit_s)
            if leaves_at > max(usual_at, soonest):
                comes_at = leaves_at + forecast.dynamics.to_convergence_s(terminal, course.branch)
                held_s += picture.hold_weight * max(comes_at - unheld_at, 0.0)
            else:
                held_s += picture.departure_weight * (leaves_at - usual_at)
        return held_s

    def merge(self, rule: Rule, length: int, following: Sequence[str] = ()) -> list[Choice]:
        merge = _Merge(self, rule, following)
        total = sum(map(len, self.queues.values()))
        return [merge.take(is_first=not place) for place in range(min(length, total))]


class _Front(NamedTuple):
    """The next train of a branch."""

    course: Course
    ready_at: float
    waits_from: float
    free_at: float


class _Merge:
    """Each step takes the front of a queue, so no train overtakes within its branch."""

    def __init__(self, ordering: Ordering, rule: Rule, following: Sequence[str]) -> None:
        self._ordering = ordering
        self._situation = situation = ordering.situation
        self._layout, self._now, picture = situation.layout, situation.now, situation.picture
        self._limits = situation.layout.line.limits
        self._dynamics = ordering.forecast.dynamics
        self._rule = rule
        self._contest: Contest | None = None
        self._headway_s = situation.even_headway_s
        self._rank = {name: place for place, name in enumerate(following)}
        self._queues = {branch: queue[::-1] for branch, queue in ordering.queues.items()}
        self._clear_at = dict.fromkeys(self._queues, ordering.forecast.trunk_clear_at)
        self._draws_up_at = dict.fromkeys(self._queues, -inf)
        self._last = picture.last_passing.branch if picture.last_passing else None
        target = ordering.target_delta
        self._delta_error = 0 if target is None else picture.delta_trains - target

    def take(self, *, is_first: bool) -> Choice:
        self._contest = None
        fronts = [self._front(queue[-1]) for queue in self._queues.values() if queue]
        front, why = (fronts[0], Why.ALONE) if len(fronts) == 1 else self._choose(fronts, is_first)
        rival = next((each for each in fronts if each is not front), None)
        branch = front.course.branch
        choice = Choice(
            Turn(front.course, front.waits_from, front.free_at),
            is_double=branch == self._last != TRUNK,
            why=why,
            passed_over=rival.course if rival else None,
            lead_s=rival.ready_at - front.ready_at if rival else inf,
            surplus=self._surplus(branch),
            contest=self._contest,
        )
        self._pass(branch, max(front.free_at, self._situation.known_until))
        return choice

    def _front(self, course: Course) -> _Front:
        draws_up_at = self._draws_up_at[course.branch]
        ready_at, waits_from = self._ordering.times(course)
        ready_at, waits_from = max(ready_at, draws_up_at), max(waits_from, draws_up_at)
        return _Front(course, ready_at, waits_from, max(ready_at, self._clear_at[course.branch]))

    def _choose(self, fronts: list[_Front], is_first: bool) -> tuple[_Front, Why]:
        due, rival = fronts
        if due.course.branch == self._last or (
            self._last is None and rival.ready_at < due.ready_at
        ):
            due, rival = rival, due
        for front in (due, rival):
            if front.course.train.segment > self._layout.gate[front.course.branch]:
                return front, Why.RULE  # It is on the segment that the branches share.
        asked = self._situation.asked_first
        if named := [front for front in fronts if front.course.name in asked]:
            return min(named, key=lambda front: asked.index(front.course.name)), Why.RULE
        for front in fronts if self._situation.overrides.pinned else ():
            queue = self._queues[front.course.branch]
            if any(each.name == self._situation.overrides.pinned for each in queue):
                return front, Why.PINNED

        first, second = self._preferred(due, rival)
        for given, next_ in ((due, rival), (rival, due)) if is_first else ():
            if self._situation.memory.order[:1] == (given.course.name,):
                if self._has_let_its_turn_go(given, next_):
                    return next_, Why.NOT_MOVING
                if self._is_committed(given):
                    first, second = given, next_
                    if given.course.drawn_up and given.free_at <= self._now + self._to_go_s(given):
                        return given, Why.RULE  # It may be moving off already.
        return second if self._keeps_too_long(first, second) else first, Why.RULE

    def _preferred(self, due: _Front, rival: _Front) -> tuple[_Front, _Front]:
        planned = self._is_planned_before(rival, due)
        margin_s = 0.0 if planned is None else STEADY_MARGIN_S if planned else -STEADY_MARGIN_S
        contest = self._contest = Contest(
            lead_s=due.ready_at - rival.ready_at + margin_s,
            surplus=self._surplus(rival.course.branch),
            headway_s=self._headway_s,
            planned=planned,
        )
        rule = first_come if self._last is None else self._rule
        return (rival, due) if rule(contest) else (due, rival)

    def _is_planned_before(self, one: _Front, another: _Front) -> bool | None:
        ranks = self._rank.get(one.course.name, inf), self._rank.get(another.course.name, inf)
        return None if ranks[0] == ranks[1] else ranks[0] < ranks[1]

    def _is_committed(self, first: _Front) -> bool:
        is_near = first.ready_at <= self._now + self._limits.commit_s + self._to_go_s(first)
        return is_near and first.course.overdue_s <= PATIENCE_S

    def _has_let_its_turn_go(self, first: _Front, second: _Front) -> bool:
        ordering, now = self._ordering, self._now
        if second.ready_at > now + self._to_go_s(second) + 1:
            return False
        is_urgent = now >= ordering.bounds.last_to_pass_before(second.course, second.waits_from)
        patience_s = LEAST_PATIENCE_S if is_urgent else PATIENCE_S
        return ordering.forecast.unused_s(first.course) > patience_s

    def _keeps_too_long(self, first: _Front, second: _Front) -> bool:
        max_wait_s = self._limits.max_wait_s
        if first.course.overdue_s > max_wait_s:  # Nobody can say when it will come.
            return second.course.overdue_s <= max_wait_s or first.ready_at > second.ready_at
        latest = self._ordering.bounds.last_to_pass_before(second.course, second.waits_from)
        passes_at = max(first.free_at, self._now)
        # Where both have waited too long, the one that has waited longer goes.
        if passes_at <= latest - STEADY_MARGIN_S or first.waits_from <= second.waits_from:
            return False
        planned = self._is_planned_before(first, second)
        if planned is False:
            latest -= STEADY_MARGIN_S
        elif second.ready_at > self._now + self._limits.commit_s + self._to_go_s(second):
            # There is time to change it yet.
            latest += STEADY_MARGIN_S + self._ordering.forecast.doubt_s(first.course, second.course)
        return passes_at > latest

    def _surplus(self, branch: int) -> int:
        return self._delta_error if branch == 2 else -self._delta_error

    def _pass(self, branch: int, passes_at: float) -> None:
        if branch == self._last:
            self._delta_error += 1 if branch == 1 else -1
        self._last, queue, last = branch, self._queues[branch], self._layout.last[branch]
        self._clear_at = {each: passes_at + gap for each, gap in self._dynamics.turn_gap_s.items()}
        queue.pop()
        gap_s = float(self._dynamics.gap_s[last])
        if queue and queue[-1].train.segment == last:  # The two share it, so no run is left.
            gap_s = min(
                gap_s, self._layout.separation_s[last] + float(self._dynamics.dwell_s[last])
            )
        self._draws_up_at[branch] = passes_at + gap_s

    def _to_go_s(self, front: _Front) -> float:
        """From its gate to the convergence."""
        branch = front.course.branch
        return self._dynamics.to_convergence_s(self._layout.gate[branch], branch)
