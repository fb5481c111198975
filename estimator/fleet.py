"""The trains in service, and the segment that each is on."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from estimator.faults import Fault
from estimator.junction import Junction, Passing
from estimator.trail import Mark
from schemas.layout import BRANCHES, Layout, arrival, departure, is_departure

_ODOMETER_SPAN = 2**32
_LOSS_OVER_REPORTS = 400


@dataclass(slots=True, eq=False)
class Train:
    name: str
    trail: list[Mark]
    segment: int
    former_name: str | None = None
    held_at: int | None = None
    # Trains do not overtake, so one that has been passed is probably not where it last reported.
    times_passed: int = 0
    passed_at: float | None = None

    @property
    def mark(self) -> Mark:
        return self.trail[-1]


@dataclass(slots=True)
class FleetRecord:
    """`trains` are in the order in which they entered their segments."""

    trains: list[Train] = field(default_factory=list)
    junction: Junction = field(default_factory=Junction)
    reported: dict[int, bool] = field(default_factory=dict)
    odometers_issued: int = 0
    since: float | None = None
    loss: float = 0.0


class Fleet:
    def __init__(self, layout: Layout, record: FleetRecord, faults: Counter[Fault]) -> None:
        self._layout = layout
        self._faults = faults
        self._odometers_issued = record.odometers_issued
        self._counts = [0, 0, 0]
        self._warm_up_s = _longest_between_platforms_s(layout)
        self.since = record.since
        self.loss = record.loss  # The recent share of reports that did not come in their turn.
        self.junction = record.junction
        # For each point that a train has passed, whether the feed has ever reported there.
        self.reported = record.reported
        self.trains = {train.name: train for train in record.trains}
        self.occupants: list[list[Train]] = [[] for _ in layout.segments]
        for train in record.trains:
            self._enter(train, train.segment)

    def record(self) -> FleetRecord:
        trains = [train for occupants in self.occupants for train in occupants]
        return FleetRecord(
            trains, self.junction, self.reported, self._odometers_issued, self.since, self.loss
        )

    @property
    def delta_trains(self) -> int:
        return self.junction.delta_trains(self._counts[1], self._counts[2])

    def is_settled(self, now: float) -> bool:
        """Whether every train has had the time to report."""
        return self.since is not None and now - self.since >= self._warm_up_s

    def join(self, name: str, point: int, time: float) -> Train:
        if not self.trains:
            self.since = time
            self.junction.diverged, self.junction.converged = None, []
        return self._place(name, point, time)

    def relocate(self, train: Train, point: int, time: float) -> Train:
        """Follow a train to a place that it cannot have run to."""
        self.remove(train)
        return self._place(train.name, point, time)

    def remove(self, train: Train) -> None:
        self._leave(train)
        del self.trains[train.name]

    def rename(self, train: Train, name: str) -> None:
        """Give a train this name. A train that had it takes the old one in exchange."""
        holder = self.trains.get(name)
        del self.trains[train.name]
        if holder:
            holder.name = train.name
            self.trains[holder.name] = holder
        train.former_name, train.name = train.name, name
        self.trains[name] = train

    def advance(self, train: Train, path: Sequence[int], times: Sequence[float]) -> None:
        """Run a train along `path`, whose points it passed at `times`."""
        train.times_passed, train.passed_at = 0, None
        if path[0] // 2 != train.segment:
            self._correct_branch(train, path[0] // 2)
        for step, point in enumerate(path):
            if self.reported.setdefault(point, False):
                self.loss += ((step + 1 < len(path)) - self.loss) / _LOSS_OVER_REPORTS
            if point % 2:
                onward = path[step + 1] // 2 if step + 1 < len(path) else None
                self._depart(train, times[step], onward)

    def take_back_departure(self, train: Train) -> None:
        self._move(train, train.trail.pop().point // 2)

    def _move(self, train: Train, segment: int) -> None:
        self._leave(train)
        self._enter(train, segment)

    def ahead(self, train: Train, reports: int = 1) -> Iterator[int]:
        """The points before a train, up to and with the one where it will have made `reports`."""
        point = train.mark.point
        point = arrival(train.segment) if is_departure(point) else point + 1
        for _ in self._layout.nominal_s:
            yield point
            reports -= self.reported.get(point, self._layout.is_platform(point // 2))
            if not reports:
                return
            if is_departure(point):
                point = arrival(self._layout.after(point // 2, self.junction.next_at_divergence))
            else:
                point += 1

    def _place(self, name: str, point: int, time: float) -> Train:
        self._odometers_issued += 1
        mark = Mark(point, time, self._odometers_issued * _ODOMETER_SPAN + point % 2)
        train = self.trains[name] = Train(name, [mark], point // 2)
        self._enter(train, train.segment)
        if point == departure(train.segment):
            self._pass_node(train, time, None)
        return train

    def _depart(self, train: Train, time: float, onward: int | None) -> None:
        for earlier in self.occupants[train.segment]:
            if earlier is train:
                break
            earlier.times_passed += 1
            # A terminal may have two platforms, so one pass there proves nothing.
            if earlier.times_passed == 1 + self._layout.segments[train.segment].terminal:
                earlier.passed_at = time
        if train.held_at == train.segment:
            train.held_at = None
        self._pass_node(train, time, onward)

    def _pass_node(self, train: Train, time: float, onward: int | None) -> None:
        layout, junction, segment = self._layout, self.junction, train.segment
        if segment not in layout.last:  # Within a part, no count changes.
            self.occupants[segment].remove(train)
            self.occupants[segment + 1].append(train)
            train.segment += 1
            return
        # Until it reports again, a train past the divergence is taken to have gone in turn.
        presumed = layout.after(segment, junction.next_at_divergence)
        self._move(train, presumed if onward is None else onward)
        if layout.is_divergence(segment):
            if train.segment != presumed and junction.diverged:
                self._faults[Fault.WRONG_BRANCH] += 1
            junction.diverge(self._passing(train, train.segment, time))
        else:
            junction.converge(self._passing(train, segment, time))

    def _correct_branch(self, train: Train, segment: int) -> None:
        self._faults[Fault.WRONG_BRANCH] += 1
        self._move(train, segment)
        diverged = self.junction.diverged
        if diverged and diverged.train in (train.name, train.former_name):
            self.junction.diverged = self._passing(train, segment, diverged.time)

    def _passing(self, train: Train, branch_segment: int, time: float) -> Passing:
        return Passing(train.name, BRANCHES[self._layout.part_of[branch_segment] - 1], time)

    def _enter(self, train: Train, segment: int) -> None:
        train.segment = segment
        self.occupants[segment].append(train)
        self._counts[self._layout.part_of[segment]] += 1

    def _leave(self, train: Train) -> None:
        self.occupants[train.segment].remove(train)
        self._counts[self._layout.part_of[train.segment]] -= 1


def _longest_between_platforms_s(layout: Layout) -> float:
    """By then, even a feed of platform departures alone has shown every moving train."""
    longest_s = stretch_s = 0.0
    for number, segment in enumerate(layout.segments):
        stretch_s += segment.run_s + segment.dwell_s
        longest_s = max(longest_s, stretch_s)
        if layout.is_platform(number) or number in layout.last:
            stretch_s = 0.0
    return longest_s
