"""Tells waiting from travel.

A train leaves a node once it is ready and the next segment has room. If it left just as the
room was made, nothing is known of when it was ready, and its time is only an upper bound.
"""

from collections.abc import Sequence

from estimator.learning.line_model import LineModel
from estimator.learning.travel_times import Waited
from estimator.tracking.fleet import Fleet
from estimator.tracking.train import Train
from schemas.layout import Layout, arrival, departure, other

REACTION_S = 4.0
# Where trains share a segment, one that waited outside a platform needs about this to draw in.
DRAW_IN_S = 30.0


class Hindrance:
    def __init__(self, layout: Layout, fleet: Fleet, model: LineModel) -> None:
        self._layout = layout
        self._fleet = fleet
        self._times, self._stays, self._rooms = model.times, model.stays, model.rooms
        self._order = model.followed.order
        self._gates = {departure(gate) for gate in layout.gate.values()}
        self._draw_in_s = [min(run_s, DRAW_IN_S) for run_s in layout.nominal_s[::2]]

    def waited(
        self, train: Train | None, path: Sequence[int], start: float, latest: Sequence[float]
    ) -> Waited | None:
        """What may have kept a train that passed `path` by the `latest` times."""
        is_queued = False
        for step, point in enumerate(path):
            segment, time = point // 2, latest[step]
            if not point % 2:
                is_queued = is_queued or self._drew_in_behind_another(segment, time)
            elif point in self._gates and self._gave_way(segment, start, time):
                return "order" if self._order.weight > 0.5 else "queue"
            elif not is_queued:
                if step + 1 < len(path):
                    onward = path[step + 1] // 2
                else:
                    onward = self._fleet.segment_after(segment, train)
                is_queued = self._waited_for_room(train, onward, time)
        return "queue" if is_queued else None

    def _drew_in_behind_another(self, segment: int, time: float) -> bool:
        tracks = self._rooms.rooms[segment].tracks
        left_at = self._stays.left_at(segment, tracks, by=time - REACTION_S)
        clear_at = left_at + self._layout.separation_s[segment]
        return time <= clear_at + self._draw_in_s[segment] + REACTION_S

    def _waited_for_room(self, train: Train | None, onward: int, time: float) -> bool:
        room, occupants = self._rooms.rooms[onward].trains, self._fleet.occupants[onward]
        free_places = 1 if room == 1 else max(1, room - len(occupants))
        left_at = self._stays.left_at(onward, free_places, by=time)
        if time <= left_at + self._layout.separation_s[onward] + REACTION_S:
            return True
        return len(occupants) >= room and self._behind_unseen_train(train, onward, time)

    def _gave_way(self, segment: int, start: float, time: float) -> bool:
        """It went as soon after a train from the other branch as a train that waits for one."""
        layout, times = self._layout, self._times
        rival_at = self._stays.left_at(layout.last[other(layout.part_of[segment])], by=time)
        follows_s = times.free_at(departure(0)) + layout.separation_s[0] + DRAW_IN_S
        if self._rooms.rooms[0].trains == 1:
            follows_s += times.free_at(arrival(0))
        return start <= rival_at >= time - follows_s

    def _behind_unseen_train(self, train: Train | None, onward: int, time: float) -> bool:
        """With no reports from signals, the train ahead may be at any of those before it."""
        for leader in self._fleet.occupants[onward]:
            if leader is train or leader.passed_at is not None:
                continue
            ahead = self._fleet.ahead(leader)
            due_at = leader.mark.time + sum(map(self._times.free_at, ahead))
            if departure(onward) not in ahead[:-1]:
                continue  # It reports before it leaves, so the two share the segment.
            if time > due_at + REACTION_S:
                return True
            # Where the stretch is slow, nobody knows in which of its segments.
            split = ahead.index(departure(onward)) + 1
            soonest = leader.mark.time + sum(map(self._times.least_s, ahead[:split]))
            latest = due_at - sum(map(self._times.least_s, ahead[split:]))
            left_at = time - self._layout.separation_s[onward]
            if soonest - REACTION_S <= left_at <= latest + REACTION_S:
                return True
        return False
