"""The streaming estimator of one line."""

from collections import Counter
from dataclasses import dataclass, field
from math import inf

from estimator.clock import EventClock
from estimator.faults import Fault
from estimator.fleet import Fleet, FleetRecord, Train
from estimator.hindrance import Departures, Hindrance
from estimator.learning import Learning
from estimator.picture import Picture, Sighting
from estimator.seen import SeenEvents, SeenRecord
from estimator.tracker import Tracker
from estimator.travel_times import Passage, TravelTimes
from schemas.events import Event
from schemas.layout import Layout, arrival, departure

# Longer than a stall that trains come out of, and than a layover.
EXPIRY_S = 30 * 60
# A silent train that another has run through is not waited for, and expires much sooner.
LOST_AFTER_S = 60
LOST_EXPIRY_S = 5 * 60
SWEEP_EVERY_S = 30
# Above this share of lost reports, one missing report is more likely a loss than a delay.
LOSSY = 0.01


@dataclass(slots=True)
class EstimatorRecord:
    """All that the estimator knows, as plain data. Times are by node, to outlast edits."""

    clock: EventClock = field(default_factory=EventClock)
    seen: SeenRecord = field(default_factory=SeenRecord)
    fleet: FleetRecord = field(default_factory=FleetRecord)
    passages: dict[str, list[Passage]] = field(default_factory=dict)
    departures: dict[str, Departures] = field(default_factory=dict)
    withdrawn: dict[str, float] = field(default_factory=dict)
    faults: dict[Fault, int] = field(default_factory=dict)
    moved_at: float | None = None
    swept_at: float = 0.0


