"""A feed's stops, and the stations that they make."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations
from math import cos, dist, isfinite, radians
from pathlib import Path
from typing import NamedTuple

from adapters.gtfs.archive import rows

# With no parent station, stops are one station if they are this near, with or without one name.
NAMESAKES_WITHIN_M = 600
NEIGHBOURS_WITHIN_M = 80
_METRES_A_DEGREE = 111_200
_PLATFORM_WORDS = re.compile(
    r"[\s,(/–-]+(?:(?:in|out|north|south|east|west)bound|[nsew]b|(?:up|down)town"
    r"|(?:platform|track|quai|voie|gleis|spoor|binario|via|anden) ?\w{1,3}"
    r"|(?:to|towards|direction|dir\.|richtung) .*)(?: platform)?\)?$",
    re.IGNORECASE,
)

Place = tuple[float, float]  # Latitude and longitude.


class Stop(NamedTuple):
    id: str
    name: str
    parent: str = ""
    is_platform: bool = True
    place: Place | None = None


class Station(NamedTuple):
    id: str
    name: str


def read_stops(feed: Path) -> dict[str, Stop]:
    others = ("stop_name", "parent_station", "location_type", "stop_lat", "stop_lon")
    return {
        stop: Stop(stop, name or stop, parent, kind in ("", "0"), _place(latitude, longitude))
        for stop, name, parent, kind, latitude, longitude in rows(
            feed, "stops.txt", ["stop_id"], others
        )
    }


def metres(one: Place, another: Place) -> float:
    scale = cos(radians(one[0]))
    return _METRES_A_DEGREE * dist((one[0], one[1] * scale), (another[0], another[1] * scale))


def stations_of(stops: dict[str, Stop], patterns: Iterable[Sequence[str]]) -> dict[str, Station]:
    """For each stop that the patterns call at, and each other platform of its parent station."""
    patterns_at: dict[str, dict[int, int]] = defaultdict(dict)
    for number, pattern in enumerate(patterns):
        for place, stop in enumerate(pattern):
            patterns_at[stop][number] = place
    called = [stops.get(each) or Stop(each, each) for each in sorted(patterns_at)]

    def are_apart(one: Stop, another: Stop, by: int) -> bool:
        """Some trip calls at both, more than `by` calls apart."""
        ones, others = patterns_at[one.id], patterns_at[another.id]
        return any(abs(ones[n] - others[n]) > by for n in ones.keys() & others.keys())

    stations = {stop.id: _parent(stop, stops) or Station(stop.id, stop.name) for stop in called}
    for one, another in _candidates(called):
        if one.parent and another.parent:
            continue
        apart_m = metres(one.place, another.place) if one.place and another.place else None
        if _bare(one.name) == _bare(another.name):
            is_one = apart_m < NAMESAKES_WITHIN_M if apart_m else not are_apart(one, another, 1)
        else:
            is_one = not (one.parent or another.parent or are_apart(one, another, 0))
        if is_one:
            _join(stations, *sorted((one, another), key=lambda stop: not stop.parent))
    parents = {each.id: each for each in stations.values()}
    for each in stops.values():
        if each.is_platform and each.parent in parents:
            stations.setdefault(each.id, parents[each.parent])
    return stations


def _parent(stop: Stop, stops: dict[str, Stop]) -> Station | None:
    if not stop.parent:
        return None
    parent = stops.get(stop.parent) or Stop(stop.parent, stop.name)
    top = stops.get(parent.parent, parent)  # A boarding area's parent is a platform.
    return Station(top.id, top.name)


def _candidates(stops: list[Stop]) -> Iterable[tuple[Stop, Stop]]:
    """Pairs with one name, and then pairs that are next to each other."""
    by_name = defaultdict(list)
    for stop in stops:
        by_name[_bare(stop.name)].append(stop)
    for namesakes in by_name.values():
        yield from combinations(namesakes, 2)
    # Stops whose name has told their station are not joined to the next one along.
    lone = sorted((s.place, s) for [s, *others] in by_name.values() if s.place and not others)
    for number, (place, stop) in enumerate(lone):
        for other_place, other in lone[number + 1 :]:
            if (other_place[0] - place[0]) * _METRES_A_DEGREE > NEIGHBOURS_WITHIN_M:
                break
            if 0 < metres(place, other_place) < NEIGHBOURS_WITHIN_M:
                yield stop, other


def _join(stations: dict[str, Station], one: Stop, another: Stop) -> None:
    kept, gone = stations[one.id], stations[another.id]
    if kept == gone or (one.parent and gone.id != another.id and gone.name != kept.name):
        return
    is_named = one.parent or one.name == another.name
    joined = kept if is_named else Station(kept.id, _without_platform(kept.name))
    stations.update({stop: joined for stop, each in stations.items() if each in (kept, gone)})


def _without_platform(name: str) -> str:
    return _PLATFORM_WORDS.sub("", name) or name


def _bare(name: str) -> str:
    return "".join(filter(str.isalnum, _without_platform(name).casefold()))


def _place(latitude: str, longitude: str) -> Place | None:
    try:
        place = float(latitude), float(longitude)
    except ValueError:
        return None
    return place if any(place) and all(map(isfinite, place)) else None


def name_of(station: Station) -> str:
    return station.name
