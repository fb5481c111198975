"""Trips as the importer needs them: from station to station, with a time at each."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import accumulate, dropwhile, groupby, pairwise
from statistics import median
from typing import NamedTuple

from adapters.gtfs.stops import Station, metres
from adapters.gtfs.timetable import Call, Timetable, Trip


class Visit(NamedTuple):
    station: Station
    stops: tuple[str, ...]  # A trip may list where it sets down, and then where it picks up.
    arrival_s: float | None
    departure_s: float | None
    is_passing: bool
    is_interpolated: bool


@dataclass(frozen=True)
class Journey:
    trip: Trip
    visits: list[Visit]


def journeys(timetable: Timetable, trips: Collection[Trip]) -> Iterator[Journey]:
    for trip in trips:
        calls = _in_service(trip.calls)
        visits = []
        for station, group in groupby(
            zip(calls, _timed(calls, timetable), strict=True),
            lambda each: timetable.stations[each[0].stop],
        ):
            given, timed = zip(*group, strict=True)
            visits.append(
                Visit(
                    station,
                    tuple(each.stop for each in given),
                    timed[0].arrival_s,
                    timed[-1].departure_s,
                    all(each.is_passing for each in given),
                    given[0].arrival_s is None and timed[0].arrival_s is not None,
                )
            )
        yield Journey(trip, visits)


def patterns(timetable: Timetable, trips: Collection[Trip]) -> Counter[tuple[Station, ...]]:
    by_stops: Counter[tuple[str, ...]] = Counter()
    for trip in trips:
        by_stops[tuple(call.stop for call in _in_service(trip.calls))] += trip.runs
    found: Counter[tuple[Station, ...]] = Counter()
    for stops, runs in by_stops.items():
        found[tuple(each for each, _ in groupby(map(timetable.stations.__getitem__, stops)))] += (
            runs
        )
    return +found


def _in_service(calls: list[Call]) -> list[Call]:
    """Without the way from a depot or to a siding."""
    for _ in ("start", "end"):
        calls = [*dropwhile(lambda call: call.is_passing, calls)][::-1]
    return calls


def _timed(calls: list[Call], timetable: Timetable) -> list[Call]:
    """Between timepoints, time is shared out by distance, after the trip's usual dwell at each."""
    points = [
        (number, call.arrival_s, call.departure_s)
        for number, call in enumerate(calls)
        if call.arrival_s is not None and call.departure_s is not None
    ]
    if len(points) in (0, len(calls)):
        return calls
    timed, usual_dwell_s = [*calls], median(left - came for _, came, left in points)
    for (start, _, left_s), (end, came_s, _) in pairwise(points):
        between = calls[start + 1 : end]
        dwell_s = min(usual_dwell_s, (came_s - left_s) / (2 * (end - start)))
        dwells_s = [0 if each.is_passing else dwell_s for each in between]
        lengths = [*accumulate(_lengths(calls[start : end + 1], timetable))]
        running_s = came_s - left_s - sum(dwells_s)
        for n, call in enumerate(between):
            arrival_s = left_s + running_s * lengths[n] / lengths[-1] + sum(dwells_s[:n])
            timed[start + 1 + n] = call._replace(
                arrival_s=arrival_s, departure_s=arrival_s + dwells_s[n]
            )
    return timed


def _lengths(calls: list[Call], timetable: Timetable) -> list[float]:
    along = [each.distance for each in calls if each.distance is not None]
    places = [s.place for each in calls if (s := timetable.stops.get(each.stop)) and s.place]
    for lengths in (
        [end - start for start, end in pairwise(along)],
        [metres(*pair) for pair in pairwise(places)],
    ):
        if len(lengths) == len(calls) - 1 and min(lengths) > 0:
            return lengths
    return [1.0] * (len(calls) - 1)
