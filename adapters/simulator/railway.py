"""The block dynamics.

A train leaves a node once it has spent its travel time on the segment, and the next segment
has been empty for that segment's separation.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import Literal, NamedTuple

from adapters.simulator.delays import Delays
from adapters.simulator.scenario import FleetMove
from adapters.simulator.start import Start
from schemas.layout import BRANCHES, TRUNK, BranchNumber, Layout, other


class Movement(NamedTuple):
    time: float
    type: Literal["arrival", "departure", "withdrawal"]
    train: str
    segment: int
    waited_s: float = 0.0  # For a departure: how long the train stayed after it was ready.


@dataclass(slots=True)
class Instructions:
    """What the signaller and the drivers have been told."""

    # The trains to pass the convergence. With None the branches take turns; past its end,
    # whoever is ready goes.
    order: list[str] | None = None
    not_before: dict[tuple[str, int], float] = field(default_factory=dict)


@dataclass(slots=True)
class _Train:
    name: str
    ready_at: float = inf  # Known once it has arrived.


class Railway:
    def __init__(self, layout: Layout, delays: Delays, start: Start, time: float = 0.0) -> None:
        self.time = time
        self._layout = layout
        self._delays = delays
        self._told = Instructions()
        self._trains: list[_Train | None] = [None] * len(layout.segments)
        self._clear_at = [-inf] * len(layout.segments)
        self._next_at_divergence: BranchNumber = 1
        self._next_at_convergence = start.next_at_convergence
        self._to_insert = [0] * len(layout.segments)
        self._to_withdraw = [0] * len(layout.segments)
        self._agenda: list[tuple[float, int, Callable[[int], None], int]] = []
        self._serials, self._numbers = count(), count(1)
        self._movements: list[Movement] = []
        for segment, spent_s in sorted(start.spent_s.items()):
            self._enter(self._new_train(), segment, time - spent_s)

    @property
    def trains(self) -> int:
        return sum(train is not None for train in self._trains)

    def schedule(self, move: FleetMove) -> None:
        action = self._ask_insertion if move.type == "insert" else self._ask_withdrawal
        self._at(move.at_s, action, move.place.segment(self._layout))

    def instruct(self, instructions: Instructions) -> None:
        self._told = instructions
        for segment, train in enumerate(self._trains):
            if train and train.ready_at <= self.time:
                self._try_to_leave(segment)

    def run_until(self, time: float) -> list[Movement]:
        """Everything that happens up to `time`, in order."""
        while self._agenda and self._agenda[0][0] <= time:
            self.time, _, action, segment = heappop(self._agenda)
            action(segment)
        self.time = time
        movements, self._movements = self._movements, []
        return movements

    def _at(self, time: float, action: Callable[[int], None], segment: int) -> None:
        heappush(self._agenda, (max(time, self.time), next(self._serials), action, segment))

    def _new_train(self) -> _Train:
        return _Train(f"T{next(self._numbers):02}")

    def _enter(self, train: _Train, segment: int, time: float) -> None:
        self._trains[segment], train.ready_at = train, inf
        run_s = self._layout.segments[segment].run_s + self._delays.extra_run_s(segment, time)
        self._at(time + run_s, self._arrive, segment)

    def _arrive(self, segment: int) -> None:
        train = self._trains[segment]
        assert train, "only a train's own entry asks for its arrival"
        if self._layout.is_platform(segment):
            self._movements.append(Movement(self.time, "arrival", train.name, segment))
        dwell_s = self._layout.segments[segment].dwell_s
        train.ready_at = self.time + dwell_s + self._delays.extra_dwell_s(segment, self.time)
        self._at(train.ready_at, self._try_to_leave, segment)

    def _try_to_leave(self, segment: int) -> None:
        layout, train = self._layout, self._trains[segment]
        if train is None or train.ready_at > self.time:
            return
        if self._to_withdraw[segment]:
            self._to_withdraw[segment] -= 1
            self._movements.append(Movement(self.time, "withdrawal", train.name, segment))
            self._vacate(segment)
            return
        onward = layout.after(segment, self._next_at_divergence)
        if self._trains[onward] or not self._has_its_turn(train, segment):
            return
        free_at = max(
            self._clear_at[onward], self._told.not_before.get((train.name, segment), -inf)
        )
        if free_at > self.time:
            self._at(free_at, self._try_to_leave, segment)
            return

        waited_s = self.time - train.ready_at
        self._movements.append(Movement(self.time, "departure", train.name, segment, waited_s))
        if layout.is_divergence(segment):
            self._next_at_divergence = other(self._next_at_divergence)
        elif layout.is_convergence(segment):
            self._next_at_convergence = other(layout.part_of[segment])
            if self._told.order:
                self._told.order = [name for name in self._told.order if name != train.name]
        self._enter(train, onward, self.time)
        self._vacate(segment)

    def _has_its_turn(self, train: _Train, segment: int) -> bool:
        layout, order = self._layout, self._told.order
        if not layout.is_convergence(segment):
            return True
        if order is None:
            return layout.part_of[segment] == self._next_at_convergence
        if order:
            return order[0] == train.name
        rival = self._trains[layout.last[other(layout.part_of[segment])]]
        return rival is None or rival.ready_at >= train.ready_at

    def _vacate(self, segment: int) -> None:
        layout = self._layout
        self._trains[segment] = None
        self._clear_at[segment] = self.time + layout.separation_s[segment]
        if self._to_insert[segment]:
            self._at(self._clear_at[segment], self._try_to_insert, segment)
        if segment == 0:
            behind = [layout.last[branch] for branch in BRANCHES]
        else:
            behind = [layout.last[TRUNK] if segment in layout.first else segment - 1]
        for each in behind:
            self._at(self._clear_at[segment], self._try_to_leave, each)

    def _ask_withdrawal(self, segment: int) -> None:
        self._to_withdraw[segment] += 1
        self._try_to_leave(segment)

    def _ask_insertion(self, segment: int) -> None:
        self._to_insert[segment] += 1
        self._at(self._clear_at[segment], self._try_to_insert, segment)

    def _try_to_insert(self, segment: int) -> None:
        if self._to_insert[segment] and not self._trains[segment]:
            self._to_insert[segment] -= 1
            self._enter(self._new_train(), segment, self.time)
