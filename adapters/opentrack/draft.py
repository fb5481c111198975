"""Drafts a map from a recorded run, by laying the trains' stations along the line's."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby

from adapters.gtfs.shape import find_y
from adapters.opentrack.mapping import Map, Places
from adapters.opentrack.soap import Message
from control.analysis.flows import Stations
from schemas.errors import InputError
from schemas.layout import TRUNK, Layout, arrival, departure

# A signal that is passed this close to a departure is the platform's own.
_EXIT_SIGNAL_WITHIN_S = 5


def draft_map(layout: Layout, messages: Sequence[Message]) -> tuple[Map, list[str]]:
    """The map, and what to check in it."""
    stations, notes = _stations(layout, messages)
    places = Places(layout, Map(stations={**stations}))
    signals: dict[str, int] = {}
    since_stop: dict[str, tuple[int, float, list[str]]] = {}
    for message in messages:
        train, time = message.train, message.time or 0
        if message.name == "simStarted":
            places.start_run()
            since_stop.clear()
        elif message.name in ("trainCreated", "trainDeleted"):
            places.locate(message)
            since_stop.pop(train, None)
        elif message.name == "signalPassed" and train in since_stop:
            if time - since_stop[train][1] > _EXIT_SIGNAL_WITHIN_S:
                since_stop[train][2].append(message.fields.get("signalID", ""))
        elif found := places.locate(message):
            kind, segment = found
            if kind == "departure":
                since_stop[train] = segment, time, []
            elif train in since_stop:
                start, _, passed = since_stop.pop(train)
                between = (layout.path(departure(start), arrival(segment)) or [])[1::2]
                if len(between) == len(passed):
                    signals.update(zip(passed, (point // 2 for point in between), strict=True))

    nodes = [segment.node for segment in layout.segments]
    for gate in layout.gate.values():
        if not places.routes_from(gate):
            notes.append(
                f"No route was seen to leave {nodes[gate]}; add it, or the order cannot be held."
            )
    branches = {route: branch for route, branch in places.branches.items() if branch}
    return Map(
        stations={**stations},
        signals={signal: nodes[segment] for signal, segment in signals.items()},
        routes={r: None if start is None else nodes[start] for r, start in places.routes.items()},
        branches=branches,
    ), notes


def _stations(
    layout: Layout, messages: Sequence[Message]
) -> tuple[dict[str, list[str]], list[str]]:
    calls: dict[tuple[int, str, int], list[str]] = defaultdict(list)
    run, lives = 0, Counter[str]()  # An id comes again in each run, and may do so within one.
    for message in messages:
        run += message.name == "simStarted"
        lives[message.train] += message.name == "trainDeleted"
        if message.name in ("trainArrival", "trainDeparture") and "stationID" in message.fields:
            calls[run, message.train, lives[message.train]].append(message.fields["stationID"])
    seen, known = sorted({each for called in calls.values() for each in called}), Stations(layout)
    if not seen:
        raise InputError("the recording has no arrivals; switch on OpenTrack's Timetable messages")

    def nodes(platforms: list[int]) -> list[str]:
        return [layout.segments[platform].node for platform in platforms]

    if all(map(known.knows, seen)):
        return {
            each: [each] if each in layout.index else nodes(known.platforms(each)) for each in seen
        }, []
    y = find_y(Counter(tuple(trip) for each in calls.values() for trip in _one_way_trips(each)))
    # The line's stations, like the Y's arms, from the junction outwards.
    arms = [
        [
            *dict.fromkeys(
                tuple(known.platforms(layout.segments[each].node))
                for each in reversed(span)
                if layout.is_platform(each)
            )
        ]
        for span in layout.spans
    ]
    for branch in arms[1:]:
        branch[:] = dict.fromkeys([arms[TRUNK][0], *branch])
    arms[1:] = sorted(arms[1:], key=len)
    found = [y.trunk, *y.branches]
    if [*map(len, found)] != [*map(len, arms)]:
        raise InputError(
            f"the recording's arms have {[*map(len, found)]} stations, "
            f"and the line's {[*map(len, arms)]}; "
            "record a whole lap, or write the map's stations yourself"
        )
    notes = ["Stations were matched by their order along the line; check a few."]
    if len(arms[1]) == len(arms[2]):
        notes.append("The branches are equally long, so they may have been swapped.")
    return {
        station: nodes([*platforms])
        for ids, arm in zip(found, arms, strict=True)
        for station, platforms in zip(ids, arm, strict=True)
    }, notes


def _one_way_trips(calls: list[str]) -> list[list[str]]:
    trips: list[list[str]] = [[]]
    for station, _ in groupby(calls):
        if station in trips[-1]:
            trips.append([trips[-1][-1]])
        trips[-1].append(station)
    return trips
