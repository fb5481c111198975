"""What a control room's wall shows, and all that a rule has to go by."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Protocol

from adapters.instructions import Instructions
from adapters.simulator.railway import Movement
from schemas.layout import TRUNK, BranchNumber, Layout, other


class Position(NamedTuple):
    train: str
    segment: int
    entered_at: float


class Board:
    def __init__(
        self,
        layout: Layout,
        planned_s: Callable[[float], list[float]],
        late_start_s: float,
        next_at_divergence: BranchNumber,
    ) -> None:
        self.layout = layout
        self.planned_s = planned_s  # Each segment's mean travel time, at a time of day.
        self.late_start_s = late_start_s
        self.next_at_divergence = next_at_divergence
        self.now = 0.0
        self.departures: list[Movement] = []  # Since the update before.
        self.parts: list[list[Position]] = []  # Each front first.
        self._segments: dict[str, int] | None = None
        self._entered_at: dict[str, float] = {}

    @property
    def trains(self) -> int:
        return sum(map(len, self.parts))

    def update(
        self, now: float, movements: Sequence[Movement], places: Iterable[tuple[str, int]]
    ) -> None:
        layout, segments = self.layout, dict(places)
        self.now, self.departures = now, [each for each in movements if each.type == "departure"]
        if segments == self._segments and not self.departures:
            return
        self._segments = segments
        for each in self.departures:
            self._entered_at[each.train] = each.time
            if layout.is_divergence(each.segment) and each.train in segments:
                self.next_at_divergence = other(layout.part_of[segments[each.train]])
        self.parts = [[] for _ in layout.parts]
        for train, segment in segments.items():
            position = Position(train, segment, self._entered_at.setdefault(train, now))
            self.parts[layout.part_of[segment]].append(position)
        for part in self.parts:
            part.sort(key=lambda each: (-each.segment, each.entered_at))

    def bound_for(self, terminal: int) -> list[Position]:
        """In the order of coming: on its own part, and then on the one before if there is one."""
        part = self.layout.part_of[terminal]
        coming = [each for each in self.parts[part] if each.segment <= terminal]
        if part != TRUNK:
            coming += self.parts[TRUNK][part != self.next_at_divergence :: 2]
        elif not self.layout.branches:
            coming += [each for each in self.parts[TRUNK] if each.segment > terminal]
        return coming

    def at(self, terminal: int) -> list[Position]:
        """Those that might be ready to leave before the next update, and perhaps one more."""
        return self.bound_for(terminal)[: self.layout.rooms[terminal].tracks + 1]


class Rule(Protocol):
    def instructions(self, board: Board) -> Instructions:
        """Asked after every update."""
