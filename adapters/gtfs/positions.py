"""GTFS-Realtime vehicle positions as events: only a change of stop or status is news."""

from collections.abc import Collection
from dataclasses import dataclass

from google.protobuf.message import DecodeError
from google.transit.gtfs_realtime_pb2 import FeedHeader, FeedMessage, VehiclePosition
from pydantic import ValidationError

from schemas.errors import InputError
from schemas.events import Event, EventType
from schemas.fields import moment

# A feed is fresh while its own time, and its newest vehicle's, are this recent.
FRESH_S = 90
GONE_AFTER_S = 300
_LATEST = 2**35


@dataclass(slots=True)
class _Vehicle:
    stop: str
    is_stopped: bool
    time: int
    listed_at: int


class Positions:
    def __init__(self, stops: Collection[str] | None = None, routes: Collection[str] = ()) -> None:
        """Without `stops` or `routes`, every vehicle is followed."""
        self._stops = stops
        self._routes = routes
        self._vehicles: dict[str, _Vehicle] = {}
        self._feed_time = 0

    def events(self, data: bytes, wall_time: float | None = None) -> list[Event]:
        """`wall_time` is for a live feed, whose age can be judged."""
        message = _parsed(data)
        vehicles = [
            (e.vehicle.vehicle.id or e.id, e.vehicle)
            for e in message.entity
            if self._is_ours(e.vehicle)
        ]
        newest = max((vehicle.timestamp for _, vehicle in vehicles), default=0)
        feed_time = message.header.timestamp or newest
        if not 0 < feed_time < _LATEST:
            raise InputError("the message has no timestamp in seconds, so its events have no time")

        changes = [
            each for name, vehicle in vehicles for each in self._follow(name, vehicle, feed_time)
        ]
        is_fresh = (
            feed_time != self._feed_time
            and max(feed_time, wall_time or 0) - (newest or feed_time) <= FRESH_S
        )
        self._feed_time = feed_time
        if is_fresh and message.header.incrementality == FeedHeader.FULL_DATASET:
            for name in [
                n for n, v in self._vehicles.items() if feed_time - v.listed_at > GONE_AFTER_S
            ]:
                changes.append((feed_time, "withdrawal", name, None))
                del self._vehicles[name]
        if is_fresh:
            changes.append((feed_time, "heartbeat", None, None))
        try:
            return [
                Event(time=moment(time), type=kind, train=train, node=stop)
                for time, kind, train, stop in sorted(changes, key=lambda change: change[0])
            ]
        except ValidationError:
            raise InputError(
                "a vehicle's or a stop's id is empty, or over 200 characters"
            ) from None

    def _is_ours(self, vehicle: VehiclePosition) -> bool:
        return (
            bool(vehicle.stop_id)
            and vehicle.timestamp < _LATEST
            and (self._stops is None or vehicle.stop_id in self._stops)
            and (not self._routes or vehicle.trip.route_id in self._routes)
        )

    def _follow(
        self, name: str, vehicle: VehiclePosition, feed_time: int
    ) -> list[tuple[int, EventType, str | None, str | None]]:
        time, stop = vehicle.timestamp or feed_time, vehicle.stop_id
        is_stopped = vehicle.current_status == VehiclePosition.STOPPED_AT
        before = self._vehicles.get(name)
        if before and time < before.time:
            before.listed_at = feed_time
            return []
        # Positions wobble at a platform: a stay lasts until the vehicle heads for another stop.
        was_stopped_here = bool(before and before.is_stopped and before.stop == stop)
        self._vehicles[name] = _Vehicle(stop, is_stopped or was_stopped_here, time, feed_time)
        changes: list[tuple[int, EventType, str | None, str | None]] = []
        if before and before.stop != stop and before.is_stopped:
            changes.append((time, "departure", name, before.stop))
        if is_stopped and not was_stopped_here:
            changes.append((time, "arrival", name, stop))
        return changes


def _parsed(data: bytes) -> FeedMessage:
    message = FeedMessage()
    try:
        message.ParseFromString(data)
    except DecodeError:
        message.Clear()
    if not message.HasField("header"):
        raise InputError(
            "not a GTFS-Realtime message; use the protobuf feed, not JSON or a web page"
        )
    return message
