"""A line file from a timetable."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from adapters.calibration import limits_note
from adapters.gtfs import account
from adapters.gtfs.journeys import journeys, patterns
from adapters.gtfs.routes import choose, read_routes
from adapters.gtfs.segments import Assumptions, Segments
from adapters.gtfs.shape import NotAYError, Y, find_straight, find_y
from adapters.gtfs.stops import Station, name_of
from adapters.gtfs.survey import as_part_of_a_y, offer
from adapters.gtfs.timetable import Timetable, Trip, read_timetable
from adapters.gtfs.usage import Usage
from schemas.errors import InputError, explain, quote
from schemas.line import Limits, Line


@dataclass(frozen=True)
class Choice:
    """Which of a feed's trips make the line."""

    routes: Sequence[str]
    day: str | None = None
    without: Sequence[str] = ()  # Stops or stations: trips that call there are left out.


class Imported(NamedTuple):
    line: Line
    notes: list[str]
    timetable: Timetable


def import_line(feed: Path, choice: Choice, assumed: Assumptions) -> Imported:
    routes = read_routes(feed)
    if not choice.routes:
        raise InputError(f"choose a line with --route. {offer(feed, routes, choice.day, ())}")
    timetable = read_timetable(feed, choose(routes, choice.routes), choice.day)
    try:
        trips, y = _shape(timetable, choice)
    except NotAYError as error:
        raise NotAYError(
            f"{error}. Several --route options make one line, and --day or --without-stop leaves "
            f"trips out.\n{offer(feed, routes, choice.day, timetable.routes)}"
        ) from None
    usage = Usage(y, journeys(timetable, trips))
    segments = Segments(timetable, y, usage, assumed)
    line = _line(timetable, y, segments, headway_s := usage.headway_s)
    days = f"on {choice.day}" if choice.day else "each counted for the days that it runs (--day)"
    notes = [
        *account.found(y, segments),
        *account.doubts(y, usage, timetable, routes),
        f"Run times are means over {len(trips):,} trips, {days}, without the odd ones.",
        *account.method(usage, segments, timetable),
        *account.assumptions(assumed),
        limits_note(line, headway_s),
    ]
    if not y.branches and timetable.other_routes_at:
        notes += as_part_of_a_y(feed, routes, choice.day, timetable.routes)
    return Imported(line, notes, timetable)


def _shape(timetable: Timetable, choice: Choice) -> tuple[list[Trip], Y[Station]]:
    barred = _stops_called(timetable, choice.without)
    trips = [
        trip
        for trip in timetable.trips.values()
        if trip.runs and barred.isdisjoint(call.stop for call in trip.calls)
    ]
    # An id brings its namesakes along, and in some feeds those are other lines.
    choices = [trips, [trip for trip in trips if trip.route in choice.routes]]
    refusals = []
    for chosen in choices:
        try:
            return chosen, find_y(patterns(timetable, chosen), name_of)
        except NotAYError as refusal:
            refusals.append(refusal)
    for chosen in choices:
        if straight := find_straight(patterns(timetable, chosen), name_of):
            return chosen, straight
    raise refusals[0]


def _stops_called(timetable: Timetable, names: Collection[str]) -> set[str]:
    stops = set()
    for name in names:
        named = {
            stop
            for stop, station in timetable.stations.items()
            if name.casefold() in (stop.casefold(), station.id.casefold(), station.name.casefold())
        }
        if not named:
            raise InputError(f"--without-stop: the route has no stop with id or name {quote(name)}")
        stops |= named
    return stops


def _line(timetable: Timetable, y: Y[Station], segments: Segments, headway_s: float | None) -> Line:
    trunk, *branches = segments.parts
    fields = {
        "name": " + ".join(dict.fromkeys(route.name for route in timetable.routes))[:200],
        **({"timezone": timetable.timezone} if timetable.timezone else {}),
        **({"limits": Limits.for_headway(headway_s).model_dump()} if headway_s else {}),
        "trunk": trunk,
        "branches": [
            {"name": arm[-1].name, "segments": part}
            for arm, part in zip(y.branches, branches, strict=True)
        ],
    }
    try:
        return Line.model_validate(fields)
    except ValidationError as error:
        raise InputError(
            f"the feed does not make a valid line: {explain(error.errors())}"
        ) from None
