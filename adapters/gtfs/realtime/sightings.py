"""A message's vehicle positions, as one sighting for each train."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from google.transit.gtfs_realtime_pb2 import FeedEntity, VehiclePosition

from adapters.gtfs.realtime.cross_check import CrossCheck
from adapters.gtfs.realtime.liveness import Dated, Dating
from adapters.gtfs.realtime.messages import seconds, text
from adapters.gtfs.realtime.names import Names
from adapters.gtfs.realtime.scope import Scope
from adapters.gtfs.realtime.tally import Tally, UnusableError, Unused

_OLD_S = 1800
# The units of one train do not report at the same instant.
_COUPLED_FOR_S = 60
_CONTRADICTED = "the vehicles' coordinates contradict their stops, so the times will be wrong"


@dataclass(frozen=True, slots=True)
class Sighting:
    train: str
    entity: str
    route: str
    trip_id: str
    trip: str
    label: str
    stop: str | None  # Where it stands or goes next. None, by coordinates, between stops.
    is_stopped: bool
    sequence: int | None
    dated: Dated


class Sightings:
    def __init__(self, scope: Scope, names: Names) -> None:
        self._scope = scope
        self._names = names
        self._dating = Dating()
        self._cross_check = CrossCheck()
        self._leaders: dict[tuple[str, str], tuple[str, float]] = {}  # By unit and trip.

    def read(
        self,
        entities: Sequence[tuple[FeedEntity, str]],
        now: float,
        trips: Mapping[str, str],
        tally: Tally,
    ) -> list[Sighting]:
        """`entities` come with their routes. `trips` has that of each train that is followed."""
        by_train = defaultdict(list)
        for entity, route in entities:
            try:
                sighting = self._sighting(entity, route, now)
                by_train[sighting.train].append(sighting)
            except UnusableError as error:
                tally.set_aside(error.reason, error.example)
        self._dating.forget_old(now)
        self._cross_check.keep_only({*by_train})
        if self._cross_check.has_failed:
            tally.doubts[_CONTRADICTED] = None
        chosen = []
        for train, sightings in by_train.items():
            chosen.append(self._current(sightings, trips.get(train)))
            for _ in sightings[1:]:
                tally.set_aside(Unused.LISTED_TWICE, train)
        return self._without_second_units(chosen, now, trips, tally)

    def _sighting(self, entity: FeedEntity, route: str, now: float) -> Sighting:
        vehicle = entity.vehicle
        train = self._names.train(entity.id, vehicle.vehicle, vehicle.trip)
        trip, (stop, is_stopped) = self._names.trip(vehicle.trip), self._place(vehicle)
        if stop and not self._scope.has(stop):
            raise UnusableError(Unused.OFF_LINE, stop)
        content = stop, is_stopped, vehicle.position.latitude, vehicle.position.longitude
        dated = self._dating.date((train, trip), content, seconds(vehicle.timestamp), now)
        if dated.stamp and now - dated.stamp > _OLD_S:
            raise UnusableError(Unused.OLD, train)
        if stop and self._scope.timetable and (known := self._scope.timetable.stops.get(stop)):
            self._cross_check.note(train, known, content[2:], is_stopped=is_stopped)
        has_sequence = vehicle.HasField("current_stop_sequence")
        return Sighting(
            train=train,
            entity=text(entity.id),
            route=route,
            trip_id=text(vehicle.trip.trip_id),
            trip=trip,
            label=self._names.label(vehicle.vehicle, vehicle.trip),
            stop=stop,
            is_stopped=is_stopped,
            sequence=vehicle.current_stop_sequence if has_sequence else None,
            dated=dated,
        )

    def _place(self, vehicle: VehiclePosition) -> tuple[str | None, bool]:
        scope, trip = self._scope, text(vehicle.trip.trip_id)
        is_stopped = vehicle.current_status == VehiclePosition.STOPPED_AT
        if stop := text(vehicle.stop_id):
            return stop, is_stopped
        has_sequence = vehicle.HasField("current_stop_sequence")
        if has_sequence and (call := scope.call(trip, vehicle.current_stop_sequence)):
            return call.stop, is_stopped
        place = vehicle.position.latitude, vehicle.position.longitude
        if not (has_sequence or any(place)):
            raise UnusableError(Unused.NO_PLACE)
        if not scope.timetable:
            raise UnusableError(Unused.ONLY_SEQUENCE if has_sequence else Unused.ONLY_COORDINATES)
        if not (any(place) and abs(place[0]) <= 90 and abs(place[1]) <= 180):
            raise UnusableError(Unused.UNKNOWN_TRIP, trip)
        near = scope.stop_near(trip, place)
        return near, near is not None

    def _without_second_units(
        self, sightings: list[Sighting], now: float, trips: Mapping[str, str], tally: Tally
    ) -> list[Sighting]:
        """Vehicles on one trip at one place are one train, which keeps the name that it has."""
        together = defaultdict(list)
        for each in sightings:
            if each.trip and each.stop:
                together[each.trip, each.stop].append(each.train)
        for (trip, _), units in together.items():
            if len(units) > 1:
                leader = min(units, key=lambda unit: (unit not in trips, unit))
                self._leaders |= {(unit, trip): (leader, now) for unit in units}
        listed = {each.train for each in sightings}
        self._leaders = {
            key: (leader, at)
            for key, (leader, at) in self._leaders.items()
            if key[0] in listed and (leader not in listed or now - at <= _COUPLED_FOR_S)
        }
        trains: dict[str, Sighting] = {}
        for each in sorted(sightings, key=lambda s: self._leader(s) != s.train):
            if self._leader(each) in trains:
                tally.set_aside(Unused.COUPLED)
            else:
                trains[self._leader(each)] = replace(each, train=self._leader(each))
        return [*trains.values()]

    def _leader(self, sighting: Sighting) -> str:
        return self._leaders.get((sighting.train, sighting.trip), (sighting.train, 0))[0]

    def _current(self, sightings: list[Sighting], followed_trip: str | None) -> Sighting:
        """Of a vehicle that is listed on its last or its next trip too."""
        return max(
            sightings,
            key=lambda each: (
                not each.dated.is_ahead,
                not (each.is_stopped and self._scope.is_end(each.trip_id, each.stop or "")),
                each.dated.changed_at,
                each.trip == followed_trip,
                each.dated.time,
                each.is_stopped,
            ),
        )
