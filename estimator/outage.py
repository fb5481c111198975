"""A silence of the feed, through which the trains have run on unheard."""

from dataclasses import dataclass

from estimator.tracking.fleet import Fleet
from estimator.tracking.presence import Presence


@dataclass(slots=True)
class Outage:
    ended_at: float | None = None
    restored_from: float | None = None  # The last movement in a state that came from an export.

    def note_silence(self, until: float, fleet: Fleet, presence: Presence) -> None:
        overdue = sum(presence.is_overdue(each, until) for each in fleet.trains.values())
        if 2 * overdue > len(fleet.trains):
            self.ended_at = until

    def hides_trains(self, now: float, moved_at: float, fleet: Fleet, presence: Presence) -> bool:
        """Until each has been heard again, or has had the time."""
        ended_at = self.ended_at
        if ended_at is None or now - ended_at >= fleet.warm_up_s:
            return False
        # A heartbeat says that nothing happened, but not what a restored state has missed.
        if moved_at < ended_at and moved_at != self.restored_from:
            return False
        if presence.record.absences:  # They were dropped for a silence that was not theirs.
            return True
        unheard = (each for each in fleet.trains.values() if each.mark.time < ended_at)
        return any(presence.is_overdue(each, now) for each in unheard)
