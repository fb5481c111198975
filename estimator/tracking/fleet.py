"""The trains in service, and the segment that each is on."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from estimator.faults import Fault
from estimator.learning.short_turns import ShortTurns
from estimator.tracking.junction import Junction, Passing
from estimator.tracking.trail import ODOMETER_SPAN, Mark
from estimator.tracking.train import Train
from schemas.layout import BranchNumber, Layout, arrival, departure, is_departure, other

_LOSS_OVER_REPORTS = 400.0


@dataclass(slots=True)
class FleetRecord:
    """`trains` are in the order in which they entered their segments."""

    trains: list[Train] = field(default_factory=list)
    stabled: list[Train] = field(default_factory=list)
    junction: Junction = field(default_factory=Junction)
    reported: dict[int, bool] = field(default_factory=dict)
    odometers_issued: int = 0
    since: float | None = None
    loss: float = 0.0
    closed: BranchNumber | None = None


class Fleet:
    def __init__(
        self,
        layout: Layout,
        record: FleetRecord,
        unplaced: Collection[str],
        turns: ShortTurns,
        faults: Counter[Fault],
    ) -> None:
        self._layout = layout
        self._unplaced = unplaced
        self._turns = turns
        self._faults = faults
        self._odometers_issued = record.odometers_issued
        self._counts = [0, 0, 0]
        self._shows_all_in_s = _time_to_show_every_train_s(layout)
        self.since = record.since
        self.loss = record.loss  # The recent share of reports that did not come in their turn.
        self.junction = record.junction
        self.closed = record.closed
        # For each point that a train has passed, whether the feed has ever reported there.
        self.reported = record.reported
        self.trains = {train.name: train for train in record.trains}
        # Out of service at a terminal, and so off the count. They may come back.
        self.stabled = {train.name: train for train in record.stabled}
        self.occupants: list[list[Train]] = [[] for _ in layout.segments]
        for train in record.trains:
            self._enter(train, train.segment)

    def record(self) -> FleetRecord:
        return FleetRecord(
            trains=self.in_order(),
            stabled=list(self.stabled.values()),
            junction=self.junction,
            reported=self.reported,
            odometers_issued=self._odometers_issued,
            since=self.since,
            loss=self.loss,
            closed=self.closed,
        )

    def in_order(self) -> list[Train]:
        """By segment. Unlike the order of `trains`, this one outlasts a restart."""
        return [train for occupants in self.occupants for train in occupants]

    def unheard(self, now: float, for_s: float) -> list[Train]:
        """By segment, without the walk along the whole line."""
        found = {t for t in self.trains.values() if not 0.0 <= now - t.trail[-1].time <= for_s}
        segments = sorted({train.segment for train in found})
        return [train for each in segments for train in self.occupants[each] if train in found]

    @property
    def delta_trains(self) -> int:
        if not self._layout.branches:
            return 0
        return self.junction.delta_trains(self._counts[1], self._counts[2])

    @property
    def warm_up_s(self) -> float:
        # Under an id that serves both directions, it takes a second station to tell the way.
        return self._shows_all_in_s * (2 if self._unplaced else 1)

    def is_settled(self, now: float) -> bool:
        """Whether every train has had the time to report."""
        return self.since is not None and now - self.since >= self.warm_up_s

    def is_only_parked(self) -> bool:
        """Whether all that is known is of trains found standing at terminals."""
        return bool(self.trains) and all(
            len(train.trail) == 1 and self._layout.is_terminal(train.segment)
            for train in self.trains.values()
        )

    def join(self, name: str, point: int, time: float) -> Train:
        if not self.trains:
            self.since = time
            self.junction.diverged, self.junction.converged = None, []
        self.stabled.pop(name, None)
        train = self.trains[name] = Train(name, [], point // 2, time)
        self._place(train, point, time)
        return train

    def relocate(self, train: Train, point: int, time: float) -> None:
        """Follow a train to a place that it has not run to along the line."""
        self._leave(train)
        train.times_passed, train.passed_at, train.wait, train.entered_at = 0, None, None, time
        self._place(train, point, time)

    def remove(self, train: Train) -> None:
        self._leave(train)
        del self.trains[train.name]

    def stable(self, train: Train) -> None:
        self.remove(train)
        self.stabled[train.name] = train

    def bring_back(self, train: Train) -> None:
        train.withdrawn = False
        if self.stabled.get(train.name) is train:
            self.trains[train.name] = self.stabled.pop(train.name)
            self._enter(train, train.segment)
            self.occupants[train.segment].sort(key=lambda each: each.entered_at)

    def rename(self, train: Train, name: str, time: float) -> None:
        """Give a train this name. A train that had it takes the old one in exchange."""
        holder = self.trains.get(name)
        del self.trains[train.name]
        self.stabled.pop(name, None)
        if holder:
            holder.name = train.name
            self.trains[holder.name] = holder
        train.former_name, train.name, train.renamed_at = train.name, name, time
        self.trains[name] = train

    def advance(self, train: Train, path: Sequence[int], times: Sequence[float]) -> None:
        """Run a train along `path`, whose points it passed at `times`."""
        train.times_passed, train.passed_at = 0, None
        if path[0] // 2 != train.segment:
            self.correct_branch(train, path[0] // 2)
        last = len(path) - 1
        for step, point in enumerate(path):
            is_unreported = step < last
            if self.reported.setdefault(point, False):
                self.loss += (is_unreported - self.loss) / _LOSS_OVER_REPORTS
            if point % 2:
                self._depart(train, times[step], path[step + 1] // 2 if is_unreported else None)

    def take_back_departure(self, train: Train) -> None:
        self._move(train, train.trail.pop().point // 2)
        train.entered_at = train.mark.time if train.trail else train.entered_at

    def correct_branch(self, train: Train, segment: int) -> None:
        self._faults[Fault.WRONG_BRANCH] += 1
        self._move(train, segment)
        self.junction.correct((train.name, train.former_name), self._layout.part_of[segment])

    def next_branch(self, train: Train | None) -> BranchNumber:
        """The one that a train is taken to go to, were it at the divergence now."""
        if self.closed:
            return other(self.closed)
        return (train and train.bound_for) or self.junction.next_at_divergence

    def segment_after(self, segment: int, train: Train | None) -> int:
        """Where a train is taken to go next."""
        layout = self._layout
        if segment not in layout.last:
            return segment + 1
        return layout.after(segment, self.next_branch(train))

    def reports_at(self, point: int) -> bool:
        """Until a train has shown it, a platform is taken to be like the others."""
        if point in self.reported:
            return self.reported[point]
        if not self._layout.is_platform(point // 2):
            return False
        alike = self._reported_at_platforms(point % 2)
        return next(alike, True) or any(alike)

    def ahead(self, train: Train, reports: int = 1) -> list[int]:
        """The points before a train, up to and with the one where it will have made `reports`."""
        skipped, point, points = self._turns.skipped, train.mark.point, []
        if point in skipped and point - 2 in skipped:  # This one has not turned short.
            skipped = frozenset()
        point = arrival(train.segment) if is_departure(point) else point + 1
        for _ in self._layout.nominal_s:
            points.append(point)
            if point not in skipped:
                reports -= self.reports_at(point)
            if not reports:
                break
            point = arrival(self.segment_after(point // 2, train)) if point % 2 else point + 1
        return points

    def has_skipped_to(self, train: Train, segments: Collection[int]) -> bool:
        """Whether a report from one of these would be further on than one lost report explains."""
        near = (train.mark.point, *self.ahead(train, reports=2))
        return all(point // 2 not in segments for point in near)

    def _reported_at_platforms(self, half: int) -> Iterator[bool]:
        for point, is_reported in self.reported.items():
            if point % 2 == half and self._layout.is_platform(point // 2):
                yield is_reported

    def _place(self, train: Train, point: int, time: float) -> None:
        self._odometers_issued += 1
        train.trail = [Mark(point, time, self._odometers_issued * ODOMETER_SPAN + point % 2)]
        self._enter(train, point // 2)
        if point == departure(train.segment):
            self._pass_node(train, time, None)

    def _depart(self, train: Train, time: float, onward: int | None) -> None:
        segment = train.segment
        for earlier in self.occupants[segment]:
            if earlier is train:
                break
            earlier.times_passed += 1
            earlier.passed_at = earlier.passed_at or time
        if train.wait and train.wait.segment == segment:
            train.wait = None
        if self._layout.is_terminal(segment):
            self._turns.note_full_run(segment)
        self._pass_node(train, time, onward)

    def _pass_node(self, train: Train, time: float, onward: int | None) -> None:
        layout, junction, segment = self._layout, self.junction, train.segment
        train.entered_at = time
        if segment not in layout.last:  # Within a part, no count changes.
            self.occupants[segment].remove(train)
            self.occupants[segment + 1].append(train)
            train.segment += 1
            return
        # Until it reports again, a train past the divergence is taken to have gone as expected.
        presumed = self.segment_after(segment, train)
        self._move(train, presumed if onward is None else onward)
        if layout.is_divergence(segment):
            if train.segment != presumed and junction.diverged:
                self._faults[Fault.WRONG_BRANCH] += 1
            junction.diverge(self._passing(train, train.segment, time), self.closed is None)
        else:
            junction.converge(self._passing(train, segment, time))
        train.bound_for = None

    def _passing(self, train: Train, branch_segment: int, time: float) -> Passing:
        return Passing(train.name, self._layout.part_of[branch_segment], time)

    def _move(self, train: Train, segment: int) -> None:
        self._leave(train)
        self._enter(train, segment)

    def _enter(self, train: Train, segment: int) -> None:
        train.segment = segment
        self.occupants[segment].append(train)
        self._counts[self._layout.part_of[segment]] += 1

    def _leave(self, train: Train) -> None:
        self.occupants[train.segment].remove(train)
        self._counts[self._layout.part_of[train.segment]] -= 1


def _time_to_show_every_train_s(layout: Layout) -> float:
    """By then, even a feed of platform departures alone has shown every moving train."""
    longest_s = stretch_s = 0.0
    for number, segment in enumerate(layout.segments):
        stretch_s += segment.run_s + segment.dwell_s
        longest_s = max(longest_s, stretch_s)
        if layout.is_platform(number) or number in layout.last:
            stretch_s = 0.0
    return longest_s
