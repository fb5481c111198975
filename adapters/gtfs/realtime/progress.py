"""A trip's arrivals and departures, from one prediction to the next.

A time that has passed does not show that a train has left: it may be held. Most feeds drop a stop
once it has; others keep past stops. Which kind this is, is learnt from the feed.
"""

from collections.abc import Iterable, Iterator
from math import inf

from adapters.gtfs.realtime.positions import RECENT_S
from adapters.gtfs.realtime.predictions import Due
from adapters.gtfs.realtime.scope import Scope
from schemas.events import EventType

Change = tuple[float, EventType, str]

# A stop that is dropped this long before it was due has been skipped, not served.
_EARLY_S = 90
# A habit is that of about this many departures.
_FIRMEST = 20


class Habit:
    def __init__(self) -> None:
        self._balance = 0

    @property
    def keeps_past_stops(self) -> bool:
        return self._balance > 0

    def note(self, *, was_kept: bool) -> None:
        self._balance = min(max(self._balance + (1 if was_kept else -1), -_FIRMEST), _FIRMEST)


class Progress:
    def __init__(self, scope: Scope, habit: Habit) -> None:
        self._scope = scope
        self._habit = habit
        self._dues: list[Due] = []
        self._as_of = self._told_until = -inf
        self._told: set[tuple[EventType, str]] = set()

    def update(self, dues: list[Due], as_of: float) -> list[Change]:
        if as_of < self._as_of:
            return []
        news = self._new([*self._dropped(dues, as_of), *self._passed(dues, as_of)])
        is_first, self._dues, self._as_of = not self._dues, dues, as_of
        return [each for each in news[-2:] if as_of - each[0] <= RECENT_S] if is_first else news

    def end(self, now: float) -> list[Change]:
        """A trip that is no longer listed has reached its last stop, if it was due there."""
        *others, last = self._dues
        if last.first > min(now, self._as_of + RECENT_S) + _EARLY_S:
            return []
        if any(each.first > self._as_of for each in others):
            return []
        return self._new([(min(max(last.first, self._as_of), now), "arrival", last.stop)])

    def _dropped(self, dues: list[Due], as_of: float) -> Iterator[Change]:
        if as_of - self._as_of > RECENT_S:
            return  # What was predicted so long ago dates nothing.
        for due in self._dues:
            is_listed = any(self._scope.is_same_place(due.stop, each.stop) for each in dues)
            if is_listed or due.last > as_of + _EARLY_S:
                return
            if ("departure", due.stop) not in self._told:
                self._habit.note(was_kept=due.last < self._as_of)
            left = min(
                due.last if self._habit.keeps_past_stops else max(due.last, self._as_of), as_of
            )
            if due.arrives and due.leaves:
                yield min(due.arrives, left), "arrival", due.stop
            yield left, "departure", due.stop

    def _passed(self, dues: list[Due], as_of: float) -> Iterator[Change]:
        for due, following in zip(dues, [*dues[1:], None], strict=True):
            if due.first > as_of:
                return
            if due.arrives:
                yield due.arrives, "arrival", due.stop
            if not (due.leaves and following) or due.leaves > as_of:
                continue
            is_overtaken = following.first <= as_of
            if is_overtaken and ("departure", due.stop) not in self._told:
                self._habit.note(was_kept=True)
            if is_overtaken or (self._habit.keeps_past_stops and due in self._dues):
                yield due.leaves, "departure", due.stop

    def _new(self, changes: Iterable[Change]) -> list[Change]:
        news = []
        for time, kind, stop in changes:
            if self._told.isdisjoint({(kind, stop), ("departure", stop)}):
                self._told.add((kind, stop))
                self._told_until = max(time, self._told_until)
                news.append((self._told_until, kind, stop))
        return news
