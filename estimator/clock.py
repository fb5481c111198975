"""The line's present: its newest plausible event."""

from dataclasses import dataclass, field

from schemas.events import Event

# Under an hour, so that a sender with the wrong UTC offset is caught.
LONGEST_STEP_S = 45 * 60
# More too-late events in a row than are left over from an evening: the present is in doubt.
MANY_TOO_LATE = 30


@dataclass(slots=True)
class EventClock:
    """One event far from the present is a mistake. Several that agree move it, either way."""

    now: float | None = None
    confirmed: bool = False
    doubted: list[Event] = field(default_factory=list)
    skipped: tuple[float, float] | None = None  # From and to, in the last jump ahead.
    set_back_from: float | None = None
    too_late: int = 0  # In a row, since the present last moved on.

    def advance(self, time: float) -> float:
        if self.now is None or time > self.now:
            self.confirmed |= self.now is not None
            self.now, self.too_late = time, 0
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

    def returns_to(self, time: float) -> bool:
        """Whether it was set back from about then, which was a mistake after all."""
        return self.set_back_from is not None and abs(time - self.set_back_from) <= LONGEST_STEP_S

    def doubt(self, event: Event, time: float, at_least: int = 2) -> list[Event]:
        """Nothing; or, once it confirms others, all of them, in order. The caller then jumps."""
        agreeing = [
            *(each for each in self.doubted if abs(each.time.timestamp() - time) <= LONGEST_STEP_S),
            event,
        ]
        # One train with a wrong clock sends both an arrival and a departure.
        senders = {each.train for each in agreeing}
        if len(agreeing) < max(at_least, 2 if len(senders) > 1 or event.train is None else 3):
            self.doubted = agreeing
            return []
        self.doubted = []
        return sorted(agreeing, key=lambda each: each.time)

    def jump_ahead(self, time: float) -> None:
        start = self.now or 0.0
        if self.skipped and start - self.skipped[1] < LONGEST_STEP_S:  # One jump after another.
            start = self.skipped[0]
        self.skipped = (start, time) if self.confirmed else None
        self.now, self.confirmed, self.too_late = time, True, 0
