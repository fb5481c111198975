"""From one sighting of a train to the next: only a change of stop or status is news."""

from dataclasses import dataclass

from adapters.gtfs.realtime.scope import Scope
from adapters.gtfs.realtime.sightings import Sighting
from adapters.gtfs.realtime.step import Movement
from adapters.gtfs.realtime.tally import UnusableError, Unused
from schemas.events import EventType

# A departure is dated by the first sighting after it. That is near enough if the one before was
# this recent; or, where the line's stops are not known, fairly recent.
_JUST_SEEN_S = 45
RECENT_S = 150


@dataclass(slots=True)
class _Train:
    last: Sighting
    is_stopped: bool  # At the last sighting's stop, then or before.
    listed_at: float
    stamp: float = 0
    moved_at: float = 0
    left: str | None = None
    has_started: bool = True


class Positions:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._trains: dict[str, _Train] = {}

    @property
    def trips(self) -> dict[str, str]:
        return {name: train.last.trip for name, train in self._trains.items()}

    def forget(self, train: str) -> None:
        self._trains.pop(train, None)

    def follow(self, seen: Sighting, now: float, destination: str) -> list[Movement]:
        train = self._trains.get(seen.train)
        if seen.dated.is_ahead and not self._has_started(train, seen):
            # Some feeds list each trip at its origin, up to an hour before it has a train.
            self._trains[seen.train] = _Train(seen, seen.is_stopped, now, has_started=False)
            raise UnusableError(Unused.NOT_STARTED)
        if train and self._is_step_back(train, seen):
            train.listed_at = now
            return []
        if not train or (not train.has_started and self._is_same(train.last.stop, seen.stop)):
            train = self._trains[seen.train] = _Train(seen, False, now)
        changes = self._changes(train, seen, now - train.listed_at)
        if self._is_same(train.last.stop, seen.stop):
            # Positions wobble at a platform: a stay lasts until the train heads for another stop.
            train.is_stopped |= seen.is_stopped or bool(changes)
        else:
            train.left, train.is_stopped = train.last.stop, seen.is_stopped
        train.last, train.listed_at, train.has_started = seen, now, True
        train.stamp = seen.dated.stamp or train.stamp
        if changes:
            train.moved_at = max(seen.dated.time, train.moved_at)
        return [
            Movement(train.moved_at, kind, seen.train, stop, seen.trip, seen.label, destination)
            for kind, stop in changes
        ]

    def _has_started(self, train: _Train | None, seen: Sighting) -> bool:
        return bool(train and (train.has_started or not self._is_same(train.last.stop, seen.stop)))

    def _is_step_back(self, train: _Train, seen: Sighting) -> bool:
        last = train.last
        if seen.dated.stamp and seen.dated.stamp < train.stamp:
            return True
        if seen.is_stopped or not seen.stop or seen.trip != last.trip:
            return False
        if seen.sequence is not None and last.sequence is not None and seen.trip:
            is_back = seen.sequence < last.sequence
        else:
            is_back = self._is_same(train.left, seen.stop) and not train.is_stopped
        return is_back and seen.dated.time - last.dated.time <= RECENT_S

    def _changes(
        self, train: _Train, seen: Sighting, unseen_s: float
    ) -> list[tuple[EventType, str]]:
        before, stop = train.last.stop, seen.stop
        if stop and self._is_same(before, stop):
            # With no status, the next trip's start is all that shows an arrival at a terminal.
            has_arrived = seen.is_stopped or (seen.trip != train.last.trip and train.left)
            return [("arrival", stop)] if has_arrived and not train.is_stopped else []
        if stop and seen.is_stopped:
            return [("arrival", stop)]
        return [("departure", before)] if before and self._has_left(train, seen, unseen_s) else []

    def _has_left(self, train: _Train, seen: Sighting, unseen_s: float) -> bool:
        """So lately that this sighting can date it."""
        before, stop = train.last.stop or "", seen.stop
        is_next = self._scope.is_next(before, stop) if stop else None
        if train.is_stopped and unseen_s <= _JUST_SEEN_S:
            return True
        if is_next is not None:
            return is_next
        return unseen_s <= RECENT_S and (train.is_stopped or seen.trip == train.last.trip)

    def _is_same(self, one: str | None, another: str | None) -> bool:
        return bool(one and another and self._scope.is_same_place(one, another))
