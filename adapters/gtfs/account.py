"""What an import found and what it assumed, for a person to check."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

from adapters.gtfs.routes import Route
from adapters.gtfs.segments import Assumptions, Segments
from adapters.gtfs.shape import Y
from adapters.gtfs.stops import Station, metres
from adapters.gtfs.timetable import Timetable
from adapters.gtfs.usage import Usage

_NAMES_SHOWN = 8
_MANY_TURN_SHORT = 0.05
_UNEVEN = 0.6
_WIDE_M = 250


def found(y: Y[Station], segments: Segments) -> Iterator[str]:
    ends = f"{len(y.trunk)} stations from {y.trunk[-1].name} to {y.trunk[0].name}"
    if y.branches:
        one, another = (f"{len(arm) - 1} to {arm[-1].name}" for arm in y.branches)
        yield f"Found a trunk of {ends}, and branches of {one} and {another}."
    else:
        yield f"Found a line with no junction, of {ends}."
    arms = [y.trunk[::-1], *(arm[1:] for arm in y.branches)]
    titles = ("Trunk", "Branch 1", "Branch 2") if y.branches else ("Line",)
    for title, arm, part in zip(titles, arms, segments.parts, strict=True):
        minutes = sum(each["run_s"] + each["dwell_s"] for each in part) / 60
        yield f"  {title}, {minutes:.0f} min out and back: {' – '.join(s.name for s in arm)}"


def doubts(
    y: Y[Station], usage: Usage, timetable: Timetable, routes: Sequence[Route]
) -> Iterator[str]:
    """Where the service is not the plain Y that the advice takes it for."""
    onto = [usage.links[arm[0], arm[1]].runs for arm in y.branches]
    if sum(onto) and (share := max(onto) / sum(onto)) > _UNEVEN:
        busier = y.branches[onto.index(max(onto))][-1].name
        yield (
            f"Check: {share:.0%} of trains take the branch to {busier}. "
            "The advice aims at every second train."
        )
    for station, runs in usage.ends_at.most_common():
        if station not in y.terminals and runs >= _MANY_TURN_SHORT * usage.runs:
            yield (
                f"Check: {runs / usage.runs:.0%} of trips end at {station.name}. "
                "Trains that turn there are followed, but get no departure time."
            )
    called = Counter(
        route
        for stop in {stop for use in usage.links.values() for stop in use.arrives_at}
        for route in timetable.other_routes_at.get(stop, ())
    )
    modes = {each.mode for each in timetable.routes}
    if sharing := [each.name for each in routes if called[each.id] > 2 and each.mode in modes]:
        yield (
            f"Check: other routes call at the line's platforms ({_listed(sharing)}). "
            "The advice does not know of their trains."
        )
    places = defaultdict(list)
    for stop, station in timetable.stations.items():
        known = timetable.stops.get(stop)
        if station in y.places and known and known.place and not known.parent:
            places[station.name, station.id].append(known.place)
    if wide := [
        name
        for (name, _), each in places.items()
        if any(metres(*pair) > _WIDE_M for pair in combinations(each, 2))
    ]:
        yield (
            f"Check: stops over {_WIDE_M} m apart were taken for one station at {_listed(wide)}. "
            "If they are two, give each a parent_station."
        )
    names = Counter(station.name for station in y.places)
    if twice := [name for name, stations in names.items() if stations > 1]:
        yield f"Check: two stations are called {_listed(twice)}. Rename one before you plan demand."


def method(usage: Usage, segments: Segments, timetable: Timetable) -> Iterator[str]:
    if usage.off_line:
        names = _listed(station.name for station, _ in usage.off_line.most_common())
        yield f"Left out, as few trips call there or none comes back: {names}."
    if timetable.unread:
        cells = ", ".join(f"{count} in {column}" for column, count in timetable.unread.items())
        yield f"Left out cells that cannot be read: {cells}."
    if usage.interpolated:
        names = _listed(sorted(station.name for station in usage.interpolated))
        yield f"Interpolated the blank times at {names}."
    if segments.passed:
        yield f"Trains pass without stopping at {_listed(s.name for s in segments.passed)}."
    for start, end in segments.from_other_direction:
        yield f"Took the time from {start.name} to {end.name} from the other direction."
    if segments.shared:
        yield (
            f"A stop id that serves two nodes or more is an alias of each: "
            f"{_listed(segments.shared)}."
        )
    if spare := [stop for stops in segments.spare.values() for stop in stops]:
        yield f"Took platforms that these trips do not use as aliases: {_listed(spare)}."


def assumptions(assumed: Assumptions) -> Iterator[str]:
    blocks = f"a signal at least every {assumed.block_s:g} s" if assumed.block_s else "no signals"
    yield f"Assumed a dwell of {assumed.dwell_s:g} s wherever the feed has none (--dwell-s)."
    yield f"Assumed a turn-round of {assumed.turn_round_s:g} s at terminals (--turn-round-s)."
    yield f"Assumed a separation of {assumed.separation_s:g} s (--separation-s)."
    yield f"Assumed {blocks} between stations (--block-s)."


def _listed(names: Iterable[str]) -> str:
    every = [*dict.fromkeys(names)]
    more = f" and {len(every) - _NAMES_SHOWN} more" if len(every) > _NAMES_SHOWN else ""
    return ", ".join(every[:_NAMES_SHOWN]) + more
