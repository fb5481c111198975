"""OpenTrack's times and trains, as the service's events."""

from collections import deque
from datetime import datetime
from math import floor

from adapters.link import Link
from schemas.events import Event, EventType
from schemas.fields import DAY_S, moment
from schemas.layout import Layout

_MOST_WAITING = 100_000
_BATCH = 1000
# A bridge that joins a run in its course may be a little behind what the line has been told.
_REJOIN_WITHIN_S = 600


class Feed:
    """OpenTrack counts seconds from a midnight. Each run gets a day that is new to the line."""

    def __init__(self, link: Link, layout: Layout, today: datetime) -> None:
        self._link = link
        self._layout = layout
        self._waiting: deque[Event] = deque(maxlen=_MOST_WAITING)
        as_of = link.estimate().as_of
        midnight = (
            (as_of or today)
            .astimezone(layout.zone)
            .replace(hour=0, minute=0, second=0, microsecond=0)
        )
        self.epoch = midnight.timestamp()
        self._present = as_of.timestamp() if as_of else None
        self.now: float | None = None

    def tick(self, time: float, *, is_new_run: bool) -> None:
        """Times step back by a second now and then; the present does not."""
        if self.now is not None and not is_new_run:
            self.now = max(self.now, time)
            return
        if self.now is not None:
            self._present = self.epoch + self.now
        if self._present is not None:
            earliest = self._present - (0 if is_new_run else _REJOIN_WITHIN_S)
            self.epoch += DAY_S * (floor((earliest - self.epoch - time) / DAY_S) + 1)
        self.now = time
        for before_s in (1, 0):  # The service follows a long gap once two events agree.
            self.add(time - before_s, "heartbeat")

    def add(
        self,
        time: float,
        kind: EventType,
        train: str | None = None,
        segment: int | None = None,
        label: str | None = None,
    ) -> None:
        node = None if segment is None else self._layout.segments[segment].node
        self._waiting.append(
            Event(time=moment(self.epoch + time), type=kind, train=train, node=node, label=label)
        )

    def flush(self) -> None:
        """What the service does not take is kept for the next try."""
        if self.now is not None:
            self.add(self.now, "heartbeat")
        while batch := [self._waiting[n] for n in range(min(_BATCH, len(self._waiting)))]:
            self._link.send(batch)
            for _ in batch:
                self._waiting.popleft()
