"""The line's present: its newest plausible event."""

from dataclasses import dataclass, field

from schemas.events import Event

# Under an hour, so that a sender with the wrong UTC offset is caught.
LONGEST_STEP_S = 45 * 60


@dataclass(slots=True)
class EventClock:
    """One event far from the present is a mistake. Several that agree are a real gap."""

    now: float | None = None
    confirmed: bool = False
    doubted: list[Event] = field(default_factory=list)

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

    def doubt(self, event: Event, time: float) -> list[Event]:
        """Nothing; or, once it confirms others, all of them."""
        agreeing = [
            *(each for each in self.doubted if abs(each.time.timestamp() - time) <= LONGEST_STEP_S),
            event,
        ]
        # One train with a wrong clock sends both an arrival and a departure.
        senders = {each.train for each in agreeing}
        if len(agreeing) < (2 if len(senders) > 1 or event.train is None else 3):
            self.doubted = agreeing
            return []
        self.now, self.confirmed, self.doubted = None, True, []
        return sorted(agreeing, key=lambda each: each.time)
