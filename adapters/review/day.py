"""One day of service out of a recording, as journeys that can be measured and run again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import groupby, pairwise

from adapters.calls import Call, Followed, follow
from schemas.errors import InputError
from schemas.events import Event
from schemas.layout import BRANCHES, Layout
from schemas.line import Line

# Trains before this time belong to the day before.
DAY_STARTS = timedelta(hours=3)
LEAST_DEPARTURES = 3
# A platform that is served for less than this share of the day does not set the day's hours.
_SERVED = 0.7


@dataclass(frozen=True)
class Day:
    layout: Layout
    other_dates: list[date]
    date: date
    events: list[Event]
    followed: Followed

    @cached_property
    def journeys(self) -> list[list[Call]]:
        """Unbroken ones, of trains that moved. Only the last call may lack a departure."""
        pieces = (
            piece for each in self.followed.journeys for piece in _unbroken(self.layout, each)
        )
        return sorted((each for each in pieces if len(each) > 2), key=lambda each: each[0].time)

    @cached_property
    def departures(self) -> list[list[float]]:
        """For each segment, in time order."""
        by_segment = self.followed.by_segment()
        return [sorted(each.left_at for each in calls if each.left_at) for calls in by_segment]

    @cached_property
    def platforms(self) -> list[int]:
        """Those that are served for most of the day."""
        spans_s = {
            segment: times[-1] - times[0]
            for segment, times in enumerate(self.departures)
            if self.layout.is_platform(segment) and len(times) >= LEAST_DEPARTURES
        }
        longest_s = max(spans_s.values(), default=0.0)
        # The first and the last trains take half a lap each to reach all of the line.
        least_s = _SERVED * (longest_s - self.layout.nominal.cycle_s)
        return [segment for segment, span_s in spans_s.items() if span_s >= least_s]

    @cached_property
    def silences(self) -> list[tuple[float, float]]:
        """From each event to the next, within the hours; the longest first."""
        start, end = self.hours
        times = [at for each in self.events if start <= (at := each.time.timestamp()) <= end]
        return sorted(pairwise([start, *times, end]), key=lambda each: each[0] - each[1])

    @cached_property
    def hours(self) -> tuple[float, float]:
        """From when each of those has had its first train, until one has had its last."""
        served = [self.departures[each] for each in self.platforms]
        start, end = max(times[0] for times in served), min(times[-1] for times in served)
        if end - start < self.layout.nominal.cycle_s / 4:  # Too short for that to leave anything.
            return min(times[0] for times in served), max(times[-1] for times in served)
        return start, end


def read_day(
    line: Line,
    events: Sequence[Event],
    wanted: date | None,
    start: time | None = None,
    end: time | None = None,
) -> Day:
    """By default, the one with the most events."""
    layout = Layout(line)
    moves = (each for each in events if each.type != "heartbeat")
    by_date = {
        day: list(group)
        for day, group in groupby(
            moves, lambda e: (e.time.astimezone(layout.zone) - DAY_STARTS).date()
        )
    }
    if wanted and wanted not in by_date:
        days = ", ".join(map(str, by_date)) or "no train"
        raise InputError(f"the recording has nothing on {wanted}; it has {days}")
    if not by_date:
        raise InputError("the recording has only heartbeats; a review needs trains' departures")
    chosen = wanted or max(by_date, key=lambda each: len(by_date[each]))
    others = [each for each in by_date if each != chosen]

    def moment_of(clock: time) -> datetime:
        is_next_day = timedelta(hours=clock.hour, minutes=clock.minute) < DAY_STARTS
        return datetime.combine(chosen + timedelta(days=is_next_day), clock, layout.zone)

    kept = [
        each
        for each in by_date[chosen]
        if not (start and each.time < moment_of(start)) and not (end and each.time > moment_of(end))
    ]
    day = Day(layout, others, chosen, kept, follow(line, kept))
    if not day.platforms:
        raise InputError(
            f"on {chosen} no platform has {LEAST_DEPARTURES} departures of named trains, "
            "so there is no headway to review; give a longer recording, or more of it"
        )
    return day


def _unbroken(layout: Layout, journey: list[Call]) -> Iterator[list[Call]]:
    piece: list[Call] = []
    for call in journey:
        if piece and not (
            piece[-1].left_at
            and call.segment in [layout.after(piece[-1].segment, branch) for branch in BRANCHES]
        ):
            yield piece
            piece = []
        piece.append(call)
    yield piece
