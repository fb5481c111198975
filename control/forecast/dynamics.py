"""How trains follow one another. With d[k, j] the k-th departure from node j:

    d[k, j] ≥ d[k, j − 1] + t[j]                          it has to get there,
    d[k, j] ≥ d[k − tracks[j], j] + s[j] + dwell[j]       have a track to stand on,
    d[k, j] ≥ d[k − trains[j + 1], j + 1] + s[j + 1]      and find room on the next segment.

With one train a segment, the third implies the second, and these are the thesis's block dynamics.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from math import inf, sqrt
from struct import pack
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator.learning.rhythm import pulled
from estimator.picture import Picture
from schemas.layout import TRUNK, Layout

Times = NDArray[np.float64]


def as_times(times: Sequence[float]) -> Times:
    """Several times quicker than `np.array`, which looks at the type of each."""
    return np.frombuffer(pack(f"{len(times)}d", *times)).copy()


class _Lap(NamedTuple):
    """The trunk and one branch, in arrays for all nodes, so that no train's have to be cut out."""

    onward: NDArray[np.intp]  # The next node.
    reach_s: Times  # The quickest time from the lap's start, and -inf off the lap.
    back_s: Times  # The same, taken off.


def _lap(layout: Layout, end: int, quickest_s: Times) -> _Lap:
    onward = np.arange(1, len(quickest_s) + 1)
    onward[layout.last[TRUNK]], onward[-1] = layout.first[end], 0
    off = np.full(len(quickest_s), -inf)
    off[: layout.spans[TRUNK].stop] = off[layout.first[end] : layout.spans[end].stop] = 0.0
    reach_s = (quickest_s * (off == 0)).cumsum()
    return _Lap(onward, off + reach_s, off - reach_s)


class Dynamics:
    """Trains are run one by one, front first, and each is in the way of those run after it."""

    def __init__(self, layout: Layout, picture: Picture) -> None:
        self._layout = layout
        self.rhythms = dict(sorted(picture.rhythms.items()))
        self._next_slot_at = {terminal: each.next_at for terminal, each in self.rhythms.items()}
        self._spread_s = picture.spread_s
        usual_s, skew_s = as_times(picture.usual_s), as_times(picture.skew_s)
        run_s = usual_s[0::2]
        self.dwell_s: Times = usual_s[1::2]
        self.travel_s: Times = run_s + self.dwell_s + skew_s
        self.reach_s: Times = self.travel_s.cumsum()
        self.least_dwell_s: Times = np.minimum(self.dwell_s, as_times(picture.free_s[1::2]))
        self._separation_s = as_times(layout.separation_s)

        trains, tracks = np.fromiter(chain(*picture.rooms), np.intp).reshape(-1, 2).T
        # From one train leaving a node to the next, however close behind that one is.
        self.gap_s: Times = np.where(
            trains == 1,
            self.travel_s + self._separation_s,
            (self.least_dwell_s + self._separation_s) / tracks,
        )
        # From one train passing the convergence to the next, by the branch of that one.
        is_shared = layout.line.convergence_model == 2
        self.turn_gap_s = {
            branch: float(max(self.gap_s[0], self.gap_s[layout.last[branch]] * is_shared))
            for branch in layout.lap_ends
        }
        # Where the clock dispatches, `dispatched_at` puts the layover back.
        self.quickest_s = self.travel_s.copy()
        for terminal in self.rhythms:
            self.quickest_s[terminal] = run_s[terminal] + self.least_dwell_s[terminal]
        self.least_stay_s: list[float] = (self.quickest_s - run_s - skew_s).tolist()

        nodes = np.arange(len(layout.segments))
        self._left_at = np.array([*map(as_times, picture.left_at)])
        self._last_left_at: Times = self._left_at[0]
        self.room_at: Times
        self.track_at: Times
        self._places, self._tracks = (trains - 1, nodes), (tracks - 1, nodes)
        self._laps = {end: _lap(layout, end, self.quickest_s) for end in layout.lap_ends}
        self._make_room()

    def run(self, start: int, branch: int, not_before: Iterable[tuple[int, float]]) -> Times:
        """When a train leaves each node up to the end of its lap, and -inf where it does not go."""
        onward, reach_s, back_s = self._laps[branch]
        times = self.room_at[onward]
        times[self._layout.last[branch]] = -inf
        own_room_at = times[start]  # It may be on its track already.
        np.maximum(times, self._track_leaves_at, out=times)
        times[start] = own_room_at
        for segment, time in not_before:
            if time > times[segment]:
                times[segment] = time
        times[:start] = -inf
        # The first inequality is a running maximum, once the travel times are taken off.
        times += back_s
        np.maximum.accumulate(times, out=times)
        times += reach_s
        return times

    def add(self, leaves_at: Times) -> None:
        """Put a train that has been run in the way of the next."""
        left_at = self._left_at
        if len(left_at) > 1:
            np.copyto(
                left_at[1:], np.minimum(left_at[:-1], leaves_at), where=leaves_at > left_at[1:]
            )
        np.maximum(self._last_left_at, leaves_at, out=self._last_left_at)
        self._make_room()
        for terminal, rhythm in self.rhythms.items():
            if leaves_at[terminal] > -inf:
                last_at = (
                    self._next_slot_at[terminal] if rhythm.is_timetable else leaves_at[terminal]
                )
                self._next_slot_at[terminal] = float(last_at) + rhythm.headway_s

    def dispatched_at(self, terminal: int, arrives_at: float) -> float:
        """When a train usually leaves a terminal."""
        by_layover = arrives_at + float(self.dwell_s[terminal])
        if terminal not in self.rhythms:
            return by_layover
        by_clock = self._next_slot_at[terminal]
        soonest = arrives_at + self.least_dwell_s[terminal]
        return float(max(soonest, pulled(by_layover, by_clock, self.rhythms[terminal].pull)))

    def to_convergence_s(self, segment: int, branch: int) -> float:
        """From leaving a node to being ready to pass, with nothing in the way."""
        return self._sum_onward(self.reach_s, segment, branch)

    def spread_s(self, segment: int, branch: int) -> float:
        """Of the time from entering a segment to being ready to pass."""
        own = self._variance_reach[segment] - (self._variance_reach[segment - 1] if segment else 0)
        return sqrt(own + self._sum_onward(self._variance_reach, segment, branch))

    @cached_property
    def _variance_reach(self) -> Times:
        spreads_s = as_times(self._spread_s)
        spreads_s = spreads_s[0::2] + spreads_s[1::2]
        for terminal, rhythm in self.rhythms.items():
            spreads_s[terminal] = rhythm.spread_s
        return np.cumsum(spreads_s**2)

    def _sum_onward(self, running_sums: Times, segment: int, branch: int) -> float:
        last = self._layout.last
        up_to = running_sums.item
        total = up_to(last[branch]) - up_to(segment)
        if self._layout.part_of[segment] == TRUNK:  # Less a branch that lies between, by number.
            total -= up_to(last[branch - 1]) - up_to(last[TRUNK])
        return max(total, 0.0)

    def _make_room(self) -> None:
        # When each segment can next be entered, and each node next be drawn into.
        if len(self._left_at) > 1:
            clear_at = self._left_at + self._separation_s
            self.room_at, self.track_at = clear_at[self._places], clear_at[self._tracks]
        else:
            self.room_at = self.track_at = self._last_left_at + self._separation_s
        self._track_leaves_at = self.track_at + self.least_dwell_s
