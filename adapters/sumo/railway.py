"""A line's trains in SUMO. Its signals keep them apart; we only open and close the doors."""

import sys
from collections import deque
from contextlib import redirect_stdout
from dataclasses import dataclass
from itertools import count, pairwise
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory

from adapters.extras import needing
from adapters.instructions import Instructions
from adapters.simulator.delays import Delays
from adapters.simulator.dispatching import Dispatching
from adapters.simulator.passengers import Passengers
from adapters.simulator.railway import Movement
from adapters.simulator.scenario import FleetMove
from adapters.simulator.start import Start
from adapters.sumo import network
from schemas.errors import FourcheError, InputError, quote
from schemas.layout import TRUNK, Layout, arrival, other

# It prints warnings as it loads, and standard output is for results.
with needing("sumo"), redirect_stdout(sys.stderr):
    import libsumo

_UNTIL_RELEASED_S = 1e6
_SHORT_OF_SIGNAL_M = 1.0
# Segments before the divergence at which a train gets its branch. SUMO's signals have to know
# it before the train approaches them, or they let it into an occupied block.
_ROUTED_AHEAD = 3
_STOPS_AHEAD = 3
_OPTIONS = [
    "--time-to-teleport",
    "-1",
    "--no-step-log",
    "--no-warnings",
    "--xml-validation",
    "never",
]


@dataclass(slots=True)
class _Train:
    name: str
    way: deque[int]  # Its segment, and those that it is routed over.
    stops_set: int = 0  # For how many of those it has been told whether to stop.
    obeys: bool = True
    extra_run_s: float = 0.0
    extra_dwell_s: float = 0.0
    ready_at: float = inf
    is_standing: bool = False
    waited_s: float = 0.0
    speed_cap: float = -1.0


