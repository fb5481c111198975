"""The line's present: its newest plausible event."""

from dataclasses import dataclass, field

from estimator.tracking.presence import EXPIRY_S
from schemas.events import Event

# Under an hour, so that a sender with the wrong UTC offset is caught.
LONGEST_STEP_S = 45 * 60
# More too-late events in a row than are left over from an evening: the present is in doubt.
MANY_TOO_LATE = 30
# A longer step is taken, but remembered: a few events from within it put the present in doubt.
USUAL_STEP_S = 120.0
_FEW_BEHIND = 5


@dataclass(slots=True)
class EventClock:
    """One event far from the present is a mistake. Several that agree move it, either way."""

    now: float | None = None
    confirmed: bool = False
    doubted: list[Event] = field(default_factory=list)
    skipped: tuple[float, float] | None = None  # From and to, in the last jump ahead.
    long_step: tuple[float, float] | None = None  # The same, for a step that needed no confirming.
    set_back_from: float | None = None
    # These count events in a row, since the present last moved on.
    too_late: int = 0
    behind: int = 0
    contradicting: int = 0

    @property
    def is_in_doubt(self) -> bool:
        return self.too_late >= MANY_TOO_LATE or self.behind >= _FEW_BEHIND

    @property
    def has_lost_the_trains(self) -> bool:
        """They run on while their reports are set aside, until the present moves on."""
        return self.contradicting >= _FEW_BEHIND

    def advance(self, time: float) -> float:
        if self.now is None or time > self.now:
            self.confirmed = self.now is not None
            self.now = time
            self.too_late = self.behind = self.contradicting = 0
            if self.doubted:
                self.doubted = []
        return self.now

    def is_too_late(self, event: Event, time: float) -> bool:
        return self.confirmed and time < (self.now or 0.0) - EXPIRY_S and event.type != "heartbeat"

    def question(self, event: Event, time: float, moved_at: float | None) -> list[Event] | None:
        """None for an event that is believed. Or else what `_doubt` gives."""
        is_late = self.is_too_late(event, time)
        self.too_late += is_late
        # Since then there have only been heartbeats, which prove little.
        if is_late and time > (moved_at or 0.0):
            return self._doubt(event, time)
        if is_late and _is_within(time, self.skipped):
            return self._doubt(event, time, MANY_TOO_LATE)
        if not self._is_near(time):
            return self._doubt(event, time)
        if self.now is not None and time > self.now + USUAL_STEP_S:
            self.long_step = self.now, time
        return None

    def note_behind(self, time: float, *, contradicts: bool) -> None:
        """A train's event from before the present. One that is only late `contradicts` nothing."""
        if self.has_lost_the_trains:
            return
        self.contradicting = self.contradicting + 1 if contradicts else 0
        is_far = time < (self.now or 0.0) - USUAL_STEP_S
        if contradicts or (is_far and _is_within(time, self.long_step)):
            self.behind += 1
        elif not is_far:
            self.behind = 0

    def returns_to(self, time: float) -> bool:
        """Whether it was set back from about then, which was a mistake after all."""
        return self.set_back_from is not None and abs(time - self.set_back_from) <= LONGEST_STEP_S

    def jump_ahead(self, time: float) -> None:
        start = self.now or 0.0
        if self.skipped and start - self.skipped[1] < LONGEST_STEP_S:  # One jump after another.
            start = self.skipped[0]
        self.skipped = (start, time) if self.confirmed else None
        self.now, self.confirmed = time, True
        self.too_late = self.behind = self.contradicting = 0

    def _is_near(self, time: float) -> bool:
        if self.now is None:
            return True
        # While the present rests on one event, that one may be the mistake.
        step_s = time - self.now if self.confirmed else abs(time - self.now)
        return step_s <= LONGEST_STEP_S

    def _doubt(self, event: Event, time: float, at_least: int = 2) -> list[Event]:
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


def _is_within(time: float, span: tuple[float, float] | None) -> bool:
    return span is not None and span[0] < time < span[1]
