"""What OpenTrack's stations, signals and routes are on the line, and so where its trains are."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from pydantic import Field

from adapters.opentrack.soap import Message
from schemas.errors import InputError, quote
from schemas.events import EventType
from schemas.fields import Document, Name
from schemas.layout import BRANCHES, TRUNK, BranchNumber, Layout, arrival, departure

# A route that is entered this soon after a departure is the one that leaves that platform.
_EXIT_ROUTE_WITHIN_S = 30
_TELLING = ("routeEntry", "signalPassed", "trainArrival", "trainDeparture", "trainPass")


class Map(Document):
    stations: dict[Name, Name | list[Name]] = Field(
        default_factory=dict, description="A station has a node for each direction."
    )
    signals: dict[Name, Name] = Field(default_factory=dict)
    routes: dict[Name, Name | None] = Field(
        default_factory=dict, description="The node that each leaves from, or null."
    )
    branches: dict[Name, BranchNumber] = Field(
        default_factory=dict, description="For each route from the divergence, where it leads."
    )


@dataclass(slots=True)
class _Trace:
    """What one course has shown."""

    is_at_origin: bool
    possible: list[int] = field(default_factory=list)  # The points where it may have been last.
    stopped_at: str | None = None
    left: tuple[int, float] | None = None  # Its last stop, and when.
    has_exit_route: bool = False
    first_route: str | None = None  # At its origin, it enters that before it departs.
    diverged_by: str | None = None


class Places:
    """Follows each course, since a station's id does not say which way the train faces."""

    def __init__(self, layout: Layout, names: Map) -> None:
        self._layout = layout
        self._stations = layout.named | {
            station: self._segments([nodes] if isinstance(nodes, str) else nodes)
            for station, nodes in names.stations.items()
        }
        self._signals = {signal: self._segments([node]) for signal, node in names.signals.items()}
        self.routes = {r: self._segments([n])[0] if n else None for r, n in names.routes.items()}
        self.routes |= dict.fromkeys(names.branches, layout.last[TRUNK])
        # None is for a route that has led to both.
        self.branches: dict[str, BranchNumber | None] = {**names.branches}
        self.unknown: set[str] = set()
        self._routes_after: dict[int, set[str]] = defaultdict(set)  # Up to the next stop.
        self._traces: dict[str, _Trace] = {}
        self._has_seen_start = False

    def station_of(self, segment: int) -> str:
        return next(name for name, found in reversed(self._stations.items()) if segment in found)

    def terminal_of(self, segment: int | None) -> int | None:
        """The node from which a course that ends here is followed by the next."""
        if segment is None or segment in self._layout.terminals:
            return segment
        onward = self._layout.nearing_terminal[self._layout.after(segment, 1)]
        is_same_station = onward in self._stations[self.station_of(segment)]
        return onward if is_same_station else None

    def routes_from(self, segment: int) -> list[str]:
        return [route for route, start in self.routes.items() if start == segment]

    def routes_ahead(self, segment: int | None) -> set[str]:
        """Those that a train needs next. A new course is probably at a terminal."""
        starts = self._layout.terminals if segment is None else [segment]
        return {r for at in starts for r in (*self.routes_from(at), *self._routes_after[at])}

    def routes_into(self, branch: int | None) -> list[str]:
        return [route for route, led_to in self.branches.items() if branch and led_to == branch]

    def start_run(self) -> None:
        self._traces, self._has_seen_start = {}, True

    def locate(self, message: Message) -> tuple[EventType, int] | None:
        """The arrival or the departure that a message stands for, once that is certain."""
        if message.name == "trainDeleted":
            self._traces.pop(message.train, None)
        if message.name == "trainCreated":
            self._traces[message.train] = _Trace(is_at_origin=True)
        if message.name not in _TELLING:
            return None
        trace = self._traces.setdefault(message.train, _Trace(self._has_seen_start))
        station, time = message.fields.get("stationID", ""), message.time or 0
        if message.name == "routeEntry":
            self._note_route(trace, message.fields.get("routeID", ""), time)
            return None
        if message.name == "signalPassed":
            segments = self._signals.get(message.fields.get("signalID", ""), [])
        elif message.name == "trainPass" and trace.stopped_at == station:
            return None  # It follows every stop, and does not mean that one was skipped.
        else:
            trace.stopped_at, trace.left = station, None
            segments = self._stations.get(station, [])
            self.unknown |= {station} - self._stations.keys()
        starts = trace.is_at_origin and message.name == "trainDeparture"
        if starts:
            segments = self._origins(segments, trace)
        trace.is_at_origin &= message.name == "signalPassed" and not segments

        arrives = message.name == "trainArrival"
        points = self._nearest(trace, [(arrival if arrives else departure)(s) for s in segments])
        if len(points) != 1:
            return None
        segment = points[0] // 2
        self._note_branch(trace, segment)
        if message.name == "trainDeparture":
            trace.left, trace.has_exit_route = (segment, time), False
            if starts and trace.first_route:
                self._note_route(trace, trace.first_route, time)
        return "arrival" if arrives else "departure", segment

    def _origins(self, segments: list[int], trace: _Trace) -> list[int]:
        by_route = [each for each in segments if each == self.routes.get(trace.first_route or "")]
        return by_route or [each for each in segments if each in self._layout.terminals] or segments

    def _nearest(self, trace: _Trace, points: list[int]) -> list[int]:
        """Of these, the ones that pass the fewest platforms from where the train may have been."""
        if len(points) > 1 and trace.possible:
            stops = {
                point: min(self._stops(start, point) for start in trace.possible)
                for point in points
            }
            points = [point for point in points if stops[point] == min(stops.values())]
        trace.possible = points or trace.possible
        return points

    def _stops(self, start: int, end: int) -> int:
        path = self._layout.path(start, end)
        if not path:
            return len(self._layout.nominal_s)
        return sum(self._layout.is_platform(point // 2) for point in path)

    def _note_route(self, trace: _Trace, route: str, time: float) -> None:
        if not route:
            return
        start = self.routes.setdefault(route, None)
        if trace.is_at_origin:
            trace.first_route = route
        if not trace.left:
            return
        segment, left_at = trace.left
        self._routes_after[segment].add(route)
        if start is None and not trace.has_exit_route and time - left_at <= _EXIT_ROUTE_WITHIN_S:
            start = self.routes[route] = segment
        trace.has_exit_route = True
        if start == self._layout.last[TRUNK]:
            trace.diverged_by = route

    def _note_branch(self, trace: _Trace, segment: int) -> None:
        part = self._layout.part_of[segment]
        if trace.diverged_by and part != TRUNK:
            route, trace.diverged_by = trace.diverged_by, None
            if self.branches.setdefault(route, BRANCHES[part - 1]) != part:
                self.branches[route] = None

    def _segments(self, nodes: Iterable[str]) -> list[int]:
        for node in nodes:
            if node not in self._layout.index:
                raise InputError(f"the map's node {quote(node)} is not in the line")
        return [self._layout.index[node] for node in nodes]
