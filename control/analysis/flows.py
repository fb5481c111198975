"""Passengers on a line: from trips between stations, or counts at platforms, to loads."""

import unicodedata
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

from schemas.analysis import Period
from schemas.errors import InputError, quote
from schemas.layout import TRUNK, Layout


@dataclass(frozen=True)
class Flows:
    """Passengers in one period, by segment."""

    boardings: list[float]
    alightings: list[float]
    loads: list[float]
    legs: dict[tuple[int, int], float] = field(default_factory=dict)  # Of those given as trips.


class Stations:
    """The platforms of each station, and the services: to and from each far terminal."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.terminals = _terminals(layout)
        hub, trunk = self.terminals[TRUNK], layout.spans[TRUNK]
        # Towards the trunk's terminal, and away from it, for each of the others.
        self.inbound, self.outbound = {}, {}
        for number, terminal in enumerate(self.terminals[1:], 1):
            lap = [*trunk, *(layout.spans[number] if layout.branches else ())]
            lap = [*lap[hub:], *lap[: hub + 1]]
            turn = lap.index(terminal)
            self.outbound[number], self.inbound[number] = lap[: turn + 1], lap[turn:]
        self._platforms: dict[str, list[int]] = defaultdict(list)
        for index, segment in enumerate(layout.segments):
            if layout.is_platform(index):
                self._platforms[_plain(segment.name or segment.node)].append(index)

    def knows(self, station: str) -> bool:
        return station in self._layout.index or _plain(station) in self._platforms

    def platforms(self, station: str) -> list[int]:
        """By the station's name, or by the id of any of its nodes."""
        name = station
        if station in self._layout.index:
            segment = self._layout.segments[self._layout.index[station]]
            name = segment.name or segment.node
        if _plain(name) not in self._platforms:
            raise InputError(
                f"{quote(station)} is not a station of this line; use its name or node"
            )
        return self._platforms[_plain(name)]

    def facing(self, station: str, *, outbound: bool, boarding: bool) -> list[int]:
        """Where passengers of one direction board or alight. A junction may have two such."""
        found = set()
        for service in (self.outbound if outbound else self.inbound).values():
            calls = [each for each in service if each in self.platforms(station)]
            found.update(calls[-1:] if boarding else calls[:1])
        return sorted(found)

    def legs(self, origin: str, destination: str) -> list[list[tuple[int, int]]]:
        """The ways to go, each a list of (board, alight). Between branches, with one change."""
        origins, destinations = self.platforms(origin), self.platforms(destination)
        services = [*self.inbound.values(), *self.outbound.values()]
        direct = {leg for service in services if (leg := _leg(service, origins, destinations))}
        if direct:
            return [[leg] for leg in sorted(direct)]
        for inbound in self.inbound.values():
            for node in filter(self._layout.is_platform, inbound):
                change = self.platforms(self._layout.segments[node].node)
                for outbound in self.outbound.values():
                    first, then = (
                        _leg(inbound, origins, change),
                        _leg(outbound, change, destinations),
                    )
                    if first and then:
                        return [[first, then]]
        raise InputError(
            f"no way leads from {quote(origin)} to {quote(destination)}; "
            "give a station's platforms in both directions the same name"
        )


def flows(layout: Layout, stations: Stations, period: Period) -> Flows:
    boardings, alightings = ([0.0] * len(layout.segments) for _ in range(2))
    for counts, given in ((boardings, period.boardings), (alightings, period.alightings)):
        for node, passengers in given.items():
            if node not in layout.index or not layout.is_platform(layout.index[node]):
                raise InputError(f"{period.name}: {quote(node)} is not a platform of this line")
            counts[layout.index[node]] += passengers
    legs: dict[tuple[int, int], float] = defaultdict(float)
    for trips in period.trips:
        if trips.passengers and stations.platforms(trips.origin) != stations.platforms(
            trips.destination
        ):
            ways = stations.legs(trips.origin, trips.destination)
            for board, alight in (leg for way in ways for leg in way):
                legs[board, alight] += trips.passengers / len(ways)
    for (board, alight), passengers in legs.items():
        boardings[board] += passengers
        alightings[alight] += passengers
    return Flows(boardings, alightings, _loads(layout, stations, boardings, alightings), legs)


def _loads(layout: Layout, stations: Stations, on: list[float], off: list[float]) -> list[float]:
    """Counted from the far terminals, where trains are empty."""
    loads = [0.0] * len(on)
    for service in stations.inbound.values():
        # The trunk's passengers are shared out between the services.
        aboard = 0.0
        for node, onward in pairwise(service):
            change = on[node] - (off[node] if node != service[0] else 0.0)
            aboard += change / (len(stations.inbound) if layout.part_of[node] == TRUNK else 1)
            loads[onward] += aboard
    aboard, outbound = 0.0, stations.outbound[1]
    for node, onward in pairwise(outbound):
        if layout.part_of[onward] == TRUNK:
            aboard += on[node] - (off[node] if node != outbound[0] else 0.0)
            loads[onward] = aboard
    # Counts do not say who is bound for which branch, so its outbound load is counted back.
    for branch in layout.branches:
        terminal, start = stations.terminals[branch], layout.first[branch]
        changes = (off[node] - on[node] for node in range(terminal - 1, start - 1, -1))
        loads[start : terminal + 1] = [*accumulate(changes, initial=off[terminal])][::-1]
    return [max(0.0, load) for load in loads]


def _leg(service: list[int], origins: list[int], destinations: list[int]) -> tuple[int, int] | None:
    board = None
    for node in service:
        if node in origins:
            board = node
        elif node in destinations and board is not None:
            return board, node
    return None


def _terminals(layout: Layout) -> list[int]:
    """The trunk's, and then the far ones. With no junction, the file's last comes first."""
    if layout.branches:
        return [_terminal(layout, part) for part in range(3)]
    if len(layout.terminals) != 2:
        raise InputError(
            f"`terminal` is set at {len(layout.terminals)} of the line's segments; to place "
            "passengers, set it at the two ends and nowhere else. A ring has none, and no plan"
        )
    return [each for each in reversed(layout.in_file_order) if each in layout.terminals]


def _terminal(layout: Layout, part: int) -> int:
    terminals = [each for each in layout.spans[part] if layout.is_terminal(each)]
    if len(terminals) != 1:
        raise InputError(
            f"{layout.part_name(part)} has {len(terminals)} terminals; "
            "to place passengers, mark exactly one segment of each part as `terminal`"
        )
    return terminals[0]


def _plain(name: str) -> str:
    """Without case, accents, spaces or punctuation, which differ from file to file."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold()))) or name
