"""Some routes' trips, from a GTFS zip or folder."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from sys import intern
from typing import NamedTuple

from adapters.gtfs.archive import rows
from adapters.gtfs.calendar import Calendar, days_run, read_calendar
from adapters.gtfs.routes import Route
from adapters.gtfs.stops import Station, Stop, read_stops, stations_of
from schemas.fields import DAY_S

_TIME = re.compile(r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d))?")


class Call(NamedTuple):
    sequence: float
    stop: str
    arrival_s: float | None
    departure_s: float | None
    is_passing: bool = False  # Nobody may board or alight.
    distance: float | None = None  # Along the trip, in the feed's own unit.


@dataclass(slots=True)
class Trip:
    route: str
    service: str
    block: str = ""  # Trips of one block are run by one train.
    calls: list[Call] = field(default_factory=list)
    starts_s: list[int] = field(default_factory=list)  # For one that runs at a frequency.
    days: int = 1  # Of the days that were asked for.

    @property
    def runs(self) -> int:
        return self.days * max(len(self.starts_s), 1)


@dataclass(frozen=True)
class Timetable:
    routes: list[Route]
    timezone: str | None
    stops: dict[str, Stop]
    trips: dict[str, Trip]  # Of those routes, on any day.
    other_trips: dict[str, str]  # Each with its route.
    other_routes_at: dict[str, set[str]]  # By stop.
    calendar: Calendar
    unread: Counter[str]  # Cells of those trips that could not be read, by column.

    @cached_property
    def stations(self) -> dict[str, Station]:
        """By stop."""
        patterns = {tuple(call.stop for call in trip.calls) for trip in self.trips.values()}
        return stations_of(self.stops, sorted(patterns))


def read_timetable(feed: Path, routes: Sequence[Route], day: str | None = None) -> Timetable:
    ids, trips, other_trips = {each.id for each in routes}, {}, {}
    listed = rows(feed, "trips.txt", ["route_id", "trip_id"], ["service_id", "block_id"])
    for route, trip, service, block in listed:
        if route in ids:
            trips[trip] = Trip(route, service, block)
        else:
            other_trips[trip] = intern(route)
    calendar = read_calendar(feed, {each.service for each in trips.values()})
    days = days_run(calendar, day)
    other_routes_at: dict[str, set[str]] = defaultdict(set)
    unread: Counter[str] = Counter()
    for trip, stop, sequence, *others in _stop_times(feed):
        if trip in other_trips:
            other_routes_at[stop].add(other_trips[trip])
        elif trip in trips and (call := _call(sequence, intern(stop), others, unread)):
            trips[trip].calls.append(call)
    columns = ["trip_id", "start_time", "end_time", "headway_secs"]
    for trip, start, end, headway in rows(feed, "frequencies.txt", columns, must=False):
        start_s, end_s, headway_s = seconds(start), seconds(end), _number(headway)
        if trip in trips and start_s is not None and end_s is not None and (headway_s or 0) >= 1:
            end_s += DAY_S * (end_s < start_s)
            trips[trip].starts_s += range(start_s, end_s, round(headway_s or 0))
        elif trip in trips:
            unread["frequencies.txt"] += 1
    for each in trips.values():
        each.calls, each.days = [*_over_midnight(each.calls)], days[each.service]
    agencies = rows(feed, "agency.txt", ["agency_timezone"], ["agency_id"], must=False)
    return Timetable(
        routes=[*routes],
        timezone=next((zone for zone, _ in agencies if zone), None),
        stops=read_stops(feed),
        trips={name: each for name, each in trips.items() if each.calls},
        other_trips=other_trips,
        other_routes_at=dict(other_routes_at),
        calendar=calendar,
        unread=unread,
    )


@cache
def seconds(time: str) -> int | None:
    match = _TIME.fullmatch(time)
    return 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0) if match else None


def _stop_times(feed: Path) -> Iterator[tuple[str, ...]]:
    others = (
        "arrival_time",
        "departure_time",
        "pickup_type",
        "drop_off_type",
        "shape_dist_traveled",
    )
    return rows(feed, "stop_times.txt", ["trip_id", "stop_id", "stop_sequence"], others)


def _call(sequence: str, stop: str, others: list[str], unread: Counter[str]) -> Call | None:
    arrival, departure, pickup, drop_off, distance = others
    number, arrival_s, departure_s = _number(sequence), seconds(arrival), seconds(departure)
    if number is None or not stop:
        unread["stop_sequence" if stop else "stop_id"] += 1
        return None
    if arrival and arrival_s is None:
        unread["arrival_time"] += 1
    if departure and departure_s is None:
        unread["departure_time"] += 1
    return Call(
        number,
        stop,
        departure_s if arrival_s is None else arrival_s,
        arrival_s if departure_s is None else departure_s,
        pickup == drop_off == "1",
        _number(distance) if distance else None,
    )


def _over_midnight(calls: list[Call]) -> Iterator[Call]:
    """In their order. The standard goes on to 24:01, but some feeds go back to 00:01."""
    latest_s = 0.0
    for call in sorted(calls, key=lambda each: each.sequence):
        if call.arrival_s is None or call.departure_s is None:
            yield call
            continue
        arrival_s, departure_s = call.arrival_s, call.departure_s
        arrival_s += DAY_S * (latest_s - arrival_s > DAY_S / 2)
        latest_s = departure_s + DAY_S * (arrival_s - departure_s > DAY_S / 2)
        is_same = (arrival_s, latest_s) == (call.arrival_s, call.departure_s)
        yield call if is_same else call._replace(arrival_s=arrival_s, departure_s=latest_s)


def _number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if 0 <= number < 1e12 else None
