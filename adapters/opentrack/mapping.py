"""What OpenTrack's stations, signals and routes are on the line, and so where its trains are."""

from collections.abc import Iterable

from pydantic import Field

from adapters.opentrack.soap import Message
from schemas.errors import InputError, quote
from schemas.events import EventType
from schemas.fields import Document, Name
from schemas.layout import Layout, arrival, departure

# A route that is entered this soon after a departure is the one that leaves that platform.
_EXIT_ROUTE_WITHIN_S = 30


class Map(Document):
    stations: dict[Name, Name | list[Name]] = Field(
        default_factory=dict, description="A station has a node for each direction."
    )
    signals: dict[Name, Name] = Field(default_factory=dict)
    routes: dict[Name, Name | None] = Field(
        default_factory=dict, description="The node that each leaves from, or null."
    )


class Places:
    """Follows each train, since a station's id does not say which way the train faces."""

    def __init__(self, layout: Layout, names: Map) -> None:
        self._layout = layout
        self._stations = layout.named | {
            station: self._segments([nodes] if isinstance(nodes, str) else nodes)
            for station, nodes in names.stations.items()
        }
        self._signals = {signal: self._segments([node]) for signal, node in names.signals.items()}
        self.routes = {r: self._segments([n])[0] if n else None for r, n in names.routes.items()}
        self.unknown: set[str] = set()
        self._possible: dict[str, list[int]] = {}  # The points where each train may have been last.
        self._stopped_at: dict[str, str] = {}
        self._left: dict[str, tuple[int, float]] = {}

    def station_of(self, segment: int) -> str:
        return next(name for name, found in reversed(self._stations.items()) if segment in found)

    def routes_from(self, segment: int) -> list[str]:
        return [route for route, start in self.routes.items() if start == segment]

    def forget(self, train: str) -> None:
        for known in (self._possible, self._stopped_at, self._left):
            known.pop(train, None)

    def locate(self, message: Message) -> tuple[EventType, int] | None:
        """The arrival or the departure that a message stands for, once that is certain."""
        train, station = message.train, message.fields.get("stationID", "")
        if message.name == "routeEntry":
            self._learn_route(message)
        if message.name == "signalPassed":
            segments = self._signals.get(message.fields.get("signalID", ""), [])
        elif message.name in ("trainArrival", "trainDeparture", "trainPass"):
            if message.name == "trainPass" and self._stopped_at.get(train) == station:
                return None  # It follows every stop, and does not mean that one was skipped.
            self._stopped_at[train] = station
            self._left.pop(train, None)
            segments = self._stations.get(station, [])
            self.unknown |= {station} - self._stations.keys()
        else:
            return None

        arrives = message.name == "trainArrival"
        points = self._nearest(
            train, [(arrival if arrives else departure)(each) for each in segments]
        )
        if len(points) != 1:
            return None
        if message.name == "trainDeparture":
            self._left[train] = points[0] // 2, message.time or 0
        return "arrival" if arrives else "departure", points[0] // 2

    def _nearest(self, train: str, points: list[int]) -> list[int]:
        """Of these, the ones that pass the fewest platforms from where the train may have been."""
        if len(points) > 1 and train in self._possible:
            stops = {
                point: min(self._stops(start, point) for start in self._possible[train])
                for point in points
            }
            points = [point for point in points if stops[point] == min(stops.values())]
        if points:
            self._possible[train] = points
        return points

    def _stops(self, start: int, end: int) -> int:
        path = self._layout.path(start, end)
        if not path:
            return len(self._layout.nominal_s)
        return sum(self._layout.is_platform(point // 2) for point in path)

    def _learn_route(self, message: Message) -> None:
        route, left = message.fields.get("routeID"), self._left.pop(message.train, None)
        if route and self.routes.get(route) is None:
            is_exit = left and (message.time or 0) - left[1] <= _EXIT_ROUTE_WITHIN_S
            self.routes[route] = left[0] if left and is_exit else None

    def _segments(self, nodes: Iterable[str]) -> list[int]:
        for node in nodes:
            if node not in self._layout.index:
                raise InputError(f"the map's node {quote(node)} is not in the line")
        return [self._layout.index[node] for node in nodes]
