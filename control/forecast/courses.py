"""Runs each train forward to the convergence by the block dynamics, queues included."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import NDArray

from control.plan import Hold
from control.situation import Situation
from estimator.picture import Sighting
from schemas.layout import BRANCHES, TRUNK, BranchNumber, arrival, departure, is_departure, other

Times = NDArray[np.float64]

# A train is late, and not just noisy, once its report is this overdue.
GRACE_S = 8.0
# The longer a delay has lasted, the longer it is likely to go on.
LEAST_LINGER_S = 35.0
LONGEST_LINGER_S = 240.0


@dataclass(frozen=True, slots=True)
class Course:
    """One train's future. `leaves_at` is by segment, and -inf where it does not go."""

    train: Sighting
    branch: BranchNumber
    leaves_at: Times
    overdue_s: float
    # It owes no report before its turn, so its silence may be our own order's doing.
    drawn_up: bool
    not_ready_before: dict[int, float]  # For its first node, and for one where it is delayed.


class Forecast:
    """`courses` are in running order: each branch front first, and then the trunk."""

    def __init__(
        self,
        situation: Situation,
        holds: Iterable[Hold] = (),
        delays_s: Mapping[str, float] | None = None,
        from_trunk: int | None = None,
    ) -> None:
        self._layout = layout = situation.layout
        self._now = situation.now
        picture = situation.picture
        self._usual_s = picture.usual_s
        self._delays_s = delays_s or {}
        self._holds: dict[str, list[Hold]] = {}
        for hold in holds:
            self._holds.setdefault(hold.train, []).append(hold)

        usual_s = np.array(picture.usual_s)
        self.travel_s: Times = usual_s[0::2] + usual_s[1::2]
        self.reach_s: Times = np.cumsum(self.travel_s)
        self._separation_s = np.array(layout.separation_s)
        # When each segment can next be entered, after the trains that have been run so far.
        self._clear_at = np.array(picture.left_at) + self._separation_s

        trains = [train for train in picture.trains if not train.lost]
        self.courses = [
            self._run(train, BRANCHES[layout.part_of[train.segment] - 1])
            for train in trains
            if layout.part_of[train.segment] != TRUNK
        ]
        on_trunk = [train for train in trains if layout.part_of[train.segment] == TRUNK]
        branch, closed = picture.next_at_divergence, situation.rulings.closed
        for place, train in enumerate(on_trunk):
            # Trains on the first segment are always run: they say when the trunk is clear.
            if from_trunk is None or place < from_trunk or train.segment == 0:
                self.courses.append(self._run(train, other(closed) if closed else branch))
            branch = other(branch)
        self.trunk_clear_at = float(self._clear_at[0])

    def ready_at(self, course: Course, segment: int) -> float:
        """When a train could leave a node, were nothing to keep it there."""
        own = course.not_ready_before.get(segment, -inf)
        if segment == course.train.segment:
            return own
        before = self._layout.last[TRUNK] if segment in self._layout.first else segment - 1
        return max(own, float(course.leaves_at[before] + self.travel_s[segment]))

    def _run(self, train: Sighting, branch: BranchNumber) -> Course:
        layout, start = self._layout, train.segment
        ready_at = train.time + self._usual_s[departure(start)]
        if train.point != arrival(start):
            ready_at += self._usual_s[arrival(start)]
        # Where two trains share a segment, the second still needs the platform to itself.
        ready_at = max(ready_at, float(self._clear_at[start]) + self._usual_s[departure(start)])

        not_ready_before = {start: ready_at}
        leaves_at = np.full(len(layout.segments), -inf)
        parts = [range(start, layout.last[layout.part_of[start]] + 1)]
        if layout.part_of[start] == TRUNK:
            parts.append(layout.spans[branch])
        self._bound_by_leaders(leaves_at, parts, train.name)
        self._propagate(leaves_at, parts[0], ready_at)

        owed, due_at, dwell_left_s = self._owed_report(train, parts[0], leaves_at)
        waits_here = layout.is_gate(owed) or layout.is_convergence(owed)
        drawn_up = waits_here and not dwell_left_s
        overdue_s = 0.0 if drawn_up else max(0.0, self._now - due_at)
        delay_s = _linger_s(overdue_s) + self._delays_s.get(train.name, 0.0)
        if self._now > due_at or delay_s:
            resumes_at = max(self._now, due_at) + delay_s + dwell_left_s
            leaves_at[owed] = max(leaves_at[owed], resumes_at)
            self._propagate(leaves_at, parts[0], ready_at)
            if delay_s or dwell_left_s:
                not_ready_before[owed] = resumes_at

        if len(parts) > 1:
            entry_s = self.travel_s[parts[1].start]
            self._propagate(leaves_at, parts[1], float(leaves_at[parts[0][-1]] + entry_s))
        np.maximum(self._clear_at, leaves_at + self._separation_s, out=self._clear_at)
        return Course(train, branch, leaves_at, overdue_s, drawn_up, not_ready_before)

    def _owed_report(
        self, train: Sighting, part: range, leaves_at: Times
    ) -> tuple[int, float, float]:
        """Where and when a train should next report, and the dwell that it then still has."""
        owed = train.next_point // 2
        if owed not in part:
            return part[-1], float(leaves_at[part[-1]]), 0.0
        if is_departure(train.next_point):
            return owed, float(leaves_at[owed]), 0.0
        entered_at = train.time if owed == part.start else float(leaves_at[owed - 1])
        return owed, entered_at + self._usual_s[arrival(owed)], self._usual_s[departure(owed)]

    def _bound_by_leaders(self, leaves_at: Times, parts: list[range], name: str) -> None:
        for part in parts:
            leaves_at[part.start : part.stop - 1] = self._clear_at[part.start + 1 : part.stop]
        if len(parts) > 1:
            leaves_at[parts[0][-1]] = self._clear_at[parts[1].start]
        for hold in self._holds.get(name, ()):
            if any(hold.segment in part for part in parts):
                leaves_at[hold.segment] = max(leaves_at[hold.segment], hold.until)

    def _propagate(self, leaves_at: Times, part: range, ready_at: float) -> None:
        """d[j] = max(d[j − 1] + t[j], bound[j]), which is a running maximum once t is taken off."""
        times, reach_s = leaves_at[part.start : part.stop], self.reach_s[part.start : part.stop]
        times[0] = max(times[0], ready_at)
        times -= reach_s
        np.maximum.accumulate(times, out=times)
        times += reach_s


def _linger_s(overdue_s: float) -> float:
    if overdue_s <= GRACE_S:
        return 0.0
    return min(max(overdue_s, LEAST_LINGER_S), LONGEST_LINGER_S)
