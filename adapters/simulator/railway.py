"""The block dynamics.

A train leaves a node once it has spent its travel time on the segment, and a place on the next
segment has been empty for that segment's separation. Where trains share a segment, each draws in
once a track has been empty for as long.
"""

from collections.abc import Callable
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import compress, count
from math import inf
from typing import Literal, NamedTuple

from adapters.instructions import Instructions
from adapters.simulator.delays import Delays
from adapters.simulator.dispatching import Dispatching
from adapters.simulator.passengers import Passengers
from adapters.simulator.scenario import FleetMove
from adapters.simulator.start import Start
from schemas.layout import TRUNK, Layout, other


class Movement(NamedTuple):
    time: float
    type: Literal["arrival", "departure", "withdrawal"]
    train: str
    segment: int
    waited_s: float = 0.0  # For a departure: how long the train stayed after it was ready.
    queued_s: float = 0.0  # And how long it had stood outside the platform.


@dataclass(slots=True, eq=False)
class _Train:
    """On one segment."""

    name: str
    entered_at: float
    extra_run_s: float
    extra_dwell_s: float
    obeys: bool
    arrived: bool = False
    queued_s: float = 0.0
    ready_at: float = inf  # Known once it has arrived.
    woken_at: float = inf  # When it will next try to leave.


