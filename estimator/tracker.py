"""Follows each train from report to report, whatever the feed calls it."""

from collections import Counter
from collections.abc import Sequence

from estimator.faults import Fault
from estimator.fleet import Fleet, Train
from estimator.learning import Learning
from estimator.trail import TRAIL_LENGTH, Mark, insert
from schemas.layout import Layout, departure

# No train runs several segments in less than this share of their nominal time.
FASTEST_PACE = 0.4
# Reports from different equipment may disagree about the time by this much.
JITTER_S = 10.0


class Tracker:
    def __init__(
        self, layout: Layout, fleet: Fleet, learning: Learning, faults: Counter[Fault]
    ) -> None:
        self._layout = layout
        self._fleet = fleet
        self._learning = learning
        self._faults = faults
        self._half_lap_s = layout.nominal.cycle_s / 2

    def report(self, name: str, point: int, time: float, learn: bool = True) -> Mark | None:
        """Take in a report. Gives its mark, or None if it was set aside."""
        fleet = self._fleet
        train = fleet.trains.get(name)
        if train and (mark := self._next_step(train, point, time, learn)):
            return mark
        mark = self._mark(train, point, time) if train else None
        if train and not mark and time < train.mark.time:
            self._faults[Fault.OUT_OF_ORDER] += 1
            return None
        # Until the fleet is settled, a new id is a train that was there all along.
        if not mark and fleet.is_settled(time) and (due := self._train_due_at(name, point, time)):
            self._faults[Fault.SWAPPED if train else Fault.RENAMED] += 1
            fleet.rename(due, name)
            train, mark = due, self._mark(due, point, time)
        fleet.reported[point] = True

        if not train:
            return fleet.join(name, point, time).mark
        if not mark:
            self._faults[Fault.JUMPED] += 1
            return fleet.relocate(train, point, time).mark
        return self._follow(train, mark, learn)

    def _next_step(self, train: Train, point: int, time: float, learn: bool) -> Mark | None:
        """A short cut for nearly all reports: in time order, and at the node that comes next."""
        trail, last = train.trail, train.trail[-1]
        if not (
            0 < point - last.point <= 2
            and 0 <= time - last.time <= self._half_lap_s
            and last.point // 2 not in self._layout.last
        ):
            return None
        mark = Mark(point, time, last.odometer + point - last.point)
        self._fleet.reported[point] = True
        trail.append(mark)
        if len(trail) > TRAIL_LENGTH:
            del trail[0]
        path = range(last.point + 1, point + 1)
        latest = [time] if len(path) == 1 else self._learning.latest_times(path, last.time, time)
        if learn:
            self._learning.learn(train, mark.odometer, path, last.time, latest)
        self._fleet.advance(train, path, latest)
        return mark

    def _mark(self, train: Train, point: int, time: float) -> Mark | None:
        """Where a report falls on a train's way, or None if it is nowhere on it."""
        last = train.mark
        elapsed_s = time - last.time
        if point // 2 == last.point // 2:
            if self._is_another_lap(point // 2, elapsed_s):
                return None
            return Mark(point, time, last.odometer + point - last.point)
        onward = self._layout.path(last.point, point)
        back = self._layout.path(point, last.point) if elapsed_s <= JITTER_S else None
        if back and (not onward or len(back) < len(onward)):
            if elapsed_s > 0 and not self._can_run(back, 0):
                return None
            return Mark(point, time, last.odometer - len(back))
        if onward and elapsed_s >= -JITTER_S and self._can_run(onward, elapsed_s):
            return Mark(point, max(time, last.time), last.odometer + len(onward))
        return None

    def _is_another_lap(self, segment: int, elapsed_s: float) -> bool:
        terminal = self._layout.segments[segment].terminal
        return not terminal and abs(elapsed_s) > self._half_lap_s

    def _can_run(self, path: Sequence[int], elapsed_s: float) -> bool:
        # Between neighbouring nodes the sum is trusted, however oddly it is split.
        if len(path) <= 2:
            return True
        return elapsed_s >= FASTEST_PACE * sum(self._layout.nominal_s[point] for point in path)

    def _train_due_at(self, name: str, point: int, time: float) -> Train | None:
        """The train whose next report this would be, had it come under that train's name."""
        due: dict[Train, float] = {}
        for train in self._fleet.trains.values():
            if train.former_name == name and name not in self._fleet.trains:
                return None  # Taken for renamed, yet here it is: there were two trains.
            if len(train.trail) < 2 or train.name == name or train.passed_at is not None:
                continue
            path = list(self._fleet.ahead(train))
            elapsed_s = time - train.mark.time
            if path[-1] == point and elapsed_s >= 0 and self._can_run(path, elapsed_s):
                due[train] = abs(elapsed_s - sum(self._layout.nominal_s[each] for each in path))
        return min(due, key=due.__getitem__, default=None)

    def _follow(self, train: Train, mark: Mark, learn: bool) -> Mark | None:
        trail = train.trail
        if self._is_back_at_terminal(train, mark):
            self._faults[Fault.REPEATED] += 1
            if len(trail) > 1:  # Or it gave no sample.
                self._learning.take_back_dwell(train.mark)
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
            latest = self._learning.latest_times(path, start.time, end.time)
            if learn:
                self._learning.learn(train, end.odometer, path, start.time, latest)
            if moves_on:
                self._fleet.advance(train, path, latest)
        del trail[:-TRAIL_LENGTH]
        return mark

    def _is_back_at_terminal(self, train: Train, mark: Mark) -> bool:
        """Shunting between a terminal's platforms looks like a departure and a new arrival."""
        layout, segment = self._layout, mark.point // 2
        return (
            layout.segments[segment].terminal
            and train.mark.point == departure(segment) == mark.point + 1
            and mark.time >= train.mark.time
            and segment not in layout.last  # A passing of the junction is not taken back.
        )
