"""Which silent trains are still in service: kept waiting, stabled, or gone."""

from collections import Counter
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from estimator.faults import Fault
from estimator.learning.line_model import LineModel, Usual
from estimator.learning.usual_times import allowance_s
from estimator.tracking.fleet import Fleet
from estimator.tracking.train import Train, Wait
from schemas.layout import TRUNK, BranchNumber, Layout

# Longer than a stall that trains come out of. At a terminal it counts from the usual departure.
EXPIRY_S = 30 * 60.0
# A silent train that another has run through is not waited for, and expires much sooner.
LOST_AFTER_S = 60.0
LOST_EXPIRY_S = 5 * 60
# At a terminal, with the way ahead clear, once the usual layover is known.
STABLED_AFTER_S = 15 * 60
STABLED_REMEMBERED_S = 2 * 3600
ABSENCE_REMEMBERED_S = 15 * 60
JUMP_REMEMBERED_S = 3600
_JUMPS_KEPT = 20
# Above this share of lost reports, one missing report is more likely a loss than a delay.
LOSSY = 0.01
# A train may stand behind any that is within this many of its reports.
_REACH = 3
# Withdrawals at terminals only end a trip, once this many such trains have come back.
_HABIT, _FIRMEST = 2, 3


class Due(NamedTuple):
    """The report that a train owes."""

    point: int
    time: float
    spread_s: float

    @property
    def latest(self) -> float:
        return self.time + allowance_s(self.spread_s)


@dataclass(frozen=True, slots=True)
class Absence:
    """A train that was taken off the count with no word from the feed."""

    train: str
    time: float
    segment: int  # Where it stands, or else where it last reported.
    silent_s: float
    stabled: bool


@dataclass(frozen=True, slots=True)
class Jump:
    """A train that turned up where it cannot have run to."""

    time: float
    start: int
    end: int


@dataclass(frozen=True, slots=True)
class Bar:
    """The dispatcher lets no train of this branch through the convergence."""

    branch: BranchNumber
    until: float
    closed: bool  # Nor is any sent to it.


@dataclass(slots=True)
class PresenceRecord:
    withdrawn: dict[str, float] = field(default_factory=dict)
    came_back: int = 0
    absences: list[Absence] = field(default_factory=list)
    jumps: list[Jump] = field(default_factory=list)
    bars: list[Bar] = field(default_factory=list)


