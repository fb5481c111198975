"""How promptly a feed's reports reach a line on the wall clock.

A report that has not come may only be on its way. So a train is judged by the time up to which
the feed is complete, and not by the present.
"""

from dataclasses import dataclass, field, replace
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
    delay_s: float  # Of its first report. Below 0, the sender's clock is ahead.
    is_backlog: bool = False  # Even with it, the line had no report that was fresh.


@dataclass(slots=True)
class Delivery:
    batches: list[Batch] = field(default_factory=list)

    def note(self, wall_time: float, first_at: float, newest_at: float, fresh_s: float) -> None:
        """Reports have come. `newest_at` is that of the newest so far."""
        batches, is_backlog = self.batches, wall_time - newest_at > fresh_s
        if batches and abs(wall_time - batches[-1].came_at) < BATCH_S:
            batch = replace(batches.pop(), is_backlog=is_backlog)
        else:
            batch = Batch(wall_time, wall_time - first_at, is_backlog)
        if not is_backlog:  # The feed has caught up, so those were no habit.
            batches = [each for each in batches if not each.is_backlog]
        self.batches = [*batches[1 - WINDOW :], batch]

    @property
    def delay_s(self) -> float:
        """Nearly all reports have come within this time."""
        return max([0.0, *sorted(each.delay_s for each in self.batches)[:-_OUTLIERS]])

    @property
    def ahead_s(self) -> float:
        """The sender's clock was ahead by at least this when the last reports came."""
        return -self.batches[-1].delay_s if self.batches else 0.0

    @property
    def longest_pause_s(self) -> float | None:
        """That the feed makes by itself, once its pace is known."""
        if len(self.batches) < WINDOW:
            return None
        return _GAPS_MISSED * max(abs(b.came_at - a.came_at) for a, b in pairwise(self.batches))
