"""The recent past, for the console. No plan depends on it."""

from dataclasses import dataclass, field
from typing import TypeVar

from estimator.estimator import Estimator
from schemas.events import Event

SAMPLE_EVERY_S = 60
SAMPLES_KEPT = 61
TRACES_S = 20 * 60
ENTRIES_KEPT = 50
_MOST_DEPARTURES = 5000

Entry = TypeVar("Entry")


@dataclass(frozen=True, slots=True)
class Passed:
    time: float
    train: str
    branch: int
    advised: str | None
    reason: str | None


@dataclass(slots=True)
class History:
    sums: list[tuple[float, float, float]] = field(default_factory=list)  # Time, T and ΔT.
    departures: list[tuple[float, str, str]] = field(default_factory=list)  # Time, train, node.
    passings: list[Passed] = field(default_factory=list)
    changes: list[tuple[float, str | None, str]] = field(default_factory=list)  # Time, who, what.

    def note(self, event: Event, estimator: Estimator) -> None:
        now = estimator.clock.now
        if event.type == "departure" and event.train and event.node:
            self.departures.append((event.time.timestamp(), event.train, event.node))
        is_due = now is not None and not (
            self.sums and 0 <= now - self.sums[-1][0] < SAMPLE_EVERY_S
        )
        if now is not None and is_due:
            free = estimator.layout.loops(estimator.times.free_s)
            self.sums = [*self.sums[1 - SAMPLES_KEPT :], (now, free.cycle_s, free.imbalance_s)]
            self.departures = [each for each in self.departures if abs(now - each[0]) <= TRACES_S]
        if len(self.departures) > _MOST_DEPARTURES:
            del self.departures[: _MOST_DEPARTURES // 2]


def keep(entries: list[Entry], entry: Entry) -> None:
    entries.append(entry)
    del entries[:-ENTRIES_KEPT]
