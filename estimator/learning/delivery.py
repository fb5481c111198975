"""How promptly a feed's reports reach a line on the wall clock.

A report that has not come may only be on its way. So a train is judged by the time up to which
the feed is complete, and not by the present.
"""

from dataclasses import dataclass, field

WINDOW = 16
# The longest few are stragglers, or the end of a backlog.
_OUTLIERS = 2
# A feed that has missed this many of its longest steps has stopped, and not the trains.
_STEPS_MISSED = 2


@dataclass(slots=True)
class Delivery:
    """For each of the last batches: how old its first report was, and how far it moved the line."""

    delays_s: list[float] = field(default_factory=list)
    steps_s: list[float] = field(default_factory=list)

    def note_delay(self, delay_s: float) -> None:
        self.delays_s = [*self.delays_s[1 - WINDOW :], max(delay_s, 0.0)]

    def note_step(self, step_s: float) -> None:
        self.steps_s = [*self.steps_s[1 - WINDOW :], step_s]

    @property
    def delay_s(self) -> float:
        """Nearly all reports have come within this time."""
        return max(sorted(self.delays_s)[:-_OUTLIERS], default=0.0)

    @property
    def longest_pause_s(self) -> float | None:
        """That the feed makes by itself, once its pace is known."""
        return _STEPS_MISSED * max(self.steps_s) if len(self.steps_s) == WINDOW else None
