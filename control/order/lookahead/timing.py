"""The best departure times for one passing order, and what they cost passengers.

The unknowns are the departures from control points. The cost, in passenger-seconds, is waiting
at platforms, waiting again after a full train, time held aboard, and the frequency that each
second of holding takes away.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile
from math import inf

from control.forecast.courses import Course, Forecast
from control.order.lookahead.problem import ORIGIN, At, Problem
from control.order.lookahead.sections import Crush, Section
from control.order.merge import Choice
from control.plan import Gaps, Hold
from control.situation import Situation
from schemas.fields import DAY_S
from schemas.layout import TRUNK, other

# Tuned: below the full price, since a hold now spares some of the holding later.
SLOWING = 0.6
# How hard a timetable that some trains keep to pulls the others; and the next to be told.
HABIT_PULL = 2.0
HABIT_PULL_ON_NEXT = 1.0


@dataclass(frozen=True, slots=True)
class Timing:
    lost_s: float  # For each passenger.
    unheld_lost_s: float
    holds: Callable[[], tuple[Hold, ...]]  # At each train's next control point, if asked for.
    lost_by_a_second_aboard_s: float = 0.0  # For each passenger, when a trunk train stands.


@dataclass(slots=True)
class _Run:
    """One train through one section: its times at the first node, and its neighbours'."""

    section: Section
    ready: At
    leaves: At
    ahead: At | None
    behind: At | None = None


@dataclass(frozen=True, slots=True)
class Horizon:
    """What the timings of one instant share. They cover the same departures, so they compare."""

    situation: Situation
    forecast: Forecast
    sections: list[list[Section]]
    ends_at: float
    going_round: tuple[int, int]  # Of the trains to pass: onto the trunk, and then onto a branch.
    haste: float  # From 1, where more trains an hour are worth having, to 0.
    trust: float  # The share of the usual layovers that departure times are taken to cut.

    def on_branch(self, branch: int) -> list[Section]:
        """Up to the convergence's own section."""
        return [] if branch == TRUNK else self.sections[branch][:-1]

    def time(self, choices: list[Choice]) -> Timing:
        return _Model(self).solve(choices)