class Estimator:
    def __init__(self, layout: Layout, record: EstimatorRecord | None = None) -> None:
        record = record or EstimatorRecord()
        self.layout = layout
        self._on_wall_clock = layout.line.clock == "wall"
        self.clock = record.clock
        self.faults = Counter(record.faults)
        self.fleet = Fleet(layout, record.fleet, self.faults)
        self._nodes = [segment.node for segment in layout.segments]
        self.times = TravelTimes(layout, [record.passages.get(node, []) for node in self._nodes])
        departures = [record.departures.get(node, []) for node in self._nodes]
        self._hindrance = Hindrance(layout, self.fleet, self.times, departures)
        self._learning = Learning(layout, self.times, self._hindrance, self.faults)
        self._tracker = Tracker(layout, self.fleet, self._learning, self.faults)
        self._seen = SeenEvents(record.seen)
        self._withdrawn = record.withdrawn
        self._moved_at = record.moved_at
        self._swept_at = record.swept_at

    def record(self) -> EstimatorRecord:
        """The state, for storing at once: it shares its parts with the live estimator."""
        return EstimatorRecord(
            clock=self.clock,
            seen=self._seen.record(),
            fleet=self.fleet.record(),
            passages=dict(zip(self._nodes, self.times.windows, strict=True)),
            departures=dict(zip(self._nodes, self._hindrance.departures, strict=True)),
            withdrawn=self._withdrawn,
            faults=dict(self.faults),
            moved_at=self._moved_at,
            swept_at=self._swept_at,
        )

    def edited(self, layout: Layout) -> "Estimator":
        """An estimator for a new version of the line, with all that is still true of it."""
        record = self.record()
        kept = {(each.node, each.run_s, each.dwell_s) for each in layout.segments}
        for each in self.layout.segments:
            if (each.node, each.run_s, each.dwell_s) not in kept:
                del record.passages[each.node]
        nodes = [segment.node for segment in layout.segments]
        if (nodes, layout.spans) != (self._nodes, self.layout.spans):
            record.fleet.trains, record.fleet.reported = [], {}
        return Estimator(layout, record)

    def observe(self, event: Event, time: float) -> bool:
        """Take in an admitted event, with its Unix time. False if it is a duplicate."""
        if not self._seen.add(event, time):
            self.faults[Fault.DUPLICATE] += 1
            return False
        # On the wall clock, events from the future have been refused at the gate.
        if self._on_wall_clock or self.clock.is_near(time):
            self._apply(event, time)
        elif confirmed := self.clock.doubt(event, time):
            for each in confirmed:
                self._apply(each, each.time.timestamp())
        else:
            self.faults[Fault.FAR_AHEAD] += 1
        return True

    def note_hold(self, train: str, segment: int) -> None:
        """A train was advised to wait at this node, so its dwell there is not travel."""
        held = self.fleet.trains.get(train)
        if held and held.segment <= segment and segment == self.layout.next_platform(held.segment):
            held.held_at = segment

    def picture(self) -> Picture:
        junction, now = self.fleet.junction, self.clock.now
        return Picture(
            trains=[
                self._sighting(train)
                for span in self.layout.spans
                for segment in reversed(span)
                for train in self.fleet.occupants[segment]
            ],
            delta_trains=self.fleet.delta_trains,
            free_s=list(self.times.free_s),
            free=self.layout.loops(self.times.free_s),
            usual_s=self.times.usual_s(),
            left_at=[each[-1][1] if each else -inf for each in self._hindrance.departures],
            next_at_divergence=junction.next_at_divergence,
            last_passing=junction.converged[-1] if junction.converged else None,
            passings=junction.passings,
            settled=now is not None and self.fleet.is_settled(now),
            turns_known=bool(junction.diverged and junction.converged),
            heard_at=now,
            moved_at=self._moved_at,
        )

    def _apply(self, event: Event, time: float) -> None:
        now = self.clock.advance(time)
        if abs(now - self._swept_at) >= SWEEP_EVERY_S:
            self._expire_silent_trains(now)
        kind, name = event.type, event.train or ""
        if kind == "heartbeat":
            return
        if time < now - EXPIRY_S or (name in self._withdrawn and time <= self._withdrawn[name]):
            self.faults[Fault.TOO_LATE] += 1
            return
        if self._moved_at is None or not time <= self._moved_at <= now:
            self._moved_at = time
        segment = self.layout.index.get(event.node or "")
        if kind == "withdrawal":
            self._withdraw(name, time)
        elif segment is None:
            return  # The line was edited while the clock doubted this event.
        elif kind == "arrival" or kind == "departure":
            point = 2 * segment + (kind == "departure")
            self._tracker.report(name, point, time)
        else:
            point = arrival(segment) if kind == "run" else departure(segment)
            self._take_duration(event.train, point, time, event.duration_s or 0.0)

    def _take_duration(self, name: str | None, point: int, time: float, duration_s: float) -> None:
        """The sender's figure stands in for the one that the train's own reports give."""
        train = mark = None
        if name is not None:
            trail = self.fleet.trains[name].trail if name in self.fleet.trains else []
            known = next((each for each in reversed(trail) if each.point == point), None)
            mark = self._tracker.report(name, point, time, learn=False)
            if known and (not mark or mark.odometer == known.odometer):
                # The same movement told twice, or another that must not overwrite it.
                mark = known if abs(known.time - time) <= duration_s / 2 else None
            train = self.fleet.trains.get(name)
        odometer = mark.odometer if mark else None
        self._learning.learn(train, odometer, [point], time - duration_s, [time])

    def _withdraw(self, name: str, time: float) -> None:
        train = self.fleet.trains.get(name)
        if train and time < train.mark.time:
            self.faults[Fault.OUT_OF_ORDER] += 1
            return
        self._withdrawn[name] = time
        if train:
            self.fleet.remove(train)

    def _expire_silent_trains(self, now: float) -> None:
        self._swept_at = now
        for train in list(self.fleet.trains.values()):
            silent_s = now - train.mark.time
            lost_s = (
                0.0 if train.passed_at is None else now - max(train.passed_at, self._due(train)[1])
            )
            # A train from the future was the one event that the clock has since gone back on.
            if not 0 <= silent_s <= EXPIRY_S or lost_s > LOST_EXPIRY_S:
                self.faults[Fault.EXPIRED] += 1
                self.fleet.remove(train)
        self._withdrawn = {
            name: time for name, time in self._withdrawn.items() if 0 <= now - time <= EXPIRY_S
        }

    def _due(self, train: Train) -> tuple[int, float]:
        point, time = train.mark.point, train.mark.time
        for point in self.fleet.ahead(train, reports=2 if self.fleet.loss > LOSSY else 1):
            time += self.times.free_at(point)
        return point, time

    def _sighting(self, train: Train) -> Sighting:
        next_point, due_at = self._due(train)
        lost = train.passed_at is not None and (self.clock.now or 0) > due_at + LOST_AFTER_S
        mark = train.mark
        entered_at = mark.time if mark.point != arrival(train.segment) else None
        if entered_at is None and len(train.trail) > 1:
            before = train.trail[-2]
            entered_at = before.time if before.odometer + 1 == mark.odometer else None
        return Sighting(
            train.name, train.segment, mark.point, mark.time, entered_at, next_point, due_at, lost
        )