class Presence:
    def __init__(
        self,
        layout: Layout,
        fleet: Fleet,
        model: LineModel,
        record: PresenceRecord,
        faults: Counter[Fault],
    ) -> None:
        self._layout = layout
        self._fleet = fleet
        self._model = model
        self._faults = faults
        self.record = record
        limits = layout.line.limits
        # A train that waits for its turn is silent too.
        self._expiry_s = max(EXPIRY_S, 2 * (limits.max_wait_s + limits.max_convergence_hold_s))

    def due(self, train: Train, usual: Usual | None = None) -> Due:
        times_s, spreads_s, _ = usual or self._model.usual()
        time, spread_s = train.mark.time, 0.0
        for point in self._fleet.ahead(train, 2 if self._fleet.loss > LOSSY else 1):
            time += times_s[point]
            spread_s += spreads_s[point]
        return Due(point, time, spread_s)

    def is_overdue(self, train: Train, now: float) -> bool:
        return self._late_s(train, now) > LOST_AFTER_S

    def is_nearly_due(self, train: Train, now: float) -> bool:
        return now >= (train.mark.time + self.due(train).time) / 2

    def is_lost(self, train: Train, now: float) -> bool:
        return (train.withdrawn or train.passed_at is not None) and self.is_overdue(train, now)

    def in_leaving_order(self, segment: int, now: float) -> list[Train]:
        """Those that have arrived come first, whenever they entered.

        One that is overdue at a terminal, or is held there, keeps no other from leaving.
        """
        trains = self._fleet.occupants[segment]
        if len(trains) < 2:
            return trains
        if not self._layout.is_terminal(segment):
            return sorted(trains, key=lambda train: not train.is_standing)

        def leaves_at(train: Train) -> float:
            if not train.is_standing:
                return inf
            if train.wait and train.is_held_by_dispatcher(now):
                return train.wait.until
            return now + LOST_AFTER_S if self.is_overdue(train, now) else self.due(train).time

        return sorted(trains, key=leaves_at)

    def withdraw(self, name: str, time: float) -> None:
        train = self._fleet.trains.get(name)
        if train and time < train.mark.time:
            self._faults[Fault.OUT_OF_ORDER] += 1
            return
        self.record.withdrawn[name] = time
        self.note_heard(name)
        if stabled := self._fleet.stabled.get(name):
            stabled.withdrawn = True
        if train and self._is_at_terminal(train):
            train.withdrawn = True
            if self.record.came_back < _HABIT:
                self._fleet.stable(train)
        elif train:
            self._fleet.remove(train)

    def bring_back(self, train: Train) -> None:
        if train.withdrawn:
            self.record.came_back = min(self.record.came_back + 1, _FIRMEST)
        self._fleet.bring_back(train)
        self.note_heard(train.name)

    def note_heard(self, name: str) -> None:
        self.record.absences = [each for each in self.record.absences if each.train != name]

    def note_jump(self, time: float, start: int, end: int) -> None:
        self.record.jumps = [*self.record.jumps[1 - _JUMPS_KEPT :], Jump(time, start, end)]

    def sweep(self, now: float) -> None:
        fleet, record = self._fleet, self.record
        silent = fleet.unheard(now, for_s=LOST_AFTER_S)
        self._excuse_queues(silent, now)
        for train in silent:
            if train.mark.time > now:  # The one event that the clock has since gone back on.
                self._faults[Fault.EXPIRED] += 1
                fleet.remove(train)
            elif self._is_at_terminal(train):
                if self._has_pulled_in(train, now):
                    self.take_off(train, now, stabled=True)
            elif self._has_gone(train, now):
                self.take_off(train, now, stabled=False)
        if any(bar.until <= now for bar in record.bars):
            self.bar([bar for bar in record.bars if bar.until > now])
        for train in [
            t for t in fleet.stabled.values() if now - t.mark.time > STABLED_REMEMBERED_S
        ]:
            del fleet.stabled[train.name]
        record.withdrawn = {
            n: at for n, at in record.withdrawn.items() if 0 <= now - at <= EXPIRY_S
        }
        record.absences = [
            each
            for each in record.absences
            if 0 <= now - each.time <= ABSENCE_REMEMBERED_S
            or (0 <= now - each.time <= STABLED_REMEMBERED_S and self.may_be_waiting(each))
        ]
        record.jumps = [each for each in record.jumps if abs(now - each.time) <= JUMP_REMEMBERED_S]

    def may_be_waiting(self, absence: Absence) -> bool:
        """It was dropped just short of the convergence, and none of its branch has passed since."""
        layout, part = self._layout, self._layout.part_of[absence.segment]
        last = layout.last[part]
        if (
            absence.stabled
            or part == TRUNK
            or layout.next_stop(min(absence.segment + 1, last)) != last
        ):
            return False
        return self._model.stays.left_at(last) < absence.time - absence.silent_s

    def bar(self, bars: list[Bar]) -> None:
        self.record.bars = bars
        self._fleet.closed = next((each.branch for each in bars if each.closed), None)

    def _excuse_queues(self, silent: list[Train], now: float) -> None:
        """A train that is told to wait keeps those behind it too."""
        layout, reach = self._layout, {}
        if not self.record.bars and not any(t.wait or t.kept_until > t.mark.time for t in silent):
            return
        for train in silent:
            if train.passed_at is not None:
                continue
            reach[train] = self._within_reach(train)
            ends = [
                bar.until for bar in self.record.bars if layout.gate[bar.branch] in reach[train]
            ]
            if train.wait and self._is_in_the_way(train.wait):
                ends.append(train.wait.until)
            train.kept_until = max([train.kept_until, *(min(end, now) for end in ends)])
        leaders = sorted(reach, key=lambda each: each.kept_until)
        while leaders:
            leader = leaders.pop()
            for train, segments in reach.items():
                if train.kept_until < leader.kept_until and self._is_behind(
                    train, leader, segments
                ):
                    train.kept_until = leader.kept_until
                    leaders.append(train)

    def _is_in_the_way(self, wait: Wait) -> bool:
        """Every train has a time to leave a terminal. That keeps others only with no track free."""
        if not (wait.advised and self._layout.is_terminal(wait.segment)):
            return True
        standing = sum(each.is_standing for each in self._fleet.occupants[wait.segment])
        return standing >= self._model.rooms.rooms[wait.segment].tracks

    def _within_reach(self, train: Train) -> set[int]:
        segments = {point // 2 for point in self._fleet.ahead(train, _REACH)}
        first = set(self._layout.first[1:])
        return segments | first if segments & first else segments

    def _is_behind(self, train: Train, leader: Train, reach: set[int]) -> bool:
        if leader.segment == train.segment:
            if leader.is_standing != train.is_standing:
                return leader.is_standing
            return leader is not train and leader.entered_at <= train.entered_at
        return leader.segment in reach

    def _has_pulled_in(self, train: Train, now: float) -> bool:
        if train.withdrawn and self._late_s(train, now) > LOST_EXPIRY_S:
            return True
        if not train.times_passed and now - train.mark.time <= STABLED_AFTER_S:
            return False
        late_s = self._late_s(train, now)
        if late_s <= LOST_AFTER_S:
            return False
        # With several tracks, trains leave in either order.
        if train.times_passed >= self._model.rooms.rooms[train.segment].tracks:
            return True
        if late_s <= STABLED_AFTER_S or not self._model.knows_layover(train.segment):
            return late_s > self._expiry_s
        onward = self._within_reach(train) - {train.segment}
        return late_s > self._expiry_s or not any(self._fleet.occupants[each] for each in onward)

    def _has_gone(self, train: Train, now: float) -> bool:
        if train.passed_at and min(self._late_s(train, now), now - train.passed_at) > LOST_EXPIRY_S:
            return True
        return now - max(train.mark.time, train.excused_until) > self._expiry_s

    def take_off(self, train: Train, now: float, *, stabled: bool) -> None:
        (self._fleet.stable if stabled else self._fleet.remove)(train)
        if train.withdrawn:
            self.record.came_back = max(self.record.came_back - 1, 0)
            return
        self._faults[Fault.STABLED if stabled else Fault.EXPIRED] += 1
        segment, silent_s = (
            train.segment if stabled else train.mark.point // 2,
            now - train.mark.time,
        )
        self.record.absences.append(Absence(train.name, now, segment, silent_s, stabled))

    def _late_s(self, train: Train, now: float) -> float:
        return now - max(self.due(train).latest, train.excused_until)

    def _is_at_terminal(self, train: Train) -> bool:
        return self._layout.is_terminal(train.segment)