class _Model:
    def __init__(self, horizon: Horizon) -> None:
        self._horizon = horizon
        self._situation = situation = horizon.situation
        self._layout, self._now = situation.layout, situation.now
        # What was due since then may be under way, and need not wait for the present.
        self._known_until_s = situation.known_until - situation.now
        self._problem = Problem()
        self._by_section: dict[int, list[_Run]] = defaultdict(list)
        self._by_train: dict[str, list[_Run]] = defaultdict(list)
        self._next_turn = self._fixed(max(horizon.forecast.trunk_clear_at, self._now - DAY_S))
        self._turns: dict[At, At] = {}
        self._boarded_until: dict[int, At] = {}  # By section, after the last train so far.

        headway_s = horizon.sections[TRUNK][0].headway_s
        # One train's passengers, at all platforms together.
        self._load = sum(
            each.boardings * each.headway_s for part in horizon.sections for each in part
        )
        # A second's hold lengthens every headway by 1/m, and each wait by half of that.
        self._slowing = max(self._load, headway_s) / 2 / len(situation.picture.trains)
        self._slowing *= SLOWING * horizon.haste

    def solve(self, choices: list[Choice]) -> Timing:
        horizon, passing = self._horizon, {choice.course for choice in choices}
        entries = {
            course: self._run_to_convergence(course, must_pass=course in passing)
            for course in horizon.forecast.courses
        }
        branch = self._situation.picture.next_at_divergence
        for last in horizon.forecast.courses[-1:]:
            if self._layout.part_of[last.train.segment] == TRUNK:
                branch = self._layout.in_turn_after(last.branch)
        for place, choice in enumerate(choices):
            entry = self._end_lap(choice.course, entries[choice.course])
            self._go_round(choice.course, entry, place, branch)
            branch = self._layout.in_turn_after(branch)

        solution, cost, unheld_cost = self._problem.solve()
        times, passengers = solution.tolist(), max(self._load * len(choices), 1.0)

        def value(at: At) -> float:
            return float(times[at[0]] + at[1] + self._now)

        def holds() -> tuple[Hold, ...]:
            found = (self._hold(train, runs, value) for train, runs in self._by_train.items())
            return tuple(filter(None, found))

        aboard = horizon.sections[TRUNK][0].aboard_onward
        return Timing(cost / passengers, unheld_cost / passengers, holds, aboard / passengers)

    def _hold(self, train: str, runs: list[_Run], value: Callable[[At], float]) -> Hold | None:
        first, layout = runs[0], self._layout
        start, ready_at, until = first.section.start, value(first.ready), value(first.leaves)
        free_at = max(ready_at, value(self._turns.get(first.leaves, first.ready)), self._now)
        if until - free_at < 1 or not (first.section.is_terminal or layout.is_gate(start)):
            return None
        # A driver is told the time at which to start, and takes a while to.
        late_s = self._situation.picture.late_start_s * first.section.is_terminal

        def gaps(run: _Run) -> tuple[float | None, float | None]:
            unheld_at = value(run.leaves) - (until - ready_at)
            return (
                round(unheld_at - value(run.ahead), 1) if run.ahead else None,
                round(value(run.behind) - unheld_at, 1) if run.behind else None,
            )

        def gain(run: _Run) -> float:
            ahead_s, behind_s = gaps(run)
            if ahead_s is None:
                return -inf
            behind_s = run.section.headway_s if behind_s is None else behind_s
            return run.section.boardings * (behind_s - ahead_s - (until - ready_at))

        # The hold is for the section that it evens most, of those before the next place to hold.
        reached = [first, *takewhile(lambda run: not run.section.is_terminal, runs[1:])]
        reached = reached[layout.is_gate(start) :] or reached
        evened = max(reached, key=gain) if len(reached) > 1 else reached[0]
        part = layout.part_of[evened.section.start]
        return Hold(
            train, start, until - late_s, Gaps(part, round(ready_at - late_s, 1), *gaps(evened))
        )

    def _run_to_convergence(self, course: Course, *, must_pass: bool) -> At | None:
        """When a train enters the convergence's segment, or else the next lap.

        None if it meets no control point before.
        """
        horizon, segment = self._horizon, course.train.segment
        way = horizon.on_branch(course.branch)
        if self._layout.part_of[segment] == TRUNK:
            way = horizon.sections[TRUNK] + way
        entry = None
        for section in way:
            if section.start < segment or (entry is None and not section.is_control):
                continue
            if course.leaves_at[section.start] > horizon.ends_at and not must_pass:
                break
            unknown, offset_s = self._leave(course, section, entry)
            entry = unknown, offset_s + section.length_s
        return entry

    def _end_lap(self, course: Course, entry: At | None) -> At:
        if course.branch == TRUNK:  # With no junction, there is no turn to wait for.
            return entry or self._fixed(float(course.leaves_at[self._layout.last[TRUNK]]))
        problem, gap_s = self._problem, self._horizon.forecast.dynamics.turn_gap_s
        leaves = self._leave(course, self._horizon.sections[course.branch][-1], entry)
        # The order itself: no train enters the trunk until the one before has made room.
        room = self._turns[leaves] = self._next_turn
        problem.required.add(leaves, room)
        problem.guess[leaves[0]] = max(problem.value(leaves), problem.value(room))
        self._next_turn = leaves[0], gap_s[other(course.branch)]
        return leaves

    def _go_round(self, course: Course, entry: At, place: int, branch: int) -> None:
        sections, (onto_trunk, onto_branch) = self._horizon.sections, self._horizon.going_round
        way = sections[TRUNK] if place < onto_trunk else sections[TRUNK][:1]
        if place < onto_branch:
            way = way + self._horizon.on_branch(branch)
        for section in way:
            unknown, offset_s = self._leave(course, section, entry)
            entry = unknown, offset_s + section.length_s

    def _leave(self, course: Course, section: Section, entry: At | None) -> At:
        """Add the costs of one train through one section. With no `entry`, it is its first."""
        problem, earlier = self._problem, self._by_section[section.start]
        if entry:
            ready = leaves = entry[0], entry[1] + section.entry_s
        else:
            ready = leaves = self._fixed(self._first_ready_at(course, section))
        if not entry and section.start == course.firm_terminal:
            ready = leaves = ORIGIN, max(ready[1], self._known_until_s)
        elif section.is_control:
            leaves = self._control(section, ready, earlier, None if entry else course)

        ahead = earlier[-1].leaves if earlier else None
        if ahead:
            problem.floors.add(leaves, ahead, section.least_gap_s, section.aboard_onward)
            earlier[-1].behind = leaves
        else:
            if section.follow_at > -inf:
                problem.floors.add(leaves, self._fixed(section.follow_at), 0, section.aboard_onward)
            if section.leader_at > -inf:
                ahead = self._fixed(section.leader_at)
        if ahead and section.boardings:
            problem.squares.add(leaves, ahead, section.headway_s, section.boardings)
        if section.crush:
            self._leave_behind(section, section.crush, leaves)
        earlier.append(run := _Run(section, ready, leaves, ahead))
        self._by_train[course.name].append(run)
        return leaves

    def _leave_behind(self, section: Section, crush: Crush, leaves: At) -> None:
        """Those who came after the last to find room wait for one more train."""
        problem = self._problem
        before = self._boarded_until.get(section.start) or self._fixed(crush.boarded_until)
        until = problem.unknown(min(problem.value(leaves), problem.value(before) + crush.full_s))
        problem.required.add(leaves, until)
        problem.required.add(before, until, -crush.full_s)
        problem.slopes.add(leaves, until, 0, crush.riders * section.headway_s)
        self._boarded_until[section.start] = until

    def _control(self, section: Section, ready: At, earlier: list[_Run], own: Course | None) -> At:
        """`own` is the train's course, if this is its next control point."""
        problem, soonest = self._problem, ready
        if own:
            soonest = ORIGIN, max(ready[1], self._notice_s(own, section))
        guess = problem.value(soonest)
        if earlier:
            guess = max(guess, problem.value(earlier[-1].leaves) + section.gap_s)
        leaves = problem.unknown(guess)
        problem.required.add(leaves, soonest)
        if earlier:
            problem.required.add(leaves, earlier[-1].leaves, section.gap_s)
        if not section.is_terminal:
            problem.slopes.add(leaves, ready, 0, self._slowing + section.aboard)
            return leaves

        problem.slopes.add(leaves, ready, 0, self._slowing)
        self._allow_for_habit(section, leaves, soonest, earlier)
        is_released = own and own.name in self._situation.overrides.released
        # Past the limit it is no hold, but a wait further on, with passengers aboard.
        problem.floors.add(
            ready, leaves, 0 if is_released else -section.hold_limit_s, section.aboard_onward
        )
        if len(earlier) >= section.tracks:  # With no track free, passengers wait outside.
            problem.floors.add(
                ready, earlier[-section.tracks].leaves, section.clear_s, section.aboard_onward
            )
        return leaves

    def _allow_for_habit(
        self, section: Section, leaves: At, soonest: At, earlier: list[_Run]
    ) -> None:
        """Where some trains keep to a timetable instead, any that is still to come may do so.

        That matters least for the next to be told: if it does, its time has made no difference.
        """
        picture, problem = self._situation.picture, self._problem
        rhythm = picture.rhythms.get(section.start)
        if rhythm and picture.habit_weight:
            slot_at = rhythm.next_at + len(earlier) * rhythm.headway_s - self._now
            by_habit = ORIGIN, max(slot_at, problem.value(soonest))
            is_next = not earlier or earlier[-1].leaves[0] == ORIGIN
            pull = HABIT_PULL_ON_NEXT if is_next else HABIT_PULL
            problem.squares.add(leaves, by_habit, 0, pull * picture.habit_weight * section.served)

    def _first_ready_at(self, course: Course, section: Section) -> float:
        forecast = self._horizon.forecast
        usual_at = forecast.ready_at(course, section.start)
        if not section.is_terminal:
            return usual_at
        return usual_at + self._horizon.trust * (
            forecast.soonest_at(course, section.start) - usual_at
        )

    def _notice_s(self, course: Course, section: Section) -> float:
        """A time that has been shown is not brought forward to less than the notice."""
        situation = self._situation
        if not section.is_terminal:
            return self._known_until_s
        shown = situation.departures.get(course.name)
        notice_s = min(shown.at - self._now, self._layout.line.limits.firm_s) if shown else 0.0
        return max(notice_s, 0.0) + situation.picture.late_start_s

    def _fixed(self, time: float) -> At:
        return ORIGIN, time - self._now
