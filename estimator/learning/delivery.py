"""How promptly a feed's reports reach a line on the wall clock.

A report that has not come may only be on its way. So a train is judged by the time up to which
the feed is complete, and not by the present.
"""

from dataclasses import dataclass, field
from itertools import pairwise

WINDOW = 16
# Reports that come within this time are one batch, however they are sent. So is a short backlog.
BATCH_S = 2.0
# The few with the longest delays are stragglers, or a backlog.
_OUTLIERS = 2
# A feed that is silent for this many of its longest gaps has stopped, and not the trains.
_GAPS_MISSED = 2


@dataclass(frozen=True, slots=True)
class Batch:
    came_at: float
    delay_s: float  # Of its first report.


@dataclass(slots=True)
class Delivery:
    batches: list[Batch] = field(default_factory=list)

    def note(self, wall_time: float, first_at: float, newest_at: float, fresh_s: float) -> None:
        """Reports have come. `newest_at` is that of the newest so far."""
        delay_s = max(wall_time - first_at, 0.0)
        if wall_time - newest_at <= fresh_s:  # It has caught up, so what was older was history.
            self.batches = [each for each in self.batches if each.delay_s <= fresh_s]
            delay_s = min(delay_s, fresh_s)
        if not self.batches or abs(wall_time - self.batches[-1].came_at) >= BATCH_S:
            self.batches = [*self.batches[1 - WINDOW :], Batch(wall_time, delay_s)]

    @property
    def delay_s(self) -> float:
        """Nearly all reports have come within this time."""
        return max(sorted(each.delay_s for each in self.batches)[:-_OUTLIERS], default=0.0)

    @property
    def longest_pause_s(self) -> float | None:
        """That the feed makes by itself, once its pace is known."""
        if len(self.batches) < WINDOW:
            return None
        return _GAPS_MISSED * max(abs(b.came_at - a.came_at) for a, b in pairwise(self.batches))
