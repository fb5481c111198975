"""Turns the time between two reports into samples for the segments between."""

from collections import Counter
from collections.abc import Sequence

from estimator.faults import Fault
from estimator.learning.following import LATE_S, Start, is_kept
from estimator.learning.hindrance import Hindrance
from estimator.learning.line_model import LineModel
from estimator.learning.short_turns import ShortTurn
from estimator.learning.stays import Stay
from estimator.learning.travel_times import LAYOVER_WINDOW, Waited
from estimator.tracking.fleet import Fleet
from estimator.tracking.trail import JITTER_S, Mark
from estimator.tracking.train import Train
from schemas.layout import Layout, departure, is_departure

# A train that skips platforms and takes over twice the usual time, plus this, was somewhere else.
GAP_ALLOWANCE_S = 180.0
LAYOVER_ALLOWANCE_S = 900.0
# Nobody can tell whether a shorter hold was followed.
TELLING_S = 10.0


class Samples:
    def __init__(
        self, layout: Layout, fleet: Fleet, model: LineModel, faults: Counter[Fault]
    ) -> None:
        self._layout = layout
        self._model = model
        self._times = model.times
        self._hindrance = Hindrance(layout, fleet, model)
        self._faults = faults

    def latest_times(self, path: Sequence[int], start: float, end: float) -> list[float]:
        """When a train passed each point, if any waiting came first. Queues work that way."""
        if len(path) == 1:
            return [end]
        if self._is_run_to_signal(path):
            return [end, end]
        least_s = [self._times.least_s(point) for point in path]
        pace = min(1.0, (end - start) / sum(least_s)) if any(least_s) else 0.0
        latest = [end]
        for step_s in reversed(least_s[1:]):
            latest.append(latest[-1] - pace * step_s)
        return latest[::-1]

    def learn(
        self,
        train: Train | None,
        odometer: int | None,
        path: Sequence[int],
        start: float,
        latest: Sequence[float],
    ) -> None:
        """Learn from a train that ran `path` after `start`. `odometer` is its last reading."""
        times, elapsed_s, last = self._times, latest[-1] - start, len(path) - 1
        if not last:
            operated = free = [elapsed_s]
        elif self._is_run_to_signal(path):
            operated = free = [elapsed_s, 0.0]
        elif last > 1 and self._is_long_gap(path, elapsed_s):
            self._faults[Fault.LONG_GAP] += 1
            return
        else:
            operated = self._spread(path, elapsed_s, times.operated_s)
            free = self._spread(path, elapsed_s, times.free_s)
        waited: Waited | None = "order"
        is_told = train and (train.wait or train.kept_until > start)
        if not (train and is_told and self._waited_as_told(train, path, start, latest[-1])):
            waited = self._hindrance.waited(train, path, start, latest)
        if waited:  # Such a time is an upper bound: it can lower the free one, and not raise it.
            known_s = [*map(times.free_at, path)]
            waited = waited if elapsed_s > sum(known_s) else None
            free = known_s if waited else free

        for step, point in enumerate(path):
            segment, half = point // 2, point % 2
            if not (half and step):  # A dwell belongs to the same passage as the run before it.
                visit = None if odometer is None else (odometer + (step - last)) // 2
                passage = times.passage(segment, visit, half)
            passage.operated_s[half] = operated[step]
            passage.free_s[half] = free[step]
            passage.waited[half] = waited
            if half:
                self._note_stay(train if step == last else None, segment, visit, latest[step])
                if self._layout.is_terminal(segment):
                    passage.free_s[half] = min(free[step], self._layout.nominal_s[point])

    def learn_short_turn(self, train: Train, point: int, time: float) -> bool:
        """Learn from a train's report, if it shows that the train has turned short."""
        turns, last = self._model.turns, train.mark
        terminal = turns.terminal_between(last.point, point)
        if terminal is None or time - last.time <= JITTER_S:
            return False
        turn = ShortTurn(last.point, point, time - last.time)
        least_s = sum(map(self._times.least_s, range(last.point + 1, point + 1)))
        if not turns.explains(terminal, turn, least_s):
            return False
        turns.note(terminal, turn)
        return True

    def take_back_dwell(self, left: Mark) -> None:
        segment, visit = left.point // 2, left.odometer // 2
        passage = self._times.passage(segment, visit, 1)
        passage.operated_s[1] = passage.free_s[1] = None
        self._model.stays.take_back(segment, visit)
        self._model.followed.take_back_start(segment, left.time)

    def _waited_as_told(self, train: Train, path: Sequence[int], start: float, end: float) -> bool:
        """Whether the time says more about a hold than about the line. Advice is judged here."""
        wait, followed = train.wait, self._model.followed
        if wait is None or departure(wait.segment) not in path:
            return train.kept_until > start and not (wait and wait.advised)
        split = path.index(departure(wait.segment)) + 1
        left_at = end - sum(map(self._times.free_at, path[split:]))
        if not wait.advised:
            return True
        held_s = wait.until - start - sum(map(self._times.free_at, path[:split]))
        over_usual_s = (
            wait.until - start - sum(self._model.usual().times_s[p] for p in path[:split])
        )
        # It shows nothing, where the train would have kept to it anyway.
        if over_usual_s >= TELLING_S or over_usual_s < -LATE_S:
            followed.holds.note(is_kept(left_at - wait.until))
        if self._is_layover(departure(wait.segment)):
            followed.note_start(Start(train.name, wait.segment, wait.until, left_at))
        return is_kept(left_at - wait.until) and held_s > 0 and followed.holds.weight > 0

    def _note_stay(
        self, train: Train | None, segment: int, visit: int | None, left_at: float
    ) -> None:
        entered_at = arrived_at = None
        if train and visit is not None:
            arrives, enters = 2 * visit, 2 * visit - 1
            for mark in train.trail[-3:]:
                if mark.odometer == enters:
                    entered_at = mark.time
                elif mark.odometer == arrives:
                    arrived_at = mark.time
        stay, model = Stay(visit, entered_at or arrived_at, arrived_at, left_at), self._model
        # Enough to see that a segment holds more than is known, or a terminal's rhythm.
        kept = model.rooms.rooms[segment].trains + 3
        if self._layout.is_terminal(segment):
            kept = max(kept, LAYOVER_WINDOW)
        stays = model.stays.note(segment, stay, kept)
        if stays[-1] is stay:
            model.rooms.learn(segment, stays)

    def _is_run_to_signal(self, path: Sequence[int]) -> bool:
        return len(path) == 2 and not self._layout.nominal_s[path[1]]

    def _is_layover(self, point: int) -> bool:
        return is_departure(point) and self._layout.is_terminal(point // 2)

    def _is_long_gap(self, path: Sequence[int], elapsed_s: float) -> bool:
        allowed_s = 2 * sum(self._times.operated_s[point] for point in path) + GAP_ALLOWANCE_S
        if any(self._is_layover(point) for point in path):
            allowed_s += LAYOVER_ALLOWANCE_S
        if elapsed_s <= allowed_s:
            return False
        between = {point // 2 for point in path} - {path[-1] // 2}
        if is_departure(path[0]):
            between.discard(path[0] // 2)
        return any(self._layout.is_platform(segment) for segment in between)

    def _spread(self, path: Sequence[int], elapsed_s: float, usual_s: list[float]) -> list[float]:
        """Share a time out in the usual proportions; but any excess over a terminal is layover."""
        shares = [usual_s[point] for point in path]
        if not any(shares):
            shares = [self._layout.nominal_s[point] for point in path]
        total_s = sum(shares)
        for step, point in enumerate(path):
            if self._is_layover(point) and elapsed_s - total_s + shares[step] > 0:
                shares[step] += elapsed_s - total_s
                return shares
        return [share * elapsed_s / total_s for share in shares]
