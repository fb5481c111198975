"""The best departure times for one passing order, and what they cost passengers.

The unknowns are the departures from control points. The cost, in passenger-seconds, is waiting
at platforms, time held aboard, and the frequency that each second of holding takes away.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile
from math import inf, isfinite

from control.forecast.courses import Course, Forecast
from control.order.lookahead.sections import Section
from control.order.lookahead.tension import ORIGIN, At, Tension
from control.order.merge import Choice
from control.plan import Gaps, Hold
from control.situation import Situation
from schemas.fields import DAY_S
from schemas.layout import TRUNK, BranchNumber, other

STOPS_PER_TRIP = 6
# The price of what cannot be done, as a multiple of the price of a second held aboard.
_IMPOSSIBLE = 100
# Tuned: below the full price, since a hold now spares some of the holding later.
SLOWING = 0.6


@dataclass(frozen=True, slots=True)
class Timing:
    lost_s: float  # For each passenger.
    unheld_lost_s: float
    holds: Callable[[], tuple[Hold, ...]]  # At each train's next control point, if asked for.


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

    def time(self, choices: list[Choice]) -> Timing:
        return _Model(self).solve(choices)


class _Model:
    def __init__(self, horizon: Horizon) -> None:
        self._horizon = horizon
        self._situation = situation = horizon.situation
        self._layout, self._now = situation.layout, situation.now
        self._tension = Tension()
        self._previous: dict[int, _Run] = {}
        self._next_turn = self._fixed(max(horizon.forecast.trunk_clear_at, self._now - DAY_S))
        self._turns: dict[At, At] = {}
        self._runs: dict[str, list[_Run]] = {}

        headway_s = horizon.sections[TRUNK][0].headway_s
        # One train's passengers, at all platforms together.
        self._load = sum(
            each.boardings * each.headway_s for part in horizon.sections for each in part
        )
        self._aboard = STOPS_PER_TRIP * headway_s
        # A second's hold lengthens every headway by 1/m, and each wait by half of that.
        self._slowing = SLOWING * max(self._load, headway_s) / 2 / len(situation.picture.trains)

    def solve(self, choices: list[Choice]) -> Timing:
        horizon, passing = self._horizon, {choice.course.name for choice in choices}
        at_convergence = {
            course.name: self._run_to_convergence(course, passing)
            for course in horizon.forecast.courses
        }
        on_trunk = [
            c for c in horizon.forecast.courses if self._layout.part_of[c.train.segment] == TRUNK
        ]
        branch = (
            other(on_trunk[-1].branch) if on_trunk else self._situation.picture.next_at_divergence
        )
        for place, choice in enumerate(choices):
            entry = self._pass_convergence(choice, at_convergence[choice.course.name])
            self._go_round(choice.course.name, entry, place, branch)
            branch = other(branch)

        times, cost, unheld_cost = self._tension.solve()
        passengers = max(self._load * len(choices), 1.0)

        def value(at: At) -> float:
            return float(times[at.unknown]) + at.offset_s + self._now

        def holds() -> tuple[Hold, ...]:
            found = (self._hold(train, runs, value) for train, runs in self._runs.items())
            return tuple(filter(None, found))

        return Timing(cost / passengers, unheld_cost / passengers, holds)

    def _hold(self, train: str, runs: list[_Run], value: Callable[[At], float]) -> Hold | None:
        first, layout = runs[0], self._layout
        start, ready_at, until = first.section.start, value(first.ready), value(first.leaves)
        free_at = max(ready_at, value(self._turns.get(first.leaves, first.ready)), self._now)
        if until - free_at < 1 or not (first.section.is_terminal or layout.is_gate(start)):
            return None

        def gaps(run: _Run) -> Gaps:
            unheld_at = value(run.leaves) - (until - ready_at)
            return Gaps(
                layout.part_of[run.section.start],
                round(ready_at, 1),
                round(unheld_at - value(run.ahead), 1) if run.ahead else None,
                round(value(run.behind) - unheld_at, 1) if run.behind else None,
            )

        def gain(run: _Run) -> float:
            its = gaps(run)
            if its.ahead_s is None:
                return -inf
            behind_s = run.section.headway_s if its.behind_s is None else its.behind_s
            return run.section.boardings * (behind_s - its.ahead_s - (until - ready_at))

        # The hold is for the section that it evens most, of those before the next place to hold.
        reached = [first, *takewhile(lambda run: not run.section.is_terminal, runs[1:])]
        return Hold(
            train, start, until, gaps(max(reached[layout.is_gate(start) :] or reached, key=gain))
        )

    def _run_to_convergence(self, course: Course, passing: set[str]) -> At | None:
        """When a train enters its last segment. None if it meets no control point before."""
        layout, horizon, train = self._layout, self._horizon, course.train
        way = horizon.sections[course.branch][:-1]
        if layout.part_of[train.segment] == TRUNK:
            way = horizon.sections[TRUNK] + way
        entry = None
        for section in way:
            if section.start < train.segment or (entry is None and not section.is_control):
                continue
            ready_at = horizon.forecast.ready_at(course, section.start)
            if ready_at > horizon.ends_at and train.name not in passing:
                break
            ready = entry.plus(section.entry_s) if entry else self._fixed(ready_at)
            entry = self._leave(section, ready, train.name).plus(section.length_s)
        return entry

    def _pass_convergence(self, choice: Choice, entry: At | None) -> At:
        course, tension = choice.course, self._tension
        section, forecast = self._horizon.sections[course.branch][-1], self._horizon.forecast
        if entry is None:
            ready = self._fixed(forecast.ready_at(course, section.start))
        else:
            ready = entry.plus(section.entry_s)
        leaves = self._leave(section, ready, course.name)
        # The order itself: no train enters the trunk until the one before has made room.
        room = self._turns[leaves] = self._next_turn
        self._require(leaves, room)
        tension.guess[leaves.unknown] = max(tension.value(leaves), tension.value(room))
        self._next_turn = leaves.plus(forecast.dynamics.turn_gap_s[other(course.branch)])
        return leaves

    def _go_round(self, train: str, entry: At, place: int, branch: BranchNumber) -> None:
        sections, (onto_trunk, onto_branch) = self._horizon.sections, self._horizon.going_round
        way = sections[TRUNK] if place < onto_trunk else sections[TRUNK][:1]
        if place < onto_branch:
            way = way + sections[branch][:-1]
        for section in way:
            entry = self._leave(section, entry.plus(section.entry_s), train).plus(section.length_s)

    def _leave(self, section: Section, ready: At, train: str) -> At:
        """Add the costs of one train through one section."""
        tension, runs = self._tension, self._runs.setdefault(train, [])
        before = self._previous.get(section.start)
        previous, leaves = before.leaves if before else None, ready
        if section.is_control:
            leaves = self._control(section, ready, previous, None if runs else train)
        ahead = previous or (
            self._fixed(section.leader_at) if isfinite(section.leader_at) else None
        )
        if ahead and section.boardings:
            tension.squares.add(leaves, ahead, section.headway_s, section.boardings)
        if before:
            tension.floors.add(leaves, before.leaves, section.least_gap_s, self._aboard)
            before.behind = leaves
        elif isfinite(section.follow_at):
            tension.floors.add(leaves, self._fixed(section.follow_at), 0, self._aboard)
        runs.append(run := _Run(section, ready, leaves, ahead))
        self._previous[section.start] = run
        return leaves

    def _control(self, section: Section, ready: At, previous: At | None, train: str | None) -> At:
        """`train` is named if this is its next control point."""
        tension = self._tension
        bounds = [At(ORIGIN, max(ready.offset_s, 0.0)) if train else ready]
        if previous:
            bounds.append(previous.plus(section.gap_s))
        leaves = tension.unknown(max(map(tension.value, bounds)))
        for bound in bounds:
            self._require(leaves, bound)

        if not section.is_terminal:
            tension.slopes.add(leaves, ready, 0, self._slowing + self._aboard)
            return leaves
        tension.slopes.add(leaves, ready, 0, self._slowing)
        limit_s = 0.0 if train in self._situation.overrides.released else section.hold_limit_s
        # Past the limit it is no hold, but a wait further on, with passengers aboard.
        tension.floors.add(ready.plus(limit_s), leaves, 0, self._aboard)
        if previous:  # Whoever stands here keeps the next train, and its passengers, outside.
            tension.floors.add(ready, previous, section.gap_s, self._aboard)
        return leaves

    def _require(self, later: At, earlier: At) -> None:
        self._tension.floors.add(later, earlier, 0, _IMPOSSIBLE * self._aboard)

    def _fixed(self, time: float) -> At:
        return At(ORIGIN, time - self._now)
