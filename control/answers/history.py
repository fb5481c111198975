"""The recent past, for the console. No plan depends on it."""

from bisect import bisect_left
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from control.plan import Plan
from estimator.estimator import Estimator

SAMPLE_EVERY_S = 60
SAMPLES_KEPT = 61
TRACES_S = 20 * 60
ENTRIES_KEPT = 50
_MOST_DEPARTURES = 5000
_JUDGED_FROM_S = 300.0

Entry = TypeVar("Entry")


@dataclass(frozen=True, slots=True)
class Passed:
    time: float
    train: str
    branch: int
    advised: str | None
    reason: str | None


class Change(NamedTuple):
    time: float
    by: str | None
    what: str
    line_time: float | None = None  # Where the line has a clock of its own.


@dataclass(slots=True)
class History:
    sums: list[tuple[float, float, float]] = field(default_factory=list)  # Time, T and ΔT.
    departures: list[tuple[float, str, str]] = field(default_factory=list)  # Time, train, node.
    passings: list[Passed] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    foretold: dict[str, float] = field(default_factory=dict)  # When each train was to pass.

    def note_forecasts(self, plan: Plan) -> None:
        """Each train is judged by the first time that it was given within `_JUDGED_FROM_S`."""
        self.foretold = {
            slot.train: self.foretold.get(slot.train, slot.expected_at)
            for slot in (plan.order if plan.status == "ok" else ())
            if slot.train in self.foretold
            or slot.expected_at <= (plan.made_at or 0.0) + _JUDGED_FROM_S
        }

    def sample(self, estimator: Estimator) -> None:
        now = estimator.clock.now
        if now is not None and not (self.sums and 0 <= now - self.sums[-1][0] < SAMPLE_EVERY_S):
            free = estimator.layout.loops(estimator.model.free_s())
            self.sums = [*self.sums[1 - SAMPLES_KEPT :], (now, free.cycle_s, free.imbalance_s)]

    def forget_old(self, now: float) -> None:
        too_old = bisect_left(self.departures, (now - TRACES_S, "", ""))
        del self.departures[: max(too_old, len(self.departures) - _MOST_DEPARTURES)]


def keep(entries: list[Entry], entry: Entry) -> None:
    entries.append(entry)
    del entries[:-ENTRIES_KEPT]
