"""What the line, the timetable and the chosen routes say of a vehicle. Each may be missing."""

from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise

from google.transit.gtfs_realtime_pb2 import TripDescriptor

from adapters.gtfs.realtime.messages import text
from adapters.gtfs.realtime.tally import UnusableError, Unused
from adapters.gtfs.stops import Place, metres
from adapters.gtfs.timetable import Call, Timetable, Trip
from schemas.layout import BRANCHES, TRUNK, Layout
from schemas.limits import NAME_CHARACTERS, TRAINS

AT_STOP_WITHIN_M = 120


class Scope:
    def __init__(
        self,
        routes: Collection[str] = (),
        timetable: Timetable | None = None,
        layout: Layout | None = None,
    ) -> None:
        """With no `routes`, all are followed. The `timetable` is theirs."""
        self.timetable = timetable
        self._layout = layout
        self._routes = {each.casefold() for each in routes}
        self._other_routes = {*timetable.other_trips.values()} if timetable else set()
        self._added: dict[str, str] = {}  # The routes of trips that the timetable lacks.
        trips = timetable.trips.values() if timetable else ()
        patterns = {tuple(call.stop for call in trip.calls): trip.route for trip in trips}
        self._route_at = {stop: route for stops, route in patterns.items() for stop in stops}
        self._endings = [[*stops[-2:]] for stops in patterns]
        self._next: set[tuple[object, object]] = {
            *(_neighbours(layout) if layout else ()),
            *(pair for stops in patterns for pair in pairwise(map(self._station, stops))),
        }
        if timetable and routes:
            self._routes |= {each.id.casefold() for each in timetable.routes}

    def trip(self, trip_id: str) -> Trip | None:
        return self.timetable.trips.get(trip_id) if self.timetable else None

    def route(self, trip: TripDescriptor, stops: Sequence[str]) -> str:
        """Empty where neither the feed nor the timetable says. `stops` are those that it lists."""
        name, given, timetable = text(trip.trip_id), text(trip.route_id), self.timetable
        if (known := self.trip(name)) and given not in self._other_routes:
            return known.route
        if given or not timetable:
            return given
        return timetable.other_trips.get(name) or self._route_of_added(name, stops)

    def _route_of_added(self, name: str, stops: Sequence[str]) -> str:
        """It is ours if it ends as one of our trips does, or calls where only they do."""
        assert self.timetable
        route = self._added.pop(name, "")
        if not route and stops and all(each in self._route_at for each in stops):
            is_ours_alone = any(each not in self.timetable.other_routes_at for each in stops)
            route = self._route_at[stops[-1]] * (is_ours_alone or stops[-2:] in self._endings)
        if route and name:
            self._added[name] = route
            if len(self._added) > TRAINS:
                del self._added[next(iter(self._added))]
        return route

    def check_route(self, route: str, *, feed_has_routes: bool) -> bool:
        """Raises if it is not ours. False where nothing in the message could tell."""
        if not self._routes or route.casefold() in self._routes:
            return True
        if route:
            raise UnusableError(Unused.OTHER_ROUTE, route)
        if feed_has_routes:
            raise UnusableError(Unused.UNKNOWN_ROUTE)
        return False

    def is_shuttle(self, trip_id: str) -> bool:
        """It runs only between the junction and a branch, and so takes no turn there."""
        trip, layout = self.trip(trip_id), self._layout
        if not (trip and layout):
            return False
        junction = {layout.station_name(each) for each in layout.last}
        calls = [layout.named.get(call.stop, ()) for call in trip.calls]
        away = [n for nodes in calls for n in nodes if layout.station_name(n) not in junction]
        ends = {layout.station_name(n) for n in (*calls[0], *calls[-1])}
        return bool(ends & junction) and all(layout.part_of[n] != TRUNK for n in away)

    def is_terminal(self, stop: str) -> bool:
        layout = self._layout
        return bool(layout and any(n in layout.terminals for n in layout.named.get(stop, ())))

    def is_end(self, trip_id: str, stop: str) -> bool:
        trip = self.trip(trip_id)
        return self.is_same_place(trip.calls[-1].stop, stop) if trip else self.is_terminal(stop)

    def has(self, stop: str) -> bool:
        return stop in self._layout.index if self._layout else len(stop) <= NAME_CHARACTERS

    def call(self, trip_id: str, sequence: int) -> Call | None:
        trip = self.trip(trip_id)
        return next((c for c in trip.calls if c.sequence == sequence), None) if trip else None

    def stop_near(self, trip_id: str, place: Place) -> str | None:
        """Of the trip's own stops; or, as the direction is then not known, a station."""
        assert self.timetable
        trip, stations, stops = self.trip(trip_id), self.timetable.stations, self.timetable.stops
        candidates = (
            stops.get(each) for each in ([c.stop for c in trip.calls] if trip else stations)
        )
        apart_m, stop = min(
            ((metres(each.place, place), each.id) for each in candidates if each and each.place),
            default=(None, ""),
        )
        if apart_m is None:
            raise UnusableError(Unused.UNKNOWN_TRIP, trip_id)
        if apart_m > AT_STOP_WITHIN_M:
            return None
        station = stations[stop]
        if not trip and station.id in stations and [*stations.values()].count(station) > 1:
            raise UnusableError(Unused.UNKNOWN_TRIP, trip_id)
        return stop if trip else station.id

    def is_same_place(self, one: str, another: str) -> bool:
        return not self._places(one).isdisjoint(self._places(another))

    def is_next(self, one: str, another: str) -> bool | None:
        """With no stop between. None where there is nothing to tell by."""
        if not self._next:
            return None
        return any((a, b) in self._next for a in self._places(one) for b in self._places(another))

    def destination(self, trip_id: str, last_listed: str = "") -> str:
        """A stop that tells the line which branch the train is bound for."""
        trip = self.trip(trip_id)
        stop = last_listed or (trip.calls[-1].stop if trip else "")
        is_number = stop in map(str, BRANCHES)  # It would be taken for a branch's.
        if not self._layout:
            return "" if is_number else stop
        parts = {self._layout.part_of[each] for each in self._layout.named.get(stop, ())}
        if len(parts) != 1:
            return ""
        return str(parts.pop() or "") if is_number else stop

    def _places(self, stop: str) -> set[object]:
        return {*self._layout.named.get(stop, [stop])} if self._layout else {self._station(stop)}

    def _station(self, stop: str) -> str:
        station = self.timetable.stations.get(stop) if self.timetable else None
        return station.id if station else stop


def _neighbours(layout: Layout) -> Iterable[tuple[int, int]]:
    """Each node, with each that follows it up to the next platform."""
    for start in range(len(layout.segments)):
        for branch in BRANCHES:
            segment = start
            for _ in layout.segments:
                segment = layout.after(segment, branch)
                yield start, segment
                if layout.is_platform(segment):
                    break
