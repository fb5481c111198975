"""What is known of a source of messages, and what one of its messages gives."""

from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from adapters.gtfs.realtime.tally import Tally
from schemas.events import Event, EventType
from schemas.fields import moment


class Movement(NamedTuple):
    time: float
    type: EventType
    train: str
    stop: str | None = None
    trip: str = ""
    label: str = ""
    destination: str = ""

    def as_event(self) -> Event:
        return Event(
            time=moment(self.time),
            type=self.type,
            train=self.train,
            node=self.stop,
            trip=self.trip or None,
            label=self.label or None,
            branch=self.destination or None,
        )


@dataclass(eq=False)
class Source:
    """One URL, or one folder."""

    time: float = -inf
    listed_at: dict[str, float] = field(default_factory=dict)  # By train.
    entities: dict[str, str] = field(default_factory=dict)  # By train; a deletion names only that.
    last_stops: dict[str, str] = field(default_factory=dict)  # By trip, from its update.


@dataclass
class Step:
    source: Source
    now: float
    tally: Tally = field(default_factory=Tally)
    movements: list[Movement] = field(default_factory=list)
    fresh_until: float = -inf

    def take_off(self, train: str) -> None:
        if train in self.source.listed_at:
            self.source.listed_at[train] = -inf

    def use(self, train: str, entity: str, fresh_until: float) -> None:
        self.tally.used += 1
        self.source.listed_at[train], self.source.entities[train] = self.now, entity
        self.fresh_until = max(self.fresh_until, fresh_until)
