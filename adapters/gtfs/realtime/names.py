"""What to call a train. An entity's id is the last resort: many feeds number them afresh."""

from collections import Counter
from collections.abc import Iterable

from google.transit.gtfs_realtime_pb2 import TripDescriptor, VehicleDescriptor

from adapters.gtfs.realtime.messages import text
from adapters.gtfs.realtime.scope import Scope
from adapters.gtfs.realtime.tally import UnusableError, Unused
from schemas.limits import NAME_CHARACTERS


class Names:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._repeated: set[str] = set()
        self._placeholders = {"", "-", "-1", "n/a", "none", "null", "unknown"}

    def note_vehicles(self, vehicles: Iterable[VehicleDescriptor]) -> None:
        """A vehicle may be listed on two trips, but an id on more stands for any unknown one."""
        counts = Counter(text(each.id).casefold() for each in vehicles)
        self._placeholders |= {name for name, count in counts.items() if count > 1 + (name != "0")}

    def note(self, trips: Iterable[TripDescriptor]) -> None:
        """Trips that run at a frequency share an id, and differ by their start."""
        runs = {(text(each.trip_id), each.start_time) for each in trips if each.start_time}
        counts = Counter(name for name, _ in runs)
        self._repeated |= {name for name, count in counts.items() if count > 1}

    def trip(self, trip: TripDescriptor) -> str:
        name, known = text(trip.trip_id), self._scope.trip(text(trip.trip_id))
        if not name and trip.start_time:
            return f"{text(trip.route_id)} {trip.direction_id} {text(trip.start_time)}"
        is_repeated = name in self._repeated or (known and known.starts_s)
        return f"{name} {text(trip.start_time)}".strip() if is_repeated else name

    def train(self, entity_id: str, vehicle: VehicleDescriptor, trip: TripDescriptor) -> str:
        name = self._vehicle(vehicle) or self.trip(trip) or text(vehicle.label) or text(entity_id)
        if not 0 < len(name) <= NAME_CHARACTERS:
            raise UnusableError(Unused.NO_ID)
        return name

    def label(self, vehicle: VehicleDescriptor, trip: TripDescriptor) -> str:
        """Where trains go by their trips, the timetable's block shows which follow each other."""
        known = self._scope.trip(text(trip.trip_id))
        is_by_block = known and not known.starts_s and not self._vehicle(vehicle)
        return text(vehicle.label) or (known.block if known and is_by_block else "")

    def _vehicle(self, vehicle: VehicleDescriptor) -> str:
        return "" if text(vehicle.id).casefold() in self._placeholders else text(vehicle.id)
