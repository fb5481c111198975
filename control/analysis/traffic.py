"""A line as the traffic model sees it: a travel time t and a separation s for each segment."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from schemas.layout import TRUNK, Layout, nominal_times_s
from schemas.line import Segment, Track


@dataclass(frozen=True)
class Part:
    name: str
    segments: list[Segment]
    travel_s: list[float]

    @property
    def separation_s(self) -> list[float]:
        return [segment.separation_s for segment in self.segments]


@dataclass(frozen=True)
class Traffic:
    """The trunk, and two branches or none."""

    parts: list[Part]
    shared_convergence: bool

    @classmethod
    def of_track(cls, track: Track) -> Self:
        times_s = [t for part in track.parts for each in part for t in nominal_times_s(track, each)]
        return cls._of(track, times_s)

    @classmethod
    def of_layout(cls, layout: Layout, times_s: Sequence[float]) -> Self:
        return cls._of(layout.line, times_s)

    @classmethod
    def _of(cls, track: Track, times_s: Sequence[float]) -> Self:
        travel_s = [run + dwell for run, dwell in zip(times_s[::2], times_s[1::2], strict=True)]
        parts, start = [], 0
        for number, segments in enumerate(track.parts):
            parts.append(
                Part(track.part_name(number), segments, travel_s[start : start + len(segments)])
            )
            start += len(segments)
        return cls(parts, track.convergence_model == 2 and bool(track.branches))

    @property
    def has_junction(self) -> bool:
        return len(self.parts) > 1

    def bottleneck(self) -> tuple[float, str]:
        """h_min, and where. A branch sees every second train, so its segments count half."""
        needs = []
        for number, part in enumerate(self.parts):
            blocks_s = [t + s for t, s in zip(part.travel_s, part.separation_s, strict=True)]
            segment = part.segments[blocks_s.index(max(blocks_s))]
            name = f"{segment.name} ({segment.node})" if segment.name else segment.node
            needs.append((max(blocks_s) / (1 if number == TRUNK else 2), f"the segment to {name}"))
        if self.shared_convergence:
            both_s = sum(part.travel_s[-1] + part.separation_s[-1] for part in self.parts[1:])
            needs.append((both_s / 2, "the segment that the branches share at the convergence"))
        return max(needs, key=lambda need: need[0])
