"""Follows trains by their trip updates, for feeds that have no positions."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from google.transit.gtfs_realtime_pb2 import FeedEntity, TripDescriptor

from adapters.gtfs.realtime.liveness import Dating
from adapters.gtfs.realtime.messages import seconds, text
from adapters.gtfs.realtime.names import Names
from adapters.gtfs.realtime.positions import RECENT_S
from adapters.gtfs.realtime.predictions import Due, predictions
from adapters.gtfs.realtime.progress import Change, Habit, Progress
from adapters.gtfs.realtime.scope import Scope
from adapters.gtfs.realtime.step import Movement, Source, Step
from adapters.gtfs.realtime.tally import UnusableError, Unused

_NOT_RUNNING = (TripDescriptor.CANCELED, TripDescriptor.DELETED)
_FORGET_S = 3600


@dataclass(slots=True)
class _Trip:
    progress: Progress
    source: Source
    listed: Movement  # When it last was, with its train and hints.


class TripUpdates:
    def __init__(self, scope: Scope, names: Names) -> None:
        self._scope = scope
        self._names = names
        self._dating = Dating()
        self._habit = Habit()
        self._trips: dict[str, _Trip] = {}

    def read(self, entities: Sequence[FeedEntity], step: Step) -> None:
        by_train = self._by_train(entities, step)
        # With no times of their own, updates show life by any change, and a new trip is one.
        content = frozenset((train, *dues) for train, each in by_train.items() for dues, _ in each)
        undated_until = self._dating.date(step.source, content, None, step.now).fresh_until
        for train, trips in by_train.items():
            is_free = True
            for dues, entity in sorted(trips, key=lambda each: each[0][0].first):
                if is_free:
                    self._follow(train, entity, dues, undated_until, step)
                else:
                    step.tally.set_aside(Unused.LISTED_TWICE, train)
                is_free = is_free and dues[-1].first <= step.now
            step.tally.remarks["with no positions, the times are the operator's estimates"] = None
        self._dating.forget_old(step.now)

    def end_unlisted(self, step: Step) -> None:
        for name, trip in [*self._trips.items()]:
            unlisted_s = step.now - trip.listed.time
            if trip.source is step.source and 0 < unlisted_s <= RECENT_S:
                self._add(trip.progress.end(step.now), trip.listed, step)
            elif abs(unlisted_s) > _FORGET_S:
                del self._trips[name]

    def _by_train(
        self, entities: Sequence[FeedEntity], step: Step
    ) -> dict[str, list[tuple[list[Due], FeedEntity]]]:
        by_train = defaultdict(list)
        for entity in entities:
            update = entity.trip_update
            try:
                if update.trip.schedule_relationship in _NOT_RUNNING:
                    raise UnusableError(Unused.CANCELLED)
                if self._scope.is_shuttle(text(update.trip.trip_id)):
                    raise UnusableError(Unused.SHUTTLE)
                dues = predictions(update, self._scope, step.now)
                if not any(self._scope.has(each.stop) for each in dues):
                    raise UnusableError(Unused.OFF_LINE, dues[0].stop)
                train = self._names.train(entity.id, update.vehicle, update.trip)
                by_train[train].append((dues, entity))
            except UnusableError as error:
                step.tally.set_aside(error.reason, error.example)
        return by_train

    def _follow(
        self, train: str, entity: FeedEntity, dues: list[Due], undated_until: float, step: Step
    ) -> None:
        update, name = entity.trip_update, self._names.trip(entity.trip_update.trip)
        dated = self._dating.date((train, name), tuple(dues), seconds(update.timestamp), step.now)
        fresh_until = dated.fresh_until if dated.stamp or dated.is_ahead else undated_until
        step.use(train, text(entity.id), fresh_until)
        if step.now > fresh_until and not dated.stamp:
            return  # Or a frozen feed's predictions would run on, as if they were a service.
        destination = self._scope.destination(text(update.trip.trip_id), dues[-1].stop)
        label = self._names.label(update.vehicle, update.trip)
        listed = Movement(step.now, "arrival", train, None, name, label, destination)
        known = self._trips.get(name or train)
        progress = known.progress if known else Progress(self._scope, self._habit)
        self._trips[name or train] = _Trip(progress, step.source, listed)
        self._add(progress.update(dues, dated.time if dated.stamp else step.now), listed, step)

    def _add(self, changes: list[Change], about: Movement, step: Step) -> None:
        step.movements += [
            about._replace(time=time, type=kind, stop=stop)
            for time, kind, stop in changes
            if self._scope.has(stop)
        ]