class Railway:
    def __init__(
        self,
        layout: Layout,
        delays: Delays,
        start: Start,
        time: float = 0.0,
        passengers: Passengers | None = None,
    ) -> None:
        self.time = time
        self._layout = layout
        self._delays = delays
        self._dispatching = Dispatching(layout, delays, start.next_at_convergence, passengers)
        self._trains: list[list[_Train]] = [[] for _ in layout.segments]  # Front first.
        # One separation after each of the last departures from a node, newest first.
        self._clear_at = [[-inf] * room.trains for room in layout.rooms]
        # For each segment, those that hold one train between them.
        shared = layout.last[1:] if layout.line.convergence_model == 2 else []
        self._sharing = [shared if each in shared else [each] for each in range(len(layout.rooms))]
        self._next_at_divergence = start.next_at_divergence
        self._to_insert = [0] * len(layout.segments)
        self._to_withdraw = [0] * len(layout.segments)
        self._agenda: list[tuple[float, int, Callable[[int], None], int]] = []
        self._serials, self._numbers = count(), count(1)
        self._movements: list[Movement] = []
        for segment, spent_s in start.places:
            self._enter(self._new_name(), segment, time - spent_s)
        for trains in self._trains:
            trains.reverse()

    @property
    def trains(self) -> int:
        return sum(map(len, self._trains))

    def places(self) -> list[tuple[str, int]]:
        return [(train.name, segment) for train, segment in self._places()]

    def close(self) -> None:
        """It holds nothing to release."""

    def schedule(self, move: FleetMove) -> None:
        action = self._ask_insertion if move.type == "insert" else self._ask_withdrawal
        self._at(move.at_s, action, move.place.segment(self._layout))

    def instruct(self, instructions: Instructions) -> None:
        places, runs_before_s = self._places(), self._dispatching.told.run_s
        self._dispatching.instruct(instructions, ((train.name, at) for train, at in places))
        self._next_at_divergence = instructions.diverging_to or self._next_at_divergence
        for train, segment in places:
            run_s = instructions.run_s.get(call := (train.name, segment))
            if train.ready_at <= self.time:
                self._try_to_leave(segment)
            elif run_s not in (None, runs_before_s.get(call)):
                self._try_to_arrive(segment)

    def run_until(self, time: float) -> list[Movement]:
        """Everything that happens up to `time`, in order."""
        while self._agenda and self._agenda[0][0] <= time:
            self.time, _, action, segment = heappop(self._agenda)
            action(segment)
        self.time = time
        movements, self._movements = self._movements, []
        return movements

    def _places(self) -> list[tuple[_Train, int]]:
        occupied = compress(count(), self._trains)
        return [(train, segment) for segment in occupied for train in self._trains[segment]]

    def _at(self, time: float, action: Callable[[int], None], segment: int) -> None:
        heappush(self._agenda, (max(time, self.time), next(self._serials), action, segment))

    def _new_name(self) -> str:
        return f"T{next(self._numbers):02}"

    def _enter(self, name: str, segment: int, time: float) -> None:
        off_run_s, off_dwell_s = self._delays.as_recorded_s(name, segment, time)
        extra_run_s = off_run_s + self._delays.extra_run_s(segment, time)
        obeys = not self._delays.ignores_advice(segment)
        self._trains[segment].append(_Train(name, time, extra_run_s, off_dwell_s, obeys))
        self._at(
            time + self._layout.segments[segment].run_s + off_run_s, self._try_to_arrive, segment
        )

    def _try_to_arrive(self, segment: int) -> None:
        layout, trains = self._layout, self._trains[segment]
        if not trains or trains[-1].arrived:
            return
        standing, tracks = sum([each.arrived for each in trains]), layout.rooms[segment].tracks
        if standing == tracks:
            return
        train = trains[standing]
        run_s = self._dispatching.run_s(train.name, segment, obeys=train.obeys)
        arrives_at = train.entered_at + run_s + train.extra_run_s
        draws_in_at = max(arrives_at, self._clear_at[segment][tracks - standing - 1])
        if draws_in_at > self.time:
            self._at(draws_in_at, self._try_to_arrive, segment)
            return
        if layout.rooms[segment].trains > 1:
            train.queued_s = self.time - arrives_at
            self._at(self.time, self._try_to_arrive, segment)
        if layout.is_platform(segment):
            self._movements.append(Movement(self.time, "arrival", train.name, segment))
        dwell_s = self._dispatching.dwell_s(train.name, segment, self.time, obeys=train.obeys)
        dwell_s += train.extra_dwell_s
        train.arrived = True
        train.ready_at = self.time + dwell_s + self._delays.extra_dwell_s(segment, self.time)
        self._at(train.ready_at, self._try_to_leave, segment)

    def _try_to_leave(self, segment: int) -> None:
        for train in self._trains[segment].copy():
            if train.ready_at <= self.time:
                self._leave_if_free(train, segment)

    def _leave_if_free(self, train: _Train, segment: int) -> None:
        layout = self._layout
        if self._to_withdraw[segment]:
            self._to_withdraw[segment] -= 1
            self._movements.append(Movement(self.time, "withdrawal", train.name, segment))
            self._dispatching.note_withdrawal(train.name, self.time)
            self._vacate(train, segment)
            return
        closed = self._dispatching.told.closed_branch
        onward = layout.after(segment, other(closed) if closed else self._next_at_divergence)
        starts_at = self._dispatching.starts_at(train.name, segment, self.time, obeys=train.obeys)
        if self._is_full(onward) or not self._has_its_turn(train, segment):
            return
        free_at = max(self._room_at(onward), starts_at)
        if free_at > self.time:
            if free_at != train.woken_at:
                train.woken_at = free_at
                self._at(free_at, self._try_to_leave, segment)
            return

        waited_s = self.time - train.ready_at
        self._movements.append(
            Movement(self.time, "departure", train.name, segment, waited_s, train.queued_s)
        )
        if layout.is_divergence(segment):
            self._next_at_divergence = other(layout.part_of[onward])
        self._dispatching.note_departure(train.name, segment, onward, self.time)
        if layout.is_gate(segment) and not self._is_full(onward, joining=1):
            for gate in layout.gate.values():  # The next need not wait for this one to clear.
                self._at(self.time, self._try_to_leave, gate)
        self._enter(train.name, onward, self.time)
        self._vacate(train, segment)

    def _is_full(self, segment: int, joining: int = 0) -> bool:
        for each in self._sharing[segment]:
            if len(self._trains[each]) + joining >= self._layout.rooms[each].trains:
                return True
        return False

    def _room_at(self, segment: int) -> float:
        """When a segment that is not full can be entered."""
        return self._clear_at[segment][-1 - len(self._trains[segment])]

    def _has_its_turn(self, train: _Train, segment: int) -> bool:
        layout = self._layout
        if not layout.is_gate(segment):
            return True
        rival_gate = layout.gate[other(layout.part_of[segment])]
        rival, is_first_ready = next(iter(self._trains[rival_gate]), None), True
        if rival and self._dispatching.not_before(rival.name, rival_gate, obeys=True) <= self.time:
            is_first_ready = train.ready_at <= rival.ready_at
        return self._dispatching.has_turn(
            train.name, segment, is_first_ready=is_first_ready, obeys=train.obeys
        )

    def _vacate(self, train: _Train, segment: int) -> None:
        layout = self._layout
        self._trains[segment].remove(train)
        for each in self._sharing[segment]:
            clear_at = self.time + layout.separation_s[each]
            self._clear_at[each] = [clear_at, *self._clear_at[each][:-1]]
            if self._trains[each]:
                self._at(self.time, self._try_to_arrive, each)
            if self._to_insert[each]:
                self._at(self._room_at(each), self._try_to_insert, each)
            if each == 0:
                behind = [layout.last[end] for end in layout.lap_ends]
            else:
                behind = [layout.last[TRUNK] if each in layout.first else each - 1]
            for waiting in behind:
                self._at(self._room_at(each), self._try_to_leave, waiting)

    def _ask_withdrawal(self, segment: int) -> None:
        self._to_withdraw[segment] += 1
        self._try_to_leave(segment)

    def _ask_insertion(self, segment: int) -> None:
        self._to_insert[segment] += 1
        self._at(self._clear_at[segment][0], self._try_to_insert, segment)

    def _try_to_insert(self, segment: int) -> None:
        if self._to_insert[segment] and not self._is_full(segment):
            self._to_insert[segment] -= 1
            self._enter(self._new_name(), segment, self.time)
