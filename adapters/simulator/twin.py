"""A line as a recording shows it: its trains take the runs and dwells that real ones took."""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import ceil
from random import Random
from statistics import fmean, median, quantiles
from typing import NamedTuple

from adapters.calls import Call, Followed
from adapters.simulator.queues import queued
from schemas.errors import InputError
from schemas.layout import Layout, Room, arrival, departure
from schemas.line import Line, Segment

# A recording does not show by how much drivers miss their times, so this is assumed.
LATE_START_S = 20.0
LEAST_SAMPLES = 5
# The share of each part, by time, that has to have them.
LEAST_MEASURED = 0.5
# A day is cut into spells of this many trains, and a train draws from the spell that it is in.
SPELL = 10
# Where trains share segments, signals are taken to be this far apart.
_BLOCK_S = 60
_TERMINAL_TRACKS = 2


class Sample(NamedTuple):
    time: float
    run_s: float
    dwell_s: float


@dataclass(frozen=True)
class Twin:
    line: Line  # With mean times, and with the room that the trains had.
    samples: list[list[Sample]]  # For each segment, in time order; none where there were too few.
    reported: frozenset[int]  # The points at which the feed reports.
    trains: int  # The usual fleet.
    by_time_of_day: bool = False

    def samples_at(self, segment: int, time: float) -> list[Sample]:
        samples = self.samples[segment]
        if not self.by_time_of_day:
            return samples
        spells = max(round(len(samples) / SPELL), 1)
        spell = min(bisect_left(samples, (time,)) * spells // max(len(samples), 1), spells - 1)
        start, stop = (ceil(each * len(samples) / spells) for each in (spell, spell + 1))
        return samples[start:stop]

    def travel_s(self, time: float) -> list[float]:
        """The mean for each segment, with the least turn-round at terminals."""
        return [
            fmean(each.run_s + each.dwell_s for each in samples)
            if (samples := self.samples_at(number, time))
            else segment.run_s + segment.dwell_s
            for number, segment in enumerate(self._segments)
        ]

    @cached_property
    def _segments(self) -> list[Segment]:
        return Layout(self.line).segments


class Draws:
    """Every node has its own random stream, so the n-th train there draws alike in any run."""

    def __init__(self, twin: Twin, seed: int, epoch: float) -> None:
        self._twin = twin
        self._epoch = epoch
        self._layout = layout = Layout(twin.line)
        self._streams = [Random(f"{seed}:{each.node}:recorded") for each in layout.segments]
        self._ranks: dict[str, float] = {}
        self._decks: dict[tuple[int, float], list[float]] = defaultdict(list)

    def off_mean_s(self, train: str, segment: int, time: float) -> tuple[float, float]:
        """A run and its dwell, each less the line's own."""
        samples = self._twin.samples_at(segment, self._epoch + time)
        rank = self._ranks.pop(train, self._rank(segment, samples))
        # Between two reports only the sum is known, so a train that is slow stays slow until then.
        if not self._twin.reported & {arrival(segment), departure(segment)}:
            self._ranks[train] = rank
        if not samples:
            return 0.0, 0.0
        drawn = sorted(samples, key=lambda s: s.run_s + s.dwell_s)[int(rank * len(samples))]
        own = self._layout.segments[segment]
        return drawn.run_s - own.run_s, drawn.dwell_s - own.dwell_s

    def _rank(self, segment: int, samples: list[Sample]) -> float:
        """From 0 for the quickest to 1. Through a day, each is dealt once before any is again.

        So the twin has about as many incidents as the day had, though not for the same trains.
        """
        if not (self._twin.by_time_of_day and samples):
            return self._streams[segment].random()
        if not (deck := self._decks[segment, samples[0].time]):
            deck += [(place + 0.5) / len(samples) for place in range(len(samples))]
            self._streams[segment].shuffle(deck)
        return deck.pop()


def build_twin(line: Line, followed: Followed) -> Twin:
    layout, calls = Layout(line), followed.by_segment()
    kept_back = queued(layout, calls)
    samples = [_samples(*each, kept_back) for each in zip(layout.segments, calls, strict=True)]
    for part, span in enumerate(layout.spans):
        if (share := measured_share(layout, samples, span)) < LEAST_MEASURED:
            raise InputError(
                f"only {share:.0%} of {layout.part_name(part)} has {LEAST_SAMPLES} unhindered "
                "trains on record; give a longer recording, of a day on which all of the line ran"
            )
    is_shared = any(room.trains > 1 for room in followed.rooms)
    changes = [
        _times(segment, samples[number])
        | {"separation_s": _separation_s(segment, calls[number])}
        | _room(layout, number, followed.rooms[number], samples[number], is_shared=is_shared)
        for number, segment in enumerate(layout.segments)
    ]
    # The recorded dwells have the passengers in them already.
    true = layout.line_with(
        [each | {"demand_share": 0, "run_margin_share": None} for each in changes], regulation=None
    )
    return Twin(true, samples, followed.reported, _usual_fleet(followed))


def measured_share(layout: Layout, samples: list[list[Sample]], span: range | None = None) -> float:
    """By time, of some segments or of all."""
    times_s = {
        n: layout.segments[n].run_s + layout.segments[n].dwell_s
        for n in span or range(len(samples))
    }
    return sum(time_s for n, time_s in times_s.items() if samples[n]) / sum(times_s.values())


def _samples(segment: Segment, calls: list[Call], kept_back: set[Call]) -> list[Sample]:
    """Waiting is left out, and so are layovers: the twin makes its own."""
    samples = []
    for call in calls:
        dwell_s = segment.dwell_s if segment.terminal else call.dwell_s
        waited = call.waited[0] or (call.waited[1] and not segment.terminal) or call in kept_back
        if call.run_s is not None and dwell_s is not None and not waited:
            run_s, dwell_s = (call.run_s, dwell_s) if segment.dwell_s else (call.run_s + dwell_s, 0)
            samples.append(Sample(call.time, run_s, dwell_s))
    return samples if len(samples) >= LEAST_SAMPLES else []


def _times(segment: Segment, samples: list[Sample]) -> dict[str, object]:
    if not samples:
        return {}
    dwell_s = max(fmean(each.dwell_s for each in samples), 1.0) if segment.dwell_s else 0.0
    return {"run_s": max(fmean(each.run_s for each in samples), 1.0), "dwell_s": dwell_s}


def _separation_s(segment: Segment, calls: list[Call]) -> float:
    """The line file's, unless trains often drew in sooner after the one before."""
    gaps_s = [
        later.arrived_at - earlier.left_at
        for earlier, later in pairwise(calls)
        if later.arrived_at and earlier.left_at and not earlier.is_inferred
    ]
    if len(gaps_s) < 2 * LEAST_SAMPLES or segment.terminal:
        return segment.separation_s
    return min(segment.separation_s, max(quantiles(gaps_s, n=20, method="inclusive")[0], 0.0))


def _room(
    layout: Layout, number: int, seen: Room, samples: list[Sample], *, is_shared: bool
) -> dict[str, object]:
    """A quiet day never shows all that a line could hold."""
    segment = layout.segments[number]
    if layout.line.convergence_model == 2 and layout.is_convergence(number):
        return {}
    tracks, trains = seen.tracks, seen.trains
    if is_shared and not segment.max_trains:
        if segment.terminal and not segment.tracks:
            tracks = max(tracks, _TERMINAL_TRACKS)
        run_s = median(each.run_s for each in samples) if samples else segment.run_s
        trains = max(trains, tracks + ceil(run_s / _BLOCK_S))
    return {"max_trains": min(trains, 50), "tracks": min(tracks, 20)}


def _usual_fleet(followed: Followed) -> int:
    """The fleet that most calls were made in."""
    spans = [(journey[0].time, journey[-1].time) for journey in followed.journeys]
    starts, ends = (sorted(times) for times in zip(*spans, strict=True))
    times = (call.time for journey in followed.journeys for call in journey)
    return max(round(median(bisect_left(starts, t) - bisect_left(ends, t) for t in times)), 1)
