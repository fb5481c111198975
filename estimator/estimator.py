"""The streaming estimator of one line."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

from estimator.clock import USUAL_STEP_S
from estimator.faults import Fault
from estimator.learning.line_model import LineModel, Usual
from estimator.learning.samples import Samples
from estimator.picture import Oddities, Picture, Sighting
from estimator.record import EstimatorRecord
from estimator.seen import SeenEvents
from estimator.tracking.fleet import Fleet
from estimator.tracking.identity import Identity
from estimator.tracking.presence import EXPIRY_S, Bar, Presence
from estimator.tracking.shared_ids import Report, SharedIds
from estimator.tracking.shunting import Shunting
from estimator.tracking.tracker import Tracker
from estimator.tracking.train import Train, Wait
from schemas.events import Event
from schemas.intake import CLOCK_SKEW_S, Outcome
from schemas.layout import TRUNK, Layout, Room, arrival, departure, is_departure
from schemas.limits import TRAINS

SWEEP_EVERY_S = 30.0
OVERFULL_REMEMBERED_S = 3600.0


class Estimator:
    def __init__(self, layout: Layout, record: EstimatorRecord | None = None) -> None:
        self.layout = layout
        self._load(record or EstimatorRecord())

    def _load(self, record: EstimatorRecord) -> None:
        layout = self.layout
        self.clock = record.clock
        self.faults = faults = Counter(record.faults)
        self.model = model = LineModel(layout, record.model)
        self.fleet = fleet = Fleet(layout, record.fleet, record.unplaced, model.turns, faults)
        self._on_wall_clock = layout.line.clock == "wall"
        self._usual_silence_s = min(USUAL_STEP_S, layout.longest_lull_s)
        self._seen = SeenEvents(record.seen)
        self._habits = habits = record.habits
        self._shared_ids = SharedIds(layout, fleet, record.unplaced)
        self._presence = presence = Presence(layout, fleet, model, record.presence, faults)
        self._samples = Samples(layout, fleet, model, faults)
        identity = Identity(layout, fleet, presence, habits.ids_last)
        shunting = Shunting(layout, habits.shunts)
        self._tracker = Tracker(layout, fleet, presence, identity, shunting, self._samples, faults)
        self.renames = self._tracker.renames  # Old and new names, for the caller to take.
        self._moved_at = record.moved_at
        self._swept_at = record.swept_at
        self._outage = record.outage
        self._delivery = record.delivery

    def record(self) -> EstimatorRecord:
        """The state, for storing at once: it shares its parts with the live estimator."""
        return EstimatorRecord(
            clock=self.clock,
            seen=self._seen.record(),
            fleet=self.fleet.record(),
            unplaced=self._shared_ids.unplaced,
            presence=self._presence.record,
            habits=self._habits,
            model=self.model.record(),
            faults=dict(self.faults),
            moved_at=self._moved_at,
            swept_at=self._swept_at,
            outage=self._outage,
            delivery=self._delivery,
        )

    def edited(self, layout: Layout) -> "Estimator":
        """An estimator for a new version of the line, with all that is still true of it."""
        record = self.record()
        record.follow_edit(self.layout, layout)
        return Estimator(layout, record)

    def unlearn(self) -> None:
        """Go back to the line file's times and rooms. The trains stay where they are."""
        record = self.record()
        record.unlearn()
        self._load(record)

    def observe(self, event: Event, time: float) -> Outcome:
        """Take in an admitted event, with its Unix time."""
        if not self._seen.add(event, time):
            self.faults[Fault.DUPLICATE] += 1
            return Outcome.DUPLICATE
        now = self.clock.now or 0.0
        if now <= time <= now + USUAL_STEP_S:
            return self._apply(event, time)
        # On the wall clock, events from the future have been refused at the gate.
        confirmed = (
            None if self._on_wall_clock else self.clock.question(event, time, self._moved_at)
        )
        if confirmed is None:
            return self._apply_untimely(event, time)
        if confirmed:
            return self._follow_jump(confirmed)
        self.faults[Fault.TOO_LATE if self.clock.is_too_late(event, time) else Fault.FAR_AHEAD] += 1
        return Outcome.WITHOUT_EFFECT

    def note_wall_time(self, wall_time: float) -> None:
        """As events come in. A present that is ahead of it was set by a clock that was wrong."""
        if self._on_wall_clock and (self.clock.now or 0.0) > wall_time + CLOCK_SKEW_S:
            self._correct_clock(wall_time - CLOCK_SKEW_S)

    def note_delivery(self, taken: Iterable[Event], wall_time: float) -> None:
        """Those of the events that came at one time which have had an effect."""
        reports = (each for each in taken if each.type != "heartbeat")
        if self._on_wall_clock and self._moved_at and (first := next(reports, None)):
            fresh_s = self.layout.line.limits.stale_after_s
            self._delivery.note(wall_time, first.time.timestamp(), self._moved_at, fresh_s)

    def node_of(self, event: Event) -> str:
        """An id that names no other node than the one where this event was taken to be."""
        return self._shared_ids.own_id(event.node or "", event.train or "")

    def note_waits(self, waits: Mapping[str, Wait], bars: list[Bar]) -> None:
        """All that trains have now been told, so that their waiting is not taken for travel."""
        layout, now = self.layout, (self.clock.now or 0.0) + self._delivery.delay_s
        self._presence.bar(bars)
        for name, train in self.fleet.trains.items():
            wait = waits.get(name)
            if wait and train.segment <= wait.segment <= layout.next_stop(train.segment):
                train.wait = wait
            elif train.wait and train.wait.until > now:
                train.wait = replace(train.wait, until=now)

    def picture(self) -> Picture:
        layout, fleet, model = self.layout, self.fleet, self.model
        junction, now, presence = fleet.junction, self.clock.now, self._presence.record
        free_s, usual, rooms = model.free_s(), model.usual(), self._rooms()
        return Picture(
            trains=[
                self._sighting(train, usual)
                for span in layout.spans
                for segment in reversed(span)
                if fleet.occupants[segment]
                for train in self._presence.in_leaving_order(segment, now or 0.0)
            ],
            stabled=[
                self._sighting(each, usual) for each in fleet.stabled.values() if not each.withdrawn
            ],
            delta_trains=fleet.delta_trains,
            free_s=free_s,
            free=layout.loops(free_s),
            slow=layout.loops(model.times.slow_s()),
            usual_s=list(usual.times_s),
            spread_s=list(usual.spreads_s),
            skew_s=model.skew_s(),
            rhythms=dict(usual.rhythms),
            rooms=rooms,
            unserved=model.turns.unserved(),
            hold_weight=model.followed.holds.weight,
            order_weight=model.followed.order.weight,
            departure_weight=model.followed.departure_weight,
            habit_weight=model.followed.habit_weight,
            late_start_s=model.followed.late_start_s,
            starts=model.followed.starts,
            left_at=model.stays.last(max(rooms).trains),
            recent=list(model.stays.by_segment),
            next_at_divergence=junction.next_at_divergence if layout.branches else TRUNK,
            last_passing=junction.converged[-1] if junction.converged else None,
            passings=junction.passings,
            measured_per_hour=3600 / gap_s if (gap_s := junction.headway_s(TRUNK)) else 0.0,
            settled=now is not None and self._has_found_the_trains(now),
            turns_known=bool(junction.diverged and junction.converged),
            heard_at=now,
            moved_at=self._moved_at,
            delay_s=self._delivery.delay_s,
            ahead_s=self._delivery.ahead_s,
            longest_pause_s=self._delivery.longest_pause_s,
            is_clock_in_doubt=self.clock.is_in_doubt,
            oddities=Oddities(
                absences=list(presence.absences),
                at_convergence=[*filter(self._presence.may_be_waiting, presence.absences)],
                overfull=model.rooms.overfull(since=(now or 0.0) - OVERFULL_REMEMBERED_S),
                short_turns=dict(model.turns.patterns),
                jumps=list(presence.jumps),
                in_a_row=junction.in_a_row,
            ),
        )

    def _has_found_the_trains(self, now: float) -> bool:
        fleet = self.fleet
        is_hidden = self._outage.hides_trains(now, self._moved_at or now, fleet, self._presence)
        return fleet.is_settled(now) and not (fleet.is_only_parked() or is_hidden)

    def _follow_jump(self, events: list[Event]) -> Outcome:
        first = events[0].time.timestamp()
        if first > (self.clock.now or 0.0) and not self.clock.returns_to(first):
            self.clock.jump_ahead(first)
        else:
            self._correct_clock(first)
        for each in events:
            self._apply(each, each.time.timestamp())
        return Outcome.TAKEN

    def _correct_clock(self, time: float) -> None:
        record = self.record()
        record.correct_clock(time)
        self._load(record)

    def _apply_untimely(self, event: Event, time: float) -> Outcome:
        if time > (self.clock.now or time):
            self._outage.note_silence(time, self.fleet, self._presence)
        contradictions = self.faults[Fault.OUT_OF_ORDER]
        outcome = self._apply(event, time)
        if not event.train or outcome is not Outcome.TAKEN:
            return outcome
        contradicts = self.faults[Fault.OUT_OF_ORDER] > contradictions
        self.clock.note_behind(time, contradicts=contradicts)
        if self.clock.has_lost_the_trains:
            self.fleet.since = self.clock.now
        return Outcome.WITHOUT_EFFECT if contradicts and time != self.clock.now else outcome

    def _apply(self, event: Event, time: float) -> Outcome:
        now, kind = self.clock.advance(time), event.type
        if abs(now - self._swept_at) >= SWEEP_EVERY_S:
            self._sweep(now)
        if kind == "heartbeat":
            return Outcome.TAKEN if time >= now - EXPIRY_S else Outcome.WITHOUT_EFFECT
        name, withdrawn = event.train or "", self._presence.record.withdrawn
        if time < now - EXPIRY_S or (name in withdrawn and time <= withdrawn[name]):
            self.faults[Fault.TOO_LATE] += 1
            return Outcome.WITHOUT_EFFECT
        if self._moved_at is None or not time <= self._moved_at <= now:
            if (silent_s := time - (self._moved_at or time)) > self._usual_silence_s:
                self._end_silence(event, time, silent_s)
            self._moved_at = time
        if kind == "withdrawal":
            self._presence.withdraw(name, time)
        elif (node := event.node) in self.layout.index:  # Or it was edited out while in doubt.
            self._follow(event, name, node, time)
        while len(self.fleet.trains) > TRAINS:
            self._crowd_out()
        return Outcome.TAKEN

    def _end_silence(self, event: Event, time: float, silent_s: float) -> None:
        """No train has reported for a while, whatever the heartbeats have said."""
        fleet, is_lull = self.fleet, silent_s > self.layout.longest_lull_s
        train = fleet.trains.get(event.train or "")
        segments = self.layout.named.get(event.node or "")
        if is_lull or (train and segments and fleet.has_skipped_to(train, segments)):
            self._outage.note_silence(time, fleet, self._presence)
        # After so long a silence from all, a new train may be the first of many.
        if is_lull and event.train and not train and event.type != "withdrawal":
            fleet.since = time

    def _crowd_out(self) -> None:
        """A made-up id reports once, so it is never a real train that finds no room."""
        trains = self.fleet.trains.values()
        self.fleet.remove(min(trains, key=lambda t: (len(t.trail) > 1, t.mark.time, t.name)))
        self.faults[Fault.CROWDED_OUT] += 1

    def _follow(self, event: Event, name: str, node: str, time: float) -> None:
        kind, hint = event.type, event.branch
        leaves = kind in ("departure", "dwell")
        if not name:
            segment, *others = self.layout.named[node]
            if others:
                self.faults[Fault.AMBIGUOUS] += 1
            else:
                point = arrival(segment) + leaves
                self._samples.learn(None, None, [point], time - (event.duration_s or 0.0), [time])
            return
        branch = None if hint is None else str(hint)
        own = Report(name, node, leaves, time, event.trip, event.label, branch)
        for report, point in self._shared_ids.place(own):
            if report is own and kind in ("run", "dwell"):
                self._take_duration(report, point, event.duration_s or 0.0)
            else:
                self._tracker.report(report, point)
            if report.leaves and self.layout.is_terminal(point // 2):
                self._sweep(self.clock.now or time)  # It may have left another behind.

    def _take_duration(self, report: Report, point: int, duration_s: float) -> None:
        """The sender's figure stands in for the one that the train's own reports give."""
        train, time = self.fleet.trains.get(report.train), report.time
        known = (
            next((m for m in reversed(train.trail) if m.point == point), None) if train else None
        )
        mark = self._tracker.report(report, point, learn=False)
        if known and (not mark or mark.odometer == known.odometer):
            # The same movement told twice, or another that must not overwrite it.
            mark = known if abs(known.time - time) <= duration_s / 2 else None
        train, odometer = self.fleet.trains.get(report.train), mark.odometer if mark else None
        self._samples.learn(train, odometer, [point], time - duration_s, [time])

    def _sweep(self, now: float) -> None:
        self._swept_at = now
        self._presence.sweep(now)
        if unplaced := self._shared_ids.forget_old(now - EXPIRY_S):
            self.faults[Fault.AMBIGUOUS] += unplaced
        self.model.rooms.forget_old(now)

    def _rooms(self) -> list[Room]:
        """A segment holds at least the trains that are on it now, though that is not learnt yet."""
        fleet, rooms = self.fleet, self.model.rooms_as_run()
        for segment in {train.segment for train in fleet.trains.values()}:
            trains = fleet.occupants[segment]
            if len(trains) > rooms[segment].trains and fleet.reports_at(departure(segment)):
                present = sum(train.passed_at is None for train in trains)
                rooms[segment] = Room(max(present, rooms[segment].trains), rooms[segment].tracks)
        return rooms

    def _sighting(self, train: Train, usual: Usual) -> Sighting:
        mark = train.mark
        entered_at = mark.time if mark.point != arrival(train.segment) else None
        if entered_at is None and len(train.trail) > 1:
            before = train.trail[-2]
            entered_at = before.time if before.odometer + 1 == mark.odometer else None
        return Sighting(
            name=train.name,
            segment=train.segment,
            point=mark.point,
            time=mark.time,
            entered_at=entered_at,
            set_off_at=self._set_off_at(train) if self.layout.line.regulation else None,
            due=self._presence.due(train, usual),
            lost=self._presence.is_lost(train, self.clock.now or 0.0),
            wait=train.wait,
            kept_until=train.kept_until,
            bound_for=train.bound_for,
            trip=train.trip,
            label=train.label,
        )

    def _set_off_at(self, train: Train) -> float | None:
        point = arrival(train.segment) - is_departure(train.mark.point)  # Even past a part's end.
        points_run = point + 1 - arrival(self.layout.inter_stations[train.segment].segments.start)
        odometer = train.mark.odometer - points_run
        return next((m.time for m in reversed(train.trail) if m.odometer == odometer), None)