class SumoRailway:
    """libsumo runs one simulation to a process, so `close` this before making another."""

    def __init__(
        self,
        layout: Layout,
        delays: Delays,
        start: Start,
        time: float = 0.0,
        passengers: Passengers | None = None,
    ) -> None:
        _refuse_shared_segments(layout)
        self.time = time
        self._layout = layout
        self._delays = delays
        self._dispatching = Dispatching(layout, delays, start.next_at_convergence, passengers)
        self._lengths_m = [network.length_m(layout, each) for each in range(len(layout.segments))]
        self._next_at_divergence = start.next_at_divergence
        self._running: dict[str, _Train] = {}
        self._entering: dict[str, _Train] = {}
        self._moves: list[FleetMove] = []
        self._movements: list[Movement] = []
        self._numbers = count(1)
        with TemporaryDirectory() as folder:
            libsumo.start(["sumo", *network.build(layout, Path(folder)), *_OPTIONS])
        names = {segment: self._new_name() for segment, _ in start.places}
        for segment, spent_s in reversed(start.places):  # Front first: they diverge in turn.
            self._add(names[segment], segment, spent_s / layout.nominal_s[arrival(segment)])

    @property
    def trains(self) -> int:
        return len(self._running) + len(self._entering)

    def places(self) -> list[tuple[str, int]]:
        return [(t.name, t.way[0]) for t in (*self._running.values(), *self._entering.values())]

    def close(self) -> None:
        libsumo.close()

    def schedule(self, move: FleetMove) -> None:
        self._moves.append(move)

    def instruct(self, instructions: Instructions) -> None:
        self._dispatching.instruct(
            instructions, [(t.name, t.way[0]) for t in self._running.values()]
        )
        for train in self._running.values():
            if (train.name, train.way[0]) in instructions.run_s:
                self._set_pace(train)

    def run_until(self, time: float) -> list[Movement]:
        while self.time < time:
            self._step()
        movements, self._movements = self._movements, []
        return movements

    def _step(self) -> None:
        for move in [each for each in self._moves if each.at_s <= self.time]:
            self._try(move)
        libsumo.simulationStep()
        self.time += 1
        simulation = libsumo.simulation
        if simulation.getStartingTeleportNumber() or simulation.getCollidingVehiclesNumber():
            raise FourcheError(f"SUMO reports a collision or a teleport at {self.time:.0f} s")
        for name in simulation.getDepartedIDList():
            self._running[name] = self._entering.pop(name)
        for name in simulation.getStopStartingVehiclesIDList():
            self._arrive(self._running[name])
        for train in self._running.values():
            if train.is_standing:
                self._try_to_release(train)
            elif libsumo.vehicle.getRoadID(train.name) not in self._edges_of(train):
                self._leave(train)
            elif libsumo.vehicle.getSpeed(train.name) < 0.1:
                train.waited_s += 1

    def _edges_of(self, train: _Train) -> tuple[str, ...]:
        """Its segment's, and the stubs that lead onto it."""
        segment = train.way[0]
        if segment not in self._layout.first:
            return (network.edge(segment),)
        before = self._layout.lap_ends if segment == 0 else [TRUNK]
        return network.edge(segment), *(f"s{self._layout.last[part]}" for part in before)

    def _arrive(self, train: _Train) -> None:
        segment = train.way[0]
        if self._layout.is_platform(segment):
            self._movements.append(Movement(self.time, "arrival", train.name, segment))
        dwell_s = self._dispatching.dwell_s(train.name, segment, self.time, obeys=train.obeys)
        extra_s = train.extra_dwell_s + self._delays.extra_dwell_s(segment, self.time)
        train.is_standing, train.ready_at, train.extra_dwell_s = (
            True,
            self.time + dwell_s + extra_s,
            0.0,
        )

    def _try_to_release(self, train: _Train) -> None:
        # A train passes the signal two steps after its release, which count as dwell.
        leaves_at, segment = self.time + 2, train.way[0]
        if train.ready_at > leaves_at + 0.5:
            return
        dispatching, rival_ready_at = self._dispatching, inf
        if self._layout.is_gate(segment):
            rival_gate = self._layout.gate[other(self._layout.part_of[segment])]
            places = {each.way[0]: each for each in self._running.values()}
            if self._layout.line.convergence_model == 2 and {*places} & {*self._layout.last[1:]}:
                train.waited_s += 1
                return
            rival_ready_at = places[rival_gate].ready_at if rival_gate in places else inf
        if dispatching.starts_at(
            train.name, segment, leaves_at, obeys=train.obeys
        ) <= leaves_at and (
            dispatching.has_turn(
                train.name,
                segment,
                is_first_ready=train.ready_at <= rival_ready_at,
                obeys=train.obeys,
            )
        ):
            libsumo.vehicle.resume(train.name)
            train.is_standing = False
        else:
            train.waited_s += 1

    def _leave(self, train: _Train) -> None:
        segment = train.way.popleft()
        if not network.stops_at(self._layout, segment):
            # A stall that is set at a signal is served at the next stop.
            train.extra_dwell_s += self._delays.extra_dwell_s(segment, self.time)
        self._movements.append(
            Movement(self.time, "departure", train.name, segment, train.waited_s)
        )
        self._dispatching.note_departure(train.name, segment, train.way[0], self.time)
        train.stops_set, train.waited_s, train.ready_at = train.stops_set - 1, 0.0, inf
        self._enter(train)

    def _enter(self, train: _Train) -> None:
        layout, segment = self._layout, train.way[0]
        if len(train.way) <= _ROUTED_AHEAD and layout.part_of[segment] == TRUNK:
            closed = self._dispatching.told.closed_branch
            branch = other(closed) if closed else self._next_at_divergence
            self._next_at_divergence = other(branch)
            train.way += [*(layout.spans[branch] if layout.branches else ()), *layout.spans[TRUNK]]
            here = libsumo.vehicle.getRoadID(train.name)
            libsumo.vehicle.setRoute(train.name, [here] * here.startswith("s") + self._route(train))
        while train.stops_set < min(_STOPS_AHEAD, len(train.way)):
            ahead = train.way[train.stops_set]
            if network.stops_at(layout, ahead):
                position_m = self._lengths_m[ahead] - _SHORT_OF_SIGNAL_M
                libsumo.vehicle.setStop(
                    train.name, network.edge(ahead), position_m, 0, _UNTIL_RELEASED_S
                )
            train.stops_set += 1
        train.obeys = not self._delays.ignores_advice(segment)
        train.extra_run_s = self._delays.extra_run_s(segment, self.time)
        self._set_pace(train)

    def _set_pace(self, train: _Train) -> None:
        segment = train.way[0]
        run_s = self._dispatching.run_s(train.name, segment, obeys=train.obeys) + train.extra_run_s
        speed_cap = -1.0
        if run_s > self._layout.segments[segment].run_s:
            speed_cap = min(network.SPEED, self._lengths_m[segment] / run_s)
        if speed_cap != train.speed_cap:
            libsumo.vehicle.setSpeed(train.name, speed_cap)
            train.speed_cap = speed_cap

    def _try(self, move: FleetMove) -> None:
        segment = move.place.segment(self._layout)
        there = next((each for each in self._running.values() if each.way[0] == segment), None)
        if move.type == "insert":
            self._add(self._new_name(), segment, 0.0)
        elif there:
            libsumo.vehicle.remove(self._running.pop(there.name).name)
            self._movements.append(Movement(self.time, "withdrawal", there.name, segment))
            self._dispatching.note_withdrawal(there.name, self.time)
        else:
            return
        self._moves.remove(move)

    def _add(self, name: str, segment: int, share: float) -> None:
        layout = self._layout
        part = layout.part_of[segment]
        way = deque(
            [*range(segment, layout.spans[part].stop), *(layout.spans[TRUNK] if part else ())]
        )
        train = self._entering[name] = _Train(name, way)
        length_m = self._lengths_m[segment]
        position_m = min(max(share * length_m, network.TRAIN_M + 1), length_m - 5)
        libsumo.route.add(name, self._route(train))
        libsumo.vehicle.add(name, name, "train", departPos=str(position_m))
        self._enter(train)

    def _route(self, train: _Train) -> list[str]:
        onward = (network.way_in(self._layout, *pair) for pair in pairwise(train.way))
        return [network.edge(train.way[0]), *(each for edges in onward for each in edges)]

    def _new_name(self) -> str:
        return f"T{next(self._numbers):02}"


def _refuse_shared_segments(layout: Layout) -> None:
    for segment, room in zip(layout.segments, layout.rooms, strict=True):
        if room.trains > 1:
            raise InputError(
                f"the segment to {quote(segment.node)} holds {room.trains} trains, and SUMO's "
                "blocks hold one; cut it into blocks, or use --engine blocks"
            )
