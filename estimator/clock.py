"""The line's present: its newest plausible event."""

from dataclasses import dataclass, field

from schemas.events import Event

# Under an hour, so that a sender with the wrong UTC offset is caught.
LONGEST_STEP_S = 45 * 60


@dataclass(slots=True)
class EventClock:
    """One event far from the present is a mistake. Several that agree move it, either way."""

    now: float | None = None
    confirmed: bool = False
    doubted: list[Event] = field(default_factory=list)
    skipped: tuple[float, float] | None = None  # From and to, in the last jump ahead.

    def advance(self, time: float) -> float:
        if self.now is None or time > self.now:
            self.confirmed |= self.now is not None
            self.now = time
            if self.doubted:
                self.doubted = []
        return self.now

    def is_near(self, time: float) -> bool:
        if self.now is None:
            return True
        # While the present rests on one event, that one may be the mistake.
        step_s = time - self.now if self.confirmed else abs(time - self.now)
        return step_s <= LONGEST_STEP_S

    def has_skipped(self, time: float) -> bool:
        return self.skipped is not None and self.skipped[0] < time < self.skipped[1]

    def doubt(self, event: Event, time: float) -> list[Event]:
        """Nothing; or, once it confirms others, all of them, in order. The caller then jumps."""
        agreeing = [
            *(each for each in self.doubted if abs(each.time.timestamp() - time) <= LONGEST_STEP_S),
            event,
        ]
        # One train with a wrong clock sends both an arrival and a departure.
        senders = {each.train for each in agreeing}
        if len(agreeing) < (2 if len(senders) > 1 or event.train is None else 3):
            self.doubted = agreeing
            return []
        self.doubted = []
        return sorted(agreeing, key=lambda each: each.time)

    def jump_ahead(self, time: float) -> None:
        start = self.now or 0.0
        if self.skipped and start - self.skipped[1] < LONGEST_STEP_S:  # One jump after another.
            start = self.skipped[0]
        self.skipped = (start, time) if self.confirmed else None
        self.now, self.confirmed = time, True
