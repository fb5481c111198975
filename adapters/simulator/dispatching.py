"""How simulated drivers and signallers act on instructions, whichever engine moves the trains."""

from collections.abc import Iterable
from math import inf

from adapters.instructions import Instructions
from adapters.simulator.delays import Delays
from adapters.simulator.passengers import Passengers
from schemas.layout import BranchNumber, Layout, arrival, departure, other


class Dispatching:
    def __init__(
        self,
        layout: Layout,
        delays: Delays,
        next_at_convergence: BranchNumber,
        passengers: Passengers | None,
    ) -> None:
        self.told = Instructions()
        self._layout = layout
        self._delays = delays
        self._next_at_convergence = next_at_convergence
        self._passengers = passengers
        self._starting_at: dict[str, float] = {}

    def instruct(self, instructions: Instructions, places: Iterable[tuple[str, int]]) -> None:
        self.told, layout = instructions, self._layout
        if self._passengers:
            self._passengers.closed = instructions.closed_branch
        if layout.line.convergence_model == 2:
            for train, segment in places:
                if layout.is_convergence(segment):  # It is through the gate already.
                    self._strike(train)

    def note_departure(self, train: str, segment: int, onward: int, time: float) -> None:
        if self._passengers:
            self._passengers.depart(train, segment, onward, time)
        self._starting_at.pop(train, None)
        if self._layout.is_gate(segment):
            self._next_at_convergence = other(self._layout.part_of[segment])
            self._strike(train)

    def note_withdrawal(self, train: str, time: float) -> None:
        if self._passengers:
            self._passengers.withdraw(train, time)

    def run_s(self, train: str, segment: int, *, obeys: bool) -> float:
        nominal_s = self._layout.nominal_s[arrival(segment)]
        run_s = self.told.run_s.get((train, segment), nominal_s) if obeys else nominal_s
        return max(run_s, self._layout.segments[segment].run_s)

    def dwell_s(self, train: str, segment: int, time: float, *, obeys: bool) -> float:
        """For a train that has just arrived. Its driver waits for all, unless told not to."""
        call, floor_s = (train, segment), self._layout.segments[segment].dwell_s
        advised_s = self.told.dwell_s.get(call) if obeys else None
        if not self._passengers:
            nominal_s = self._layout.nominal_s[departure(segment)]
            return max(nominal_s if advised_s is None else advised_s, floor_s)
        doors = self._passengers.arrive(train, segment, time)
        hurries = advised_s is not None and call in self.told.close_doors
        stay_s = max(doors.alighting_s if hurries else doors.needed_s, advised_s or 0.0)
        if doors.fills_up:  # Standing on would take nobody aboard.
            stay_s = min(stay_s, doors.needed_s)
        return max(stay_s, floor_s)

    def not_before(self, train: str, segment: int, *, obeys: bool) -> float:
        return self.told.not_before.get((train, segment), -inf) if obeys else -inf

    def starts_at(self, train: str, segment: int, now: float, *, obeys: bool) -> float:
        """For a train that is ready. At a terminal, its driver takes a while once it may go."""
        if train not in self._starting_at:
            told_at = self.not_before(train, segment, obeys=obeys)
            if told_at > now or not self._layout.is_terminal(segment):
                return told_at
            if not (late_s := self._delays.late_start_s(segment)):
                return told_at
            self._starting_at[train] = now + late_s
        return self._starting_at[train]

    def has_turn(self, train: str, segment: int, *, is_first_ready: bool, obeys: bool) -> bool:
        if not self._layout.is_gate(segment):
            return True
        branch, order = self._layout.part_of[segment], self.told.order
        if self.told.closed_branch:
            return branch != self.told.closed_branch
        if order is None:
            return branch == self._next_at_convergence
        return (order[0] == train or not obeys) if order else is_first_ready

    def _strike(self, train: str) -> None:
        if self.told.order:
            self.told.order = [name for name in self.told.order if name != train]
