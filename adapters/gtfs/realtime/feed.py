"""The messages of one feed or of several, as events."""

from collections import defaultdict
from math import inf
from typing import Literal, NamedTuple

from google.transit.gtfs_realtime_pb2 import FeedEntity, FeedHeader, FeedMessage

from adapters.gtfs.realtime.liveness import FRESH_S
from adapters.gtfs.realtime.messages import has_positions, stops_in, text, time_of
from adapters.gtfs.realtime.names import Names
from adapters.gtfs.realtime.positions import Positions
from adapters.gtfs.realtime.scope import Scope
from adapters.gtfs.realtime.sightings import Sightings
from adapters.gtfs.realtime.step import Movement, Source, Step
from adapters.gtfs.realtime.tally import Tally, UnusableError, Unused
from adapters.gtfs.realtime.trip_updates import TripUpdates
from schemas.errors import InputError
from schemas.events import Event
from schemas.fields import moment

GONE_AFTER_S = 300
# A message that is older than the last by less than this has come from a cache.
_CACHED_S = 600
_UNCHECKED = "none shows its route, so --route has no effect without the timetable (--gtfs)"
_BY_TRIP = (
    "with no vehicle id, label or block, the count may be a train short for each terminal "
    "where the layover is longer than the headway"
)


class Yield(NamedTuple):
    events: list[Event]
    tally: Tally
    is_fresh: bool


class Feed:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._names = Names(scope)
        self._sightings = Sightings(scope, self._names)
        self._positions = Positions(scope)
        self._updates = TripUpdates(scope, self._names)
        self._sources: dict[object, Source] = defaultdict(Source)
        self._positioned_at: dict[str, float] = {}  # By route.
        self._in_service: dict[str, Movement] = {}  # Each train's last.
        self._beat_at = -inf

    def read(
        self, message: FeedMessage, wall_time: float | None = None, origin: object = None
    ) -> Yield:
        """`wall_time` is for a live feed, whose age can be judged. `origin` tells feeds apart."""
        source, time = self._sources[origin], time_of(message) or wall_time
        if time is None:
            raise InputError("the message has no timestamp, so its events have no time")
        if 0 < source.time - time < _CACHED_S:
            return Yield([], Tally(is_out_of_date=True), is_fresh=False)
        step = Step(source, min(time, wall_time or inf))
        present = wall_time or step.now
        is_news, source.time = time != source.time, time
        is_whole = message.header.incrementality == FeedHeader.FULL_DATASET

        self._read_positions(message, step)
        self._read_updates(message, step, is_whole=is_whole)
        self._in_service |= {each.train: each for each in step.movements}
        self._withdraw(message, step, is_whole and is_news and present - step.now <= FRESH_S)
        if any(m.train == m.trip and not m.label for m in self._in_service.values()):
            step.tally.remarks[_BY_TRIP] = None
        step.tally.alerts = sum(each.HasField("alert") for each in message.entity)

        events = [each.as_event() for each in sorted(step.movements, key=lambda m: m.time)]
        is_fresh = present <= step.fresh_until
        if is_fresh and self._in_service and step.now != self._beat_at:
            self._beat_at = step.now
            events.append(Event(time=moment(step.now), type="heartbeat"))
        return Yield(events, step.tally, is_fresh)

    def _ours(
        self, message: FeedMessage, kind: Literal["vehicle", "trip_update"], tally: Tally
    ) -> list[tuple[FeedEntity, str]]:
        """Each with its route."""
        entities = [each for each in message.entity if each.HasField(kind) and not each.is_deleted]
        routes = [self._scope.route(getattr(each, kind).trip, stops_in(each)) for each in entities]
        ours, has_routes = [], any(routes)
        for entity, route in zip(entities, routes, strict=True):
            try:
                if not self._scope.check_route(route, feed_has_routes=has_routes):
                    tally.doubts[_UNCHECKED] = None
                ours.append((entity, route))
            except UnusableError as error:
                tally.set_aside(error.reason, error.example)
        self._names.note(getattr(entity, kind).trip for entity, _ in ours)
        return ours

    def _read_positions(self, message: FeedMessage, step: Step) -> None:
        updates = (each.trip_update for each in message.entity if each.trip_update.stop_time_update)
        last_stops = {text(u.trip.trip_id): text(u.stop_time_update[-1].stop_id) for u in updates}
        step.source.last_stops = last_stops or step.source.last_stops
        if not (entities := self._ours(message, "vehicle", step.tally)):
            return
        self._names.note_vehicles(entity.vehicle.vehicle for entity, _ in entities)
        for seen in self._sightings.read(entities, step.now, self._positions.trips, step.tally):
            if self._scope.is_shuttle(seen.trip_id):
                step.tally.set_aside(Unused.SHUTTLE)
                step.take_off(seen.train)
                continue
            listed = max(each.last_stops.get(seen.trip_id, "") for each in self._sources.values())
            destination = self._scope.destination(seen.trip_id, listed if seen.trip_id else "")
            try:
                step.movements += self._positions.follow(seen, step.now, destination)
            except UnusableError as error:
                step.tally.set_aside(error.reason)
                step.source.listed_at[seen.train] = step.now
                continue
            step.use(seen.train, seen.entity, seen.dated.fresh_until)
            self._positioned_at[seen.route] = step.now

    def _read_updates(self, message: FeedMessage, step: Step, *, is_whole: bool) -> None:
        positioned = {r for r, at in self._positioned_at.items() if step.now - at <= GONE_AFTER_S}
        entities = []
        for entity, route in self._ours(message, "trip_update", step.tally):
            if positioned & {route, ""} or (positioned and not route):
                step.tally.set_aside(Unused.HAS_POSITIONS)
            else:
                entities.append(entity)
        if entities:
            self._updates.read(entities, step)
        if is_whole and (entities or not has_positions(message)):
            self._updates.end_unlisted(step)

    def _withdraw(self, message: FeedMessage, step: Step, may_expire: bool) -> None:
        source, deleted = step.source, {text(e.id) for e in message.entity if e.is_deleted}
        for train, at in [*source.listed_at.items()]:
            is_deleted = source.entities.get(train) in deleted and at != step.now
            if not (is_deleted or (may_expire and step.now - at > GONE_AFTER_S)):
                continue
            del source.listed_at[train]
            source.entities.pop(train, None)
            if all(train not in each.listed_at for each in self._sources.values()):
                self._positions.forget(train)
                last = self._in_service.pop(train, None)
                # A trip that has reached a terminal is over, but its train goes on as another.
                if last and not (last.trip == train and self._scope.is_terminal(last.stop or "")):
                    step.movements.append(Movement(step.now, "withdrawal", train))
