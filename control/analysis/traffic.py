"""A line as the traffic model sees it: a travel time t and a separation s for each segment."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from math import floor, fsum, inf
from operator import add
from typing import Self

from schemas.layout import TRUNK, Layout, Loops, Room
from schemas.line import Line, Segment


@dataclass(frozen=True)
class Part:
    name: str
    segments: list[Segment]
    travel_s: list[float]
    dwell_s: list[float]
    separation_s: list[float]
    rooms: list[Room]

    @cached_property
    def places(self) -> int:
        """n: the trains that it holds."""
        return sum([room.trains for room in self.rooms])

    def condensed(self) -> "Part":
        """With each stretch of plain blocks as one long segment, which changes no headway.

        A critical circuit runs through such a stretch, one way or the other. If it turns round
        in a part, it does best to do so on the first block that it meets, or on the slowest.
        """
        blocks = [n for n, room in enumerate(self.rooms) if room.trains == 1]
        slowest = max(blocks, key=lambda n: self.travel_s[n] + self.separation_s[n], default=0)
        inner = {n for n in blocks if self.rooms[max(n - 1, 0) : n + 2] == [Room()] * 3}
        plain = inner - {slowest, len(self.rooms) - 2}
        groups = groupby(range(len(self.rooms)), lambda n: -1 if n in plain else n)
        stretches = [[*members] for _, members in groups]
        travel_s, dwell_s, separation_s = (
            [fsum(times_s[n] for n in each) for each in stretches]
            for times_s in (self.travel_s, self.dwell_s, self.separation_s)
        )
        rooms = [Room(len(s), len(s)) if s[1:] else self.rooms[s[0]] for s in stretches]
        segments = [self.segments[each[-1]] for each in stretches]
        return Part(self.name, segments, travel_s, dwell_s, separation_s, rooms)


@dataclass(frozen=True)
class Traffic:
    """The trunk, and two branches or none."""

    parts: list[Part]
    shared_convergence: bool

    @classmethod
    def of_line(cls, line: Line) -> Self:
        """As the line file has it."""
        layout = Layout(line)
        return cls.of(layout, layout.nominal_s, layout.rooms)

    @classmethod
    def of(cls, layout: Layout, times_s: Sequence[float], rooms: list[Room]) -> Self:
        """With a time for each point, and a room for each segment."""
        dwell_s = list(times_s[1::2])
        travel_s = [*map(add, times_s[::2], dwell_s)]
        parts = []
        for number, segments in enumerate(layout.parts):
            span = slice(layout.first[number], layout.last[number] + 1)
            figures = travel_s[span], dwell_s[span], layout.separation_s[span], rooms[span]
            parts.append(Part(layout.part_name(number), segments, *figures))
        return cls(parts, layout.line.convergence_model == 2 and bool(layout.branches))

    @cached_property
    def condensed(self) -> "Traffic":
        return Traffic([part.condensed() for part in self.parts], self.shared_convergence)

    @property
    def has_junction(self) -> bool:
        return len(self.parts) > 1

    @cached_property
    def loops(self) -> Loops:
        return Loops(*(fsum(part.travel_s) for part in self.parts))

    @cached_property
    def bottleneck(self) -> tuple[float, str]:
        """h_min, and where. A branch sees every second train, so its segments count half."""
        needs = []
        for number, part in enumerate(self.parts):
            headways_s = [
                *map(Room.min_headway_s, part.rooms, part.travel_s, part.dwell_s, part.separation_s)
            ]
            segment = part.segments[headways_s.index(max(headways_s))]
            name = f"{segment.name} ({segment.node})" if segment.name else segment.node
            needs.append(
                (max(headways_s) / (1 if number == TRUNK else 2), f"the segment to {name}")
            )
        if self.shared_convergence:
            both_s = sum(part.travel_s[-1] + part.separation_s[-1] for part in self.parts[1:])
            needs.append((both_s / 2, "the segment that the branches share at the convergence"))
        return max(needs, key=lambda need: need[0])

    def bound_s(self, trains: int) -> float:
        """No Δm gives a shorter headway: trains go round one way, and empty places the other."""
        empty = sum(part.places for part in self.parts) - trains
        if trains < 1 or empty < 1:
            return inf
        return max(self.loops.cycle_s / trains, self.bottleneck[0], self._back_s / empty)

    @cached_property
    def _back_s(self) -> float:
        """The time in which an empty place goes round."""
        return Loops(*(fsum(part.separation_s) for part in self.parts)).cycle_s

    @cached_property
    def fullest(self) -> int:
        """The fleet that gives the most. On a line of few blocks, one more is one too many."""
        fitting = floor(self.loops.cycle_s / max(self.bottleneck[0], 1e-9))
        return min((max(fitting, 1), fitting + 1), key=self.bound_s)
