"""The best departure times for one passing order, and what they cost passengers.

The unknowns are the departures from control points. The cost, in passenger-seconds, is waiting
at platforms, time held aboard, and the frequency that each second of holding takes away.
"""

from dataclasses import dataclass
from math import inf, isfinite

from control.forecast.courses import Course, Forecast
from control.order.lookahead.sections import Section
from control.order.lookahead.tension import ORIGIN, At, Tension
from control.order.merge import Choice
from control.situation import Situation
from schemas.fields import DAY_S
from schemas.layout import TRUNK, BranchNumber, other

STOPS_PER_TRIP = 6
# The price of what cannot be done, as a multiple of the price of a second held aboard.
_IMPOSSIBLE = 100
# Tuned: below the full price, since a hold now spares some of the holding later.
SLOWING = 0.6


@dataclass(frozen=True, slots=True)
class Departure:
    """A train's next departure from a control point."""

    train: str
    section: Section
    ready_at: float
    free_at: float  # Ready, and at the convergence with its turn come.
    leaves_at: float
    ahead_s: float  # Behind the train before, were it not held.


@dataclass(frozen=True, slots=True)
class Timing:
    lost_s: float  # For each passenger.
    unheld_lost_s: float
    departures: list[Departure]


@dataclass(frozen=True, slots=True)
class Horizon:
    """What the timings of one instant share. They cover the same departures, so they compare."""

    situation: Situation
    forecast: Forecast
    sections: list[list[Section]]
    ends_at: float
    going_round: tuple[int, int]  # Of the trains to pass: onto the trunk, and then onto a branch.

    def time(self, picks: list[Choice]) -> Timing:
        return _Model(self).solve(picks)


