"""All that the estimator knows as plain data, and what is left of it when something changes."""

from dataclasses import dataclass, field, replace

from estimator.clock import EventClock
from estimator.faults import Fault
from estimator.learning.delivery import Delivery
from estimator.learning.line_model import ModelRecord
from estimator.outage import Outage
from estimator.seen import SeenRecord
from estimator.tracking.fleet import FleetRecord
from estimator.tracking.junction import Junction
from estimator.tracking.presence import PresenceRecord
from estimator.tracking.shared_ids import Report
from schemas.layout import Layout


@dataclass(slots=True)
class Habits:
    """How the feed names trains and places."""

    ids_last: dict[int, int] = field(default_factory=dict)
    shunts: dict[str, int] = field(default_factory=dict)


@dataclass(slots=True)
class EstimatorRecord:
    clock: EventClock = field(default_factory=EventClock)
    seen: SeenRecord = field(default_factory=SeenRecord)
    fleet: FleetRecord = field(default_factory=FleetRecord)
    unplaced: dict[str, list[Report]] = field(default_factory=dict)
    presence: PresenceRecord = field(default_factory=PresenceRecord)
    habits: Habits = field(default_factory=Habits)
    model: ModelRecord = field(default_factory=ModelRecord)
    faults: dict[Fault, int] = field(default_factory=dict)
    moved_at: float | None = None
    swept_at: float = 0.0
    outage: Outage = field(default_factory=Outage)
    delivery: Delivery = field(default_factory=Delivery)

    def follow_edit(self, before: Layout, after: Layout) -> None:
        """Keep all that is still true of a new version of the line."""
        kept = {(each.node, each.run_s, each.dwell_s) for each in after.segments}
        for each in before.segments:
            if (each.node, each.run_s, each.dwell_s) not in kept:
                known = self.model.segments[each.node]
                known.passages, known.normal_s = [], None
        self.unplaced = {}
        if before.line.clock != after.line.clock:
            self.delivery = Delivery()
        if not before.has_same_nodes(after):  # Places are by number, and the numbers have moved.
            nodes = [each.node for each in before.segments]
            self.model.followed.starts = [
                replace(each, segment=after.index[nodes[each.segment]])
                for each in self.model.followed.starts
                if nodes[each.segment] in after.index
            ]
            self.fleet.trains, self.fleet.stabled, self.fleet.reported = [], [], {}
            self.presence.absences, self.presence.jumps = [], []
            self.model.short_turns, self.habits = {}, Habits()

    def note_restored(self) -> None:
        self.outage.restored_from = self.moved_at

    def unlearn(self) -> None:
        self.model.short_turns, self.habits = {}, Habits()
        for known in self.model.segments.values():
            known.passages, known.normal_s, known.sharing = [], None, None

    def correct_clock(self, time: float) -> None:
        """Keep the durations that were learnt, and forget all that has a date."""
        was, junction = self.clock.now or 0.0, self.fleet.junction
        is_set_back = self.clock.confirmed and time < was
        self.faults[Fault.CLOCK_SET_BACK] = self.faults.get(Fault.CLOCK_SET_BACK, 0) + is_set_back
        self.clock = EventClock(time, confirmed=True)
        if time < was:
            self.clock.set_back_from = was
        else:
            self.clock.skipped = was, time
        self.fleet = replace(
            self.fleet,
            trains=[],
            stabled=[],
            since=None,
            junction=Junction(passings=junction.passings, double_passes=junction.double_passes),
        )
        self.unplaced, self.presence, self.moved_at = {}, PresenceRecord(), None
        self.model.followed.starts, self.outage, self.delivery = [], Outage(), Delivery()
        for known in self.model.segments.values():
            known.stays = []
            if known.sharing:
                known.sharing = replace(known.sharing, seen_at=min(known.sharing.seen_at, time))
