"""What each train did in a recording, as the estimator follows it through the feed's faults."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import NamedTuple

from estimator.estimator import Estimator
from estimator.learning.travel_times import Passage
from estimator.tracking.trail import Mark, journey_of
from schemas.events import Event
from schemas.layout import Layout, Room, arrival, departure
from schemas.line import Line

# The estimator keeps a few trains for each segment, and fewer than that pass in this time.
_COLLECT_EVERY_S = 60
_AS_A_RULE = 0.3


class Call(NamedTuple):
    """One train on one segment. What the feed does not show is None."""

    train: str
    segment: int
    arrived_at: float | None
    left_at: float | None
    is_inferred: bool  # Its departure was not reported, and is worked out from the next report.
    run_s: float | None
    dwell_s: float | None
    waited: tuple[bool, bool]  # For another train or for an order, in the run and in the dwell.

    @property
    def time(self) -> float:
        return self.left_at or self.arrived_at or 0.0


@dataclass(frozen=True)
class Followed:
    # Each is one train's calls, from entering service until it left it or the feed lost it.
    journeys: list[list[Call]]
    rooms: list[Room]
    faults: Counter[str]

    @cached_property
    def reported(self) -> frozenset[int]:
        """The points at which the feed reports as a rule, and not just now and then."""
        return frozenset(
            point
            for segment, calls in enumerate(self.by_segment())
            for point, count in (
                (arrival(segment), sum(each.arrived_at is not None for each in calls)),
                (departure(segment), sum(not each.is_inferred for each in calls)),
            )
            if count > _AS_A_RULE * len(calls)
        )

    def by_segment(self) -> list[list[Call]]:
        """Each in time order."""
        calls: list[list[Call]] = [[] for _ in self.rooms]
        for journey in self.journeys:
            for call in journey:
                calls[call.segment].append(call)
        return [sorted(each, key=lambda call: call.time) for each in calls]


def follow(line: Line, events: Sequence[Event]) -> Followed:
    estimator = Estimator(Layout(line.on_event_clock()))
    notes, collected_at = _Notes(estimator), -inf
    for event in events:
        time = event.time.timestamp()
        estimator.observe(event, time)
        notes.note_trail(event.train or "")
        if time - collected_at >= _COLLECT_EVERY_S:
            notes.collect()
            collected_at = time
    notes.collect()
    return Followed(
        notes.journeys(),
        estimator.model.rooms.rooms,
        Counter({fault.value: count for fault, count in estimator.faults.items()}),
    )


class _Notes:
    """Holds on to the estimator's own objects, since it may still correct them."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator
        self._marks: dict[int, Mark] = {}
        self._names: dict[int, str] = {}
        # These two are by visit, with the segment.
        self._passages: dict[int, tuple[int, Passage]] = {}
        self._left_at: dict[int, float] = {}

    def note_trail(self, name: str) -> None:
        if train := self._estimator.fleet.trains.get(name):
            self._marks.update((mark.odometer, mark) for mark in train.trail)
            self._names[train.mark.odometer // 2] = name
            if train.is_standing:  # It may have been taken to have left.
                self._marks.pop(train.mark.odometer + 1, None)
                self._left_at.pop(train.mark.odometer // 2, None)

    def collect(self) -> None:
        model = self._estimator.model
        for segment, window in enumerate(model.times.windows):
            self._passages.update((p.visit, (segment, p)) for p in window if p.visit is not None)
        for stays in model.stays.by_segment:
            self._left_at.update((s.visit, s.left_at) for s in stays if s.visit is not None)

    def journeys(self) -> list[list[Call]]:
        segments = {visit: segment for visit, (segment, _) in self._passages.items()}
        segments |= {odometer // 2: mark.point // 2 for odometer, mark in self._marks.items()}
        journeys: dict[int, list[Call]] = defaultdict(list)
        for visit, segment in sorted(segments.items()):
            journey = journeys[journey_of(2 * visit)]
            name = self._names.get(visit) or (journey[-1].train if journey else "")
            if (call := self._call(visit, segment, name)).time:
                journey.append(call)
        return sorted(filter(None, journeys.values()), key=lambda journey: journey[0].time)

    def _call(self, visit: int, segment: int, name: str) -> Call:
        arrived, left = self._marks.get(2 * visit), self._marks.get(2 * visit + 1)
        unseen = Passage(visit, [None, None], [None, None], [None, None])
        passage = self._passages.get(visit, (segment, unseen))[1]
        return Call(
            train=name,
            segment=segment,
            arrived_at=arrived.time if arrived else None,
            left_at=left.time if left else self._left_at.get(visit),
            is_inferred=left is None,
            run_s=passage.operated_s[0],
            dwell_s=passage.operated_s[1],
            waited=(passage.waited[0] is not None, passage.waited[1] is not None),
        )
