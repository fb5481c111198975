"""One route's trips, from a GTFS zip or folder."""

import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from adapters.files.table import Columns, Row, parse_table
from adapters.files.text import read_bytes
from schemas.errors import InputError, quote


class Call(NamedTuple):
    stop: str
    station: str
    arrival_s: int | None
    departure_s: int | None


@dataclass(frozen=True)
class Schedule:
    name: str
    timezone: str | None
    trips: list[list[Call]]
    services: list[str | None]  # For each trip, the id of the days on which it runs.


def read_schedule(feed: Path, route: str) -> Schedule:
    routes = [row.cells for row in _table(feed, "routes.txt", ["route_id"])]
    chosen = _choose(routes, route)
    route_ids = {each["route_id"] for each in chosen}
    services = {
        row.cells.get("trip_id"): row.cells.get("service_id")
        for row in _table(feed, "trips.txt", ["route_id", "trip_id"])
        if row.cells.get("route_id") in route_ids
    }
    stops = {row.cells.get("stop_id"): row.cells for row in _table(feed, "stops.txt", ["stop_id"])}
    trips = defaultdict(list)
    for row in _table(feed, "stop_times.txt", ["trip_id", "stop_id", "stop_sequence"]):
        if row.cells.get("trip_id") in services:
            with row.reading() as cells:
                stop = cells["stop_id"]
                if stop not in stops:
                    raise InputError(f"stop {quote(stop)} is not in stops.txt")
                station = stops.get(stops[stop].get("parent_station", stop), stops[stop])
                times = (
                    _seconds(cells.get(column)) for column in ("arrival_time", "departure_time")
                )
                call = Call(stop, station.get("stop_name", stop), *times)
                trips[cells["trip_id"]].append((row.number("stop_sequence") or 0, call))
    if not trips:
        raise InputError(f"{feed}: route {quote(route)} has no trips with stop times")
    agency = next(_table(feed, "agency.txt", ["agency_timezone"]), None)
    return Schedule(
        name=chosen[0].get("route_short_name") or chosen[0].get("route_long_name") or route,
        timezone=agency.cells.get("agency_timezone") if agency else None,
        trips=[[call for _, call in sorted(calls, key=lambda c: c[0])] for calls in trips.values()],
        services=[services[trip] for trip in trips],
    )


def _choose(routes: list[dict[str, str]], wanted: str) -> list[dict[str, str]]:
    """A feed may split one line over several route ids. They share a name, an agency and a mode."""
    for column in ("route_id", "route_short_name", "route_long_name"):
        matches = [each for each in routes if each.get(column, "").casefold() == wanted.casefold()]
        if not matches:
            continue
        lines = {_identity(each) for each in matches}
        if len(lines) > 1:
            ids = ", ".join(each["route_id"] for each in matches[:10])
            raise InputError(f"several lines are called {quote(wanted)}; give one id of: {ids}")
        return [each for each in routes if _identity(each) in lines]
    names = sorted({_identity(each)[0] or "" for each in routes})
    raise InputError(f"no route {quote(wanted)}; the feed has {', '.join(names[:30])}")


def _identity(route: dict[str, str]) -> tuple[str | None, ...]:
    name = route.get("route_short_name") or route.get("route_long_name") or route.get("route_id")
    return name, route.get("agency_id"), route.get("route_type")


def _seconds(time: str | None) -> int | None:
    if time is None:
        return None
    try:
        hours, minutes, *seconds = map(int, time.split(":"))
    except ValueError:
        raise InputError(f"{quote(time)} is not a time; write it like 07:30:00") from None
    return 3600 * hours + 60 * minutes + sum(seconds)


def _table(feed: Path, name: str, required: Columns) -> Iterator[Row]:
    source = f"{feed / name}"
    if feed.is_dir():
        return parse_table(read_bytes(feed / name), source, required)
    try:
        with zipfile.ZipFile(feed) as archive:
            # Zipping a folder puts the files one level down.
            members = [each for each in archive.namelist() if PurePosixPath(each).name == name]
            if not members:
                raise InputError(f"{feed}: has no {name}; is it a GTFS feed?")
            return parse_table(archive.read(min(members, key=len)), source, required)
    except (OSError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{feed}: not a zip file or a folder ({error})") from None
