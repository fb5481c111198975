"""One id may name several nodes. The train's own way says which is meant."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from estimator.tracking.fleet import Fleet
from estimator.tracking.trail import FASTEST_PACE, JITTER_S, can_run
from estimator.tracking.train import Train
from schemas.layout import TRUNK, Layout, arrival, is_departure, other
from schemas.limits import TRAINS

_MOST_UNPLACED = 8
# A train that seems to come back to a platform within this time has never left it.
_FLICKER_S = 25.0
_UNLIKELY = 10_000  # As if it were this many points further.


@dataclass(slots=True)
class Report:
    """An arrival or a departure, as the feed gave it."""

    train: str
    node: str
    leaves: bool
    time: float
    trip: str | None = None
    label: str | None = None
    branch: str | None = None


class SharedIds:
    """`unplaced` has the first reports of new trains whose way is not known yet."""

    def __init__(self, layout: Layout, fleet: Fleet, unplaced: dict[str, list[Report]]) -> None:
        self._layout = layout
        self._fleet = fleet
        self.unplaced = unplaced
        self._are_none = all(len(segments) == 1 for segments in layout.named.values())

    def place(self, report: Report) -> list[tuple[Report, int]]:
        """Each report that can now be followed, with its point."""
        if self._are_none:
            return [(report, arrival(self._layout.index[report.node]) + report.leaves)]
        return self._place_by_way(report)

    def own_id(self, node: str, name: str) -> str:
        """An id that names no other node than the one where that train was last taken to be."""
        if self._are_none or len(segments := self._layout.named.get(node, [])) < 2:
            return node
        if not (train := self._fleet.trains.get(name)):
            return node
        been_at = (mark.point // 2 for mark in reversed(train.trail))
        return self._layout.segments[next(filter(segments.__contains__, been_at), segments[0])].node

    def forget_old(self, before: float) -> int:
        """Gives how many trains never showed their way. No more are kept than a line may have."""
        by_age = sorted(self.unplaced, key=lambda name: self.unplaced[name][-1].time, reverse=True)
        kept = [name for name in by_age[:TRAINS] if self.unplaced[name][-1].time >= before]
        for name in by_age[len(kept) :]:
            del self.unplaced[name]
        return len(by_age) - len(kept)

    def _place_by_way(self, report: Report) -> list[tuple[Report, int]]:
        points, train = self._points(report), self._fleet.trains.get(report.train)
        if train:
            self._correct_twin(train, points)
            if len(points) > 1:
                return [(report, min(points, key=lambda p: self._distance(train, p, report.time)))]
        earlier = self.unplaced.pop(report.train, [])
        if not earlier and len(points) == 1:
            return [(report, points[0])]
        if len(points) > 1 and all(self._is_same_place(each, report) for each in earlier):
            self.unplaced[report.train] = [*earlier[1 - _MOST_UNPLACED :], report]
            return []
        *others, last = sorted([*earlier, report], key=lambda each: each.time)
        first = next((each for each in others if not self._is_same_place(each, last)), others[0])
        start, end = min(
            ((start, end) for start in self._points(first) for end in self._points(last)),
            key=lambda pair: self._steps(*pair),
        )
        return [
            (each, arrival((end if self._is_same_place(each, last) else start) // 2) + each.leaves)
            for each in (*others, last)
        ]

    def _points(self, report: Report) -> list[int]:
        return [arrival(each) + report.leaves for each in self._layout.named.get(report.node, ())]

    def _is_same_place(self, one: Report, another: Report) -> bool:
        return self._layout.named.get(one.node) == self._layout.named.get(another.node)

    def _steps(self, start: int, end: int) -> float:
        path = self._layout.path(start, end)
        return inf if path is None else len(path)

    def _distance(self, train: Train, point: int, time: float) -> tuple[float, bool]:
        """In points run. Between a junction's two sides, the branch that it is taken to go to."""
        layout, last = self._layout, train.mark
        expected = layout.part_of[train.segment] or self._fleet.next_branch(train)
        is_unexpected = layout.part_of[point // 2] != expected
        elapsed_s = time - last.time
        if point // 2 == last.point // 2:
            return 2 * _UNLIKELY * self._has_been_round(train, point, elapsed_s), is_unexpected
        onward = self._steps(last.point, point) if elapsed_s >= -JITTER_S else inf
        if not can_run(layout, layout.path(last.point, point) or (), elapsed_s):
            may_turn_short = layout.part_of[point // 2] == layout.part_of[last.point // 2]
            onward += _UNLIKELY * (1 if may_turn_short else 3)
        back = self._steps(point, last.point) if elapsed_s <= JITTER_S else inf
        return min(onward, back), is_unexpected

    def _has_been_round(self, train: Train, point: int, elapsed_s: float) -> bool:
        """It left this station long ago, and the id comes again on the way back."""
        least_s = _FLICKER_S
        if is_departure(point):  # Where a feed has only departures, a repeat may come later.
            least_s += 2 * FASTEST_PACE * self._layout.nominal_s[arrival(train.segment)]
        return is_departure(train.mark.point) and elapsed_s > least_s

    def _correct_twin(self, train: Train, points: Sequence[int]) -> None:
        """Where both branches start at one platform, only a later report shows the branch."""
        layout, segment = self._layout, train.mark.point // 2
        part = layout.part_of[segment]
        if part == TRUNK or any(layout.part_of[point // 2] != other(part) for point in points):
            return
        shift = layout.first[other(part)] - layout.first[part]
        own = layout.segments[segment]
        if all(segment + shift not in layout.named[each] for each in (own.node, *own.aliases)):
            return
        if layout.is_convergence(segment) or points[0] // 2 < segment + shift:
            return
        for mark in train.trail:
            if layout.first[part] <= mark.point // 2 <= segment:
                mark.point += 2 * shift
        self._fleet.correct_branch(train, train.segment + shift)
