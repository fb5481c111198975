"""Tells waiting from travel.

A train leaves a node once it is ready and the next segment is clear. If it left just as the
segment cleared, nothing is known of when it was ready, and its time is only an upper bound.
"""

from collections.abc import Sequence
from math import inf
from operator import itemgetter

from estimator.fleet import Fleet, Train
from estimator.travel_times import TravelTimes
from schemas.layout import Layout, departure, other

REACTION_S = 4.0
# Where trains share a segment, one that waited outside a platform needs about this to draw in.
DRAW_IN_S = 30.0

# The visit and the time of the last departure from a node, and of the one before.
Departures = list[tuple[int | None, float]]


class Hindrance:
    def __init__(
        self, layout: Layout, fleet: Fleet, times: TravelTimes, departures: list[Departures]
    ) -> None:
        self._layout = layout
        self._fleet = fleet
        self._times = times
        self._gates = set(layout.gate.values())
        self.departures = departures

    def note_departure(self, segment: int, visit: int | None, time: float) -> None:
        known = self.departures[segment]
        if known and time >= known[-1][1] and visit != known[-1][0]:
            self.departures[segment] = [known[-1], (visit, time)]
        else:
            others = [each for each in known if visit is None or each[0] != visit]
            self.departures[segment] = sorted([*others, (visit, time)], key=itemgetter(1))[-2:]

    def hindered(
        self, train: Train | None, path: Sequence[int], start: float, latest: Sequence[float]
    ) -> bool:
        """Whether something may have kept a train that passed `path` by the `latest` times."""
        layout = self._layout
        for step, point in enumerate(path):
            segment, time = point // 2, latest[step]
            if not point % 2:
                # It drew in just behind another.
                draw_in_s = min(layout.nominal_s[point], DRAW_IN_S)
                if time <= self._cleared_at(segment, time - REACTION_S) + draw_in_s + REACTION_S:
                    return True
                continue
            if step + 1 < len(path):
                onward = path[step + 1] // 2
            elif segment in layout.last:
                onward = layout.after(segment, self._fleet.junction.next_at_divergence)
            else:
                onward = segment + 1
            if (
                time <= self._cleared_at(onward, time) + REACTION_S
                or (train is not None and train.held_at == segment)
                or (segment in self._gates and self._gave_way(segment, start))
                or (
                    self._fleet.occupants[onward] and self._behind_unseen_train(train, onward, time)
                )
            ):
                return True
        return False

    def _cleared_at(self, segment: int, time: float) -> float:
        """When a segment was last reported clear, for a train that was before it at `time`."""
        for _, left_at in reversed(self.departures[segment]):
            if left_at <= time:
                return left_at + self._layout.separation_s[segment]
        return -inf

    def _gave_way(self, segment: int, since: float) -> bool:
        rival = self.departures[self._layout.last[other(self._layout.part_of[segment])]]
        return bool(rival) and rival[-1][1] >= since

    def _behind_unseen_train(self, train: Train | None, onward: int, time: float) -> bool:
        """With no reports from signals, the train ahead may be at any of those before it."""
        for leader in self._fleet.occupants[onward]:
            if leader is train or leader.passed_at is not None:
                continue
            ahead = list(self._fleet.ahead(leader))
            due_at = leader.mark.time + sum(map(self._times.free_at, ahead))
            if time > due_at + REACTION_S:
                return True
            if departure(onward) not in ahead[:-1]:
                continue
            # Where the stretch is slow, nobody knows in which of its segments.
            split = ahead.index(departure(onward)) + 1
            soonest = leader.mark.time + sum(map(self._times.least_s, ahead[:split]))
            latest = due_at - sum(map(self._times.least_s, ahead[split:]))
            left_at = time - self._layout.separation_s[onward]
            if soonest - REACTION_S <= left_at <= latest + REACTION_S:
                return True
        return False