class _Model:
    def __init__(self, horizon: Horizon) -> None:
        self._horizon = horizon
        self._situation = situation = horizon.situation
        self._layout, self._now = situation.layout, situation.now
        self._tension = Tension()
        self._previous: dict[int, At] = {}
        self._next_turn = self._fixed(max(horizon.forecast.trunk_clear_at, self._now - DAY_S))
        self._turns: dict[At, At] = {}
        self._firsts: list[tuple[str, Section, At, At, At | None]] = []
        self._held_until = {(h.train, h.segment): h.until for h in situation.rulings.holds}

        headway_s = horizon.sections[TRUNK][0].headway_s
        # One train's passengers, at all platforms together.
        self._load = sum(
            each.boardings * each.headway_s for part in horizon.sections for each in part
        )
        self._aboard = STOPS_PER_TRIP * headway_s
        # A second's hold lengthens every headway by 1/m, and each wait by half of that.
        self._slowing = SLOWING * max(self._load, headway_s) / 2 / len(situation.picture.trains)

    def solve(self, picks: list[Choice]) -> Timing:
        horizon, passing = self._horizon, {pick.train.train for pick in picks}
        at_convergence = {
            course.train.name: self._run_to_convergence(course, passing)
            for course in horizon.forecast.courses
        }
        on_trunk = [
            c for c in horizon.forecast.courses if self._layout.part_of[c.train.segment] == TRUNK
        ]
        branch = (
            other(on_trunk[-1].branch) if on_trunk else self._situation.picture.next_at_divergence
        )
        for place, pick in enumerate(picks):
            entry = self._pass_convergence(pick, at_convergence[pick.train.train])
            self._go_round(entry, place, branch)
            branch = other(branch)

        times, cost, unheld_cost = self._tension.solve()
        passengers = max(self._load * len(picks), 1.0)

        def value(at: At) -> float:
            return float(times[at.unknown]) + at.offset_s + self._now

        departures = [
            Departure(
                name,
                section,
                ready_at=value(ready),
                free_at=max(value(ready), value(self._turns.get(leaves, ready))),
                leaves_at=value(leaves),
                ahead_s=value(ready) - value(ahead) if ahead else inf,
            )
            for name, section, ready, leaves, ahead in self._firsts
        ]
        return Timing(cost / passengers, unheld_cost / passengers, departures)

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
            if entry is None:
                leaves = self._leave(section, self._fixed(ready_at), train.name)
            else:
                leaves = self._leave(section, entry.plus(section.entry_s))
            entry = leaves.plus(section.length_s)
        return entry

    def _pass_convergence(self, pick: Choice, entry: At | None) -> At:
        course, tension = pick.train.course, self._tension
        section, trunk = self._horizon.sections[course.branch][-1], self._horizon.sections[TRUNK][0]
        if entry is None:
            ready = self._fixed(self._horizon.forecast.ready_at(course, section.start))
            leaves = self._leave(section, ready, course.train.name)
        else:
            leaves = self._leave(section, entry.plus(section.entry_s))
        # The order itself: no train enters the trunk until the one before has made room.
        room = self._turns[leaves] = self._next_turn
        self._require(leaves, room)
        tension.guess[leaves.unknown] = max(tension.value(leaves), tension.value(room))
        shared_s = section.blocks_s if self._layout.line.convergence_model == 2 else 0.0
        self._next_turn = leaves.plus(max(trunk.blocks_s, shared_s))
        return leaves

    def _go_round(self, entry: At, place: int, branch: BranchNumber) -> None:
        sections, (onto_trunk, onto_branch) = self._horizon.sections, self._horizon.going_round
        way = sections[TRUNK] if place < onto_trunk else sections[TRUNK][:1]
        if place < onto_branch:
            way = way + sections[branch][:-1]
        for section in way:
            entry = self._leave(section, entry.plus(section.entry_s)).plus(section.length_s)

    def _leave(self, section: Section, ready: At, first_for: str | None = None) -> At:
        """Add the costs of one train through one section."""
        tension, previous = self._tension, self._previous.get(section.start)
        leaves = self._control(section, ready, previous, first_for) if section.is_control else ready
        ahead = previous or (
            self._fixed(section.leader_at) if isfinite(section.leader_at) else None
        )
        if ahead and section.boardings:
            tension.squares.add(leaves, ahead, section.headway_s, section.boardings)
        if previous:
            tension.floors.add(leaves, previous, section.least_gap_s, self._aboard)
        elif isfinite(section.follow_at):
            tension.floors.add(leaves, self._fixed(section.follow_at), 0, self._aboard)
        self._previous[section.start] = leaves
        if first_for:
            self._firsts.append((first_for, section, ready, leaves, ahead))
        return leaves

    def _control(self, section: Section, ready: At, previous: At | None, train: str | None) -> At:
        tension, limits = self._tension, self._layout.line.limits
        bounds = [ready]
        if train:
            until = self._held_until.get((train, section.start), self._now)
            bounds = [At(ORIGIN, max(ready.offset_s, until - self._now))]
        if previous:
            bounds.append(previous.plus(section.blocks_s))
        leaves = tension.unknown(max(map(tension.value, bounds)))
        for bound in bounds:
            self._require(leaves, bound)

        if not section.is_terminal:
            tension.slopes.add(leaves, ready, 0, self._slowing + self._aboard)
            return leaves
        tension.slopes.add(leaves, ready, 0, self._slowing)
        limit_s = 0.0 if train in self._situation.rulings.released else limits.max_terminal_hold_s
        # Past the limit it is no hold, but a wait further on, with passengers aboard.
        tension.floors.add(ready.plus(limit_s), leaves, 0, self._aboard)
        if previous:  # Whoever stands here keeps the next train, and its passengers, outside.
            tension.floors.add(ready, previous, section.blocks_s, self._aboard)
        return leaves

    def _require(self, later: At, earlier: At) -> None:
        self._tension.floors.add(later, earlier, 0, _IMPOSSIBLE * self._aboard)

    def _fixed(self, time: float) -> At:
        return At(ORIGIN, time - self._now)
