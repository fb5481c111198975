"""Follows each train from report to report, whatever the feed calls it."""

from collections import Counter

from estimator.faults import Fault
from estimator.learning.samples import Samples
from estimator.tracking.fleet import Fleet
from estimator.tracking.identity import Identity
from estimator.tracking.presence import EXPIRY_S, Presence
from estimator.tracking.shared_ids import Report
from estimator.tracking.shunting import Shunting
from estimator.tracking.trail import JITTER_S, TRAIL_LENGTH, Mark, can_run, insert
from estimator.tracking.train import Train
from schemas.layout import BRANCHES, TRUNK, Layout, departure, is_departure

# A train that comes back from longer at a terminal was parked, and says nothing of layovers.
# So was one that others left behind there for as long as it takes to expire.
LONGEST_LAYOVER_S = 3600.0


class Tracker:
    def __init__(
        self,
        layout: Layout,
        fleet: Fleet,
        presence: Presence,
        identity: Identity,
        shunting: Shunting,
        samples: Samples,
        faults: Counter[Fault],
    ) -> None:
        self._layout = layout
        self._fleet = fleet
        self._presence = presence
        self._identity = identity
        self._shunting = shunting
        self._samples = samples
        self._faults = faults
        self._half_lap_s = layout.nominal.cycle_s / 2
        self.renames: list[tuple[str, str]] = []

    def report(self, report: Report, point: int, learn: bool = True) -> Mark | None:
        """Take in a report. Gives its mark, or None if it was set aside."""
        fleet, segment = self._fleet, point // 2
        train = fleet.trains.get(report.train) or self._identity.renamed_since(report)
        if train:
            if train.withdrawn:
                self._presence.bring_back(train)
            is_leaving = (
                report.leaves and segment == train.segment and self._layout.is_terminal(segment)
            )
            if train.left_by:
                self._shunting.learn(train, report, segment)
            if is_leaving and self._shunting.is_shunt(train, report):
                self._faults[Fault.REPEATED] += 1
                return None
            if is_leaving:
                self._identity.note_leaving(train)
        elif self._repeats_stabled_train(report, point):
            self._faults[Fault.REPEATED] += 1
            return None
        mark = self._next_step(train, point, report.time, learn) if train else None
        mark = mark or self._unusual_step(train, report, point, learn)
        if (report.trip or report.label or report.branch) and report.train in fleet.trains:
            self._take_hints(fleet.trains[report.train], report)
        return mark

    def _next_step(self, train: Train, point: int, time: float, learn: bool) -> Mark | None:
        """A short cut for nearly all reports: in time order, and at the node that comes next."""
        trail, last = train.trail, train.trail[-1]
        steps = point - last.point
        if not (
            0 < steps <= 2
            and 0.0 <= time - last.time <= self._half_lap_s
            and last.point // 2 not in self._layout.last
        ):
            return None
        mark = Mark(point, time, last.odometer + steps)
        self._fleet.reported[point] = True
        trail.append(mark)
        if len(trail) > TRAIL_LENGTH:
            del trail[0]
        path = (point,) if steps == 1 else (point - 1, point)
        latest = [time] if steps == 1 else self._samples.latest_times(path, last.time, time)
        if learn:
            self._samples.learn(train, mark.odometer, path, last.time, latest)
        self._fleet.advance(train, path, latest)
        return mark

    def _unusual_step(
        self, train: Train | None, report: Report, point: int, learn: bool
    ) -> Mark | None:
        fleet, time = self._fleet, report.time
        if train and self._samples.learn_short_turn(train, point, time):
            self._faults[Fault.TURNED_SHORT] += 1
            fleet.reported[point] = True
            fleet.relocate(train, point, time)
            return train.mark
        mark = self._mark(train, point, time) if train else None
        if train and not mark and (time < train.mark.time or self._is_early_guess(train, point)):
            self._faults[Fault.OUT_OF_ORDER] += 1
            return None
        if not mark and (found := self._identity.train_behind(report, point)):
            longest_s = EXPIRY_S if found.passed_at else LONGEST_LAYOVER_S
            learn = learn and time - found.mark.time <= longest_s
            self._presence.bring_back(found)
            if found.name != report.train:
                self._faults[Fault.SWAPPED if train else Fault.RENAMED] += 1
                self.renames.append((found.name, report.train))
                fleet.rename(found, report.train, time)
                found.bound_for = (
                    None if self._layout.is_terminal(found.segment) else found.bound_for
                )
            train, mark = found, self._mark(found, point, time)
        fleet.reported[point] = True

        if not train:
            self._presence.note_heard(report.train)
            return fleet.join(report.train, point, time).mark
        if not mark:
            self._faults[Fault.JUMPED] += 1
            self._presence.note_jump(time, train.mark.point, point)
            fleet.relocate(train, point, time)
            return train.mark
        return self._follow(train, mark, learn)

    def _mark(self, train: Train, point: int, time: float) -> Mark | None:
        """Where a report falls on a train's way, or None if it is nowhere on it."""
        layout, last = self._layout, train.mark
        elapsed_s = time - last.time
        if point // 2 == last.point // 2:
            if self._is_another_lap(train, time):
                return None
            return Mark(point, time, last.odometer + point - last.point)
        onward = layout.path(last.point, point)
        back = layout.path(point, last.point) if elapsed_s <= JITTER_S else None
        if back and (not onward or len(back) < len(onward)):
            if elapsed_s > 0 and not can_run(layout, back, 0):
                return None
            return Mark(point, time, last.odometer - len(back))
        if onward and elapsed_s >= -JITTER_S and can_run(layout, onward, elapsed_s):
            return Mark(point, max(time, last.time), last.odometer + len(onward))
        return None

    def _is_another_lap(self, train: Train, time: float) -> bool:
        last = train.mark
        if time > last.time and not is_departure(last.point):
            time = last.time + max(time - max(train.excused_until, last.time), 0.0)
        return (
            not self._layout.is_terminal(last.point // 2)
            and abs(time - last.time) > self._half_lap_s
        )

    def _is_early_guess(self, train: Train, point: int) -> bool:
        """Some feeds show a train leaving a terminal as soon as it is given its next trip."""
        segment = point // 2
        return (
            is_departure(point)
            and self._layout.is_terminal(segment)
            and segment - 1 == train.segment
        )

    def _repeats_stabled_train(self, report: Report, point: int) -> bool:
        train = self._fleet.stabled.get(report.train)
        return bool(train and not train.withdrawn and point == train.mark.point)

    def _follow(self, train: Train, mark: Mark, learn: bool) -> Mark | None:
        trail = train.trail
        if self._is_back_at_terminal(train, mark):
            self._faults[Fault.REPEATED] += 1
            if len(trail) > 1:  # Or it gave no sample.
                self._samples.take_back_dwell(train.mark)
            self._fleet.take_back_departure(train)
            if not trail or trail[-1].odometer != mark.odometer:
                trail.append(mark)
            return None
        moves_on = mark.odometer > train.mark.odometer
        place, fault = insert(trail, mark)
        if fault:
            self._faults[fault] += 1
        if place is None:
            return None
        for later in range(max(place, 1), min(place + 2, len(trail))):
            start, end = trail[later - 1], trail[later]
            path = self._layout.path(start.point, end.point)
            if not path or len(path) != end.odometer - start.odometer:
                continue
            latest = self._samples.latest_times(path, start.time, end.time)
            if learn:
                self._samples.learn(train, end.odometer, path, start.time, latest)
            if moves_on:
                self._fleet.advance(train, path, latest)
        del trail[:-TRAIL_LENGTH]
        return mark

    def _is_back_at_terminal(self, train: Train, mark: Mark) -> bool:
        segment = mark.point // 2
        return (
            self._layout.is_terminal(segment)
            and train.mark.point == departure(segment) == mark.point + 1
            and mark.time >= train.mark.time
            and segment not in self._layout.last  # A passing of the junction is not taken back.
        )

    def _take_hints(self, train: Train, report: Report) -> None:
        if report.time < train.mark.time:
            return
        if report.trip and report.trip != train.trip:
            train.trip, train.bound_for = report.trip, None
        train.label = report.label or train.label
        if not report.branch:
            return
        part = self._layout.part_named(report.branch)
        if part is None:
            self._faults[Fault.UNKNOWN_BRANCH] += 1
        elif self._layout.part_of[train.segment] == TRUNK:
            train.bound_for = None if part == TRUNK else BRANCHES[part - 1]
