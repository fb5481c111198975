"""How many trains each segment holds, where the events show more than one."""

from collections.abc import Sequence
from dataclasses import dataclass

from estimator.learning.stays import Stay
from estimator.tracking.trail import JITTER_S
from schemas.layout import Layout, Room, arrival

# A glitch in a feed must not take a bottleneck away for good.
REMEMBERED_S = 7 * 86_400
# From this many sightings on, a shared segment speaks for the longer ones too.
CONVINCING = 3


@dataclass(frozen=True, slots=True)
class Sharing:
    """The most that has been seen on a segment, when it last was, and how often any sharing."""

    trains: int
    tracks: int
    seen_at: float
    sightings: int


class Rooms:
    def __init__(self, layout: Layout, seen: dict[int, Sharing]) -> None:
        self._layout = layout
        self.seen = seen
        self.rooms = self._combined()

    def learn(self, segment: int, stays: Sequence[Stay]) -> None:
        """From the newest stay. Only those that are over count: a parked train proves nothing."""
        stay = stays[-1]
        if len(stays) < 2 or stay.entered_at is None:
            return
        if segment in self.seen or stays[-2].left_at - JITTER_S > stay.entered_at:
            self._count(segment, stays, stay.entered_at)

    def is_shared(self, segment: int) -> bool:
        return self.rooms[segment].trains > 1

    def forget_old(self, now: float) -> None:
        old = [each for each, seen in self.seen.items() if abs(now - seen.seen_at) > REMEMBERED_S]
        for segment in old:
            del self.seen[segment]
        if old:
            self.rooms = self._combined()

    def overfull(self, since: float) -> list[tuple[int, Room]]:
        """Where more trains have been seen than the line file allows in so many words."""
        return [
            (segment, Room(seen.trains, seen.tracks))
            for segment, seen in sorted(self.seen.items())
            for own in [self._layout.segments[segment]]
            if seen.seen_at >= since
            and seen.sightings >= CONVINCING
            and (
                seen.trains > (own.max_trains or seen.trains)
                or seen.tracks > (own.tracks or seen.tracks)
            )
        ]

    def _count(self, segment: int, stays: Sequence[Stay], entered_at: float) -> None:
        stay, known, own = stays[-1], self.seen.get(segment), self._layout.segments[segment]
        # On a segment that is shared, a place is still taken for one separation more.
        # But only trains that were really there together can contradict the line file.
        lag_s = (0.0 if own.max_trains else own.separation_s) - JITTER_S
        near = [each for each in stays if each.left_at + lag_s > entered_at]
        trains = _most_at_once([(each.entered_at, each.left_at + lag_s) for each in near])
        standing = [(each.arrived_at, each.left_at - JITTER_S) for each in near if own.terminal]
        tracks = _most_at_once(standing)
        if trains < 2:
            return
        known = known or Sharing(1, 1, stay.left_at, 0)
        self.seen[segment] = Sharing(
            max(trains, known.trains),
            max(tracks, known.tracks),
            stay.left_at if trains >= known.trains else known.seen_at,
            known.sightings + 1,
        )
        if trains > known.trains or tracks > known.tracks or known.sightings < CONVINCING:
            self.rooms = self._combined()

    def _combined(self) -> list[Room]:
        layout, rooms = self._layout, []
        # Signals are spaced alike along a line, and a quiet branch never shows what it could hold.
        examples = [
            (layout.nominal_s[arrival(segment)], seen.trains)
            for segment, seen in self.seen.items()
            if seen.sightings >= CONVINCING and not layout.is_terminal(segment)
        ]
        for segment, (own, room) in enumerate(zip(layout.segments, layout.rooms, strict=True)):
            seen = self.seen.get(segment)
            if seen and (seen.sightings >= CONVINCING or not own.max_trains):
                room = Room(max(room.trains, seen.trains), max(room.tracks, seen.tracks))
            if not own.max_trains:
                run_s = layout.nominal_s[arrival(segment)]
                like = max(
                    (trains for shorter_s, trains in examples if shorter_s <= run_s), default=1
                )
                room = Room(max(room.trains, like + room.tracks - 1), room.tracks)
            rooms.append(room)
        return rooms


def _most_at_once(spans: list[tuple[float | None, float]]) -> int:
    known = [(start, end) for start, end in spans if start is not None]
    return max([1, *(sum(start <= time < end for start, end in known) for time, _ in known)])
