"""A trip update, as the times at which its train is due at each stop."""

from datetime import UTC, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from google.transit.gtfs_realtime_pb2 import TripUpdate

from adapters.gtfs import timetable
from adapters.gtfs.calendar import parse_date
from adapters.gtfs.realtime.messages import seconds, text
from adapters.gtfs.realtime.scope import Scope
from adapters.gtfs.realtime.tally import UnusableError, Unused
from adapters.gtfs.timetable import Call, Trip
from schemas.fields import DAY_S

Update = TripUpdate.StopTimeUpdate

_NOT_SERVED = (Update.SKIPPED, Update.NO_DATA)


class Due(NamedTuple):
    stop: str
    arrives: float | None
    leaves: float | None

    @property
    def first(self) -> float:
        return self.arrives or self.leaves or 0

    @property
    def last(self) -> float:
        return self.leaves or self.arrives or 0


def predictions(update: TripUpdate, scope: Scope, now: float) -> list[Due]:
    trip_id = text(update.trip.trip_id)
    served = [u for u in update.stop_time_update if u.schedule_relationship not in _NOT_SERVED]
    timed = [(u, seconds(u.arrival.time), seconds(u.departure.time)) for u in served]
    if timed := [each for each in timed if any(each[1:])]:
        dues = [Due(_stop(each, trip_id, scope), *times) for each, *times in timed]
        if not any(each.stop for each in dues):
            reason = Unused.UNKNOWN_TRIP if scope.timetable else Unused.ONLY_SEQUENCE
            raise UnusableError(reason, trip_id if scope.timetable else "")
        return [each for each in dues if each.stop]
    if not (update.HasField("delay") or any(_delay_s(each) is not None for each in served)):
        raise UnusableError(Unused.NO_TIMES)
    if not scope.timetable:
        raise UnusableError(Unused.ONLY_DELAYS)
    trip = scope.trip(trip_id)
    dues = _delayed(update, trip, _day_starts(update, trip, scope, now)) if trip else []
    if not dues:
        raise UnusableError(Unused.UNKNOWN_TRIP, trip_id)
    return dues


def _stop(update: Update, trip_id: str, scope: Scope) -> str:
    if update.stop_id or not update.HasField("stop_sequence"):
        return text(update.stop_id)
    call = scope.call(trip_id, update.stop_sequence)
    return call.stop if call else ""


def _delay_s(update: Update) -> int | None:
    events = (each for each in (update.departure, update.arrival) if each.HasField("delay"))
    return next((each.delay for each in events), None)


def _delayed(update: TripUpdate, trip: Trip, zero: float) -> list[Due]:
    """A delay holds from its stop on, until another is given."""
    has_own = any(_delay_s(each) is not None for each in update.stop_time_update)
    dues, delay_s = [], None if has_own else update.delay
    for call in trip.calls:
        own = next((each for each in update.stop_time_update if _is_about(each, call)), None)
        arrives_late_s = delay_s
        if own and own.schedule_relationship == Update.NO_DATA:
            delay_s = None
        elif own and (own_s := _delay_s(own)) is not None:
            delay_s = own_s
            arrives_late_s = own.arrival.delay if own.arrival.HasField("delay") else own_s
        is_skipped = call.is_passing or (own and own.schedule_relationship == Update.SKIPPED)
        if delay_s is None or call.arrival_s is None or call.departure_s is None or is_skipped:
            continue
        arrives = zero + call.arrival_s + (arrives_late_s or 0)
        dues.append(Due(call.stop, arrives, zero + call.departure_s + delay_s))
    return dues


def _is_about(update: Update, call: Call) -> bool:
    if update.HasField("stop_sequence"):
        return bool(update.stop_sequence == call.sequence)
    return text(update.stop_id) == call.stop


def _day_starts(update: TripUpdate, trip: Trip, scope: Scope, now: float) -> float:
    """The time from which the trip's own count: by the standard, twelve hours before noon."""
    name = scope.timetable and scope.timetable.timezone
    zone = ZoneInfo(name) if name else UTC
    today, given = (
        datetime.fromtimestamp(now, zone).date(),
        parse_date(text(update.trip.start_date)),
    )
    days = [given] if given else [today + timedelta(each) for each in (-1, 0, 1)]
    first_s = trip.calls[0].departure_s or 0
    started_s = timetable.seconds(text(update.trip.start_time)) if trip.starts_s else None
    shift_s = 0 if started_s is None else started_s - first_s
    zeros = (datetime.combine(d, time(12), zone).timestamp() - DAY_S / 2 + shift_s for d in days)
    return min(zeros, key=lambda zero: abs(zero + first_s - now))
