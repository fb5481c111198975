"""All that has been learnt about a line, and the line as trains really run it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from estimator.learning.following import Followed
from estimator.learning.rhythm import Rhythm
from estimator.learning.rooms import Rooms, Sharing
from estimator.learning.short_turns import ShortTurn, ShortTurns
from estimator.learning.stays import Stay, Stays
from estimator.learning.travel_times import Passage, TravelTimes
from estimator.learning.usual_times import UsualTimes
from schemas.layout import Layout, Room

# Nothing is known of the tracks where trains turn short, so they are taken to keep nobody back.
_TURNING_ROOM = Room(8, 8)
_LAYOVERS_KNOWN = 3


@dataclass(slots=True)
class SegmentRecord:
    passages: list[Passage] = field(default_factory=list)
    normal_s: float | None = None
    stays: list[Stay] = field(default_factory=list)
    sharing: Sharing | None = None


@dataclass(slots=True)
class ModelRecord:
    """Segments are by node, to outlast edits of the line."""

    segments: dict[str, SegmentRecord] = field(default_factory=dict)
    short_turns: dict[int, list[ShortTurn | None]] = field(default_factory=dict)
    followed: Followed = field(default_factory=Followed)


class Usual(NamedTuple):
    """For each point, what a train will probably take to it, and by how much trains differ."""

    times_s: list[float]
    spreads_s: list[float]
    rhythms: dict[int, Rhythm]


class LineModel:
    def __init__(self, layout: Layout, record: ModelRecord) -> None:
        self._layout = layout
        known = [record.segments.get(each.node) or SegmentRecord() for each in layout.segments]
        self.times = TravelTimes(
            layout, [each.passages for each in known], [each.normal_s for each in known]
        )
        self.stays = Stays([each.stays for each in known])
        self.rooms = Rooms(
            layout, {n: each.sharing for n, each in enumerate(known) if each.sharing}
        )
        self.turns = ShortTurns(layout, record.short_turns)
        self.followed = record.followed
        self._usual = UsualTimes(layout, self.times, self.stays, self.rooms)

    def record(self) -> ModelRecord:
        times, stays = self.times, self.stays.by_segment
        segments = {
            each.node: SegmentRecord(
                times.windows[n], times.normal_s[n], stays[n], self.rooms.seen.get(n)
            )
            for n, each in enumerate(self._layout.segments)
        }
        return ModelRecord(segments, self.turns.recent, self.followed)

    def free_s(self) -> list[float]:
        return self.turns.for_a_lap(self.times.free_s)

    def operated_s(self) -> list[float]:
        return self.turns.for_a_lap(self.times.operated_s)

    def usual(self) -> Usual:
        """It shares its lists with the model."""
        times_s, spreads_s, rhythms = self._usual.current()
        if not self.turns.skipped:
            return Usual(times_s, spreads_s, rhythms)
        unserved = self.turns.unserved()
        return Usual(
            self.turns.for_a_train(times_s),
            self.turns.spreads_s(spreads_s),
            {terminal: each for terminal, each in rhythms.items() if terminal not in unserved},
        )

    def skew_s(self) -> list[float]:
        """For each segment, by how much its mean time is over the usual one, as far as that counts.

        A plan that is followed has to be right on average. A mere forecast is better at the median.
        """
        skew_s = self._usual.skew_s(self.followed.departure_weight)
        for segment in self.turns.unserved():
            skew_s[segment] = 0.0
        return skew_s

    def rooms_as_run(self) -> list[Room]:
        rooms = list(self.rooms.rooms)
        for pattern in self.turns.patterns.values():
            turn = pattern.turn
            first = turn.start // 2 if pattern.is_the_rule else turn.end // 2
            for segment in range(first, turn.end // 2 + 1):
                rooms[segment] = _TURNING_ROOM
        return rooms

    def knows_layover(self, terminal: int) -> bool:
        stays_s = (each.operated_s[1] for each in self.times.windows[terminal])
        return sum(each is not None for each in stays_s) >= _LAYOVERS_KNOWN
