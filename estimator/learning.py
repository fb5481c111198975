"""Turns the time between two reports into samples for the segments between."""

from collections import Counter
from collections.abc import Sequence

from estimator.faults import Fault
from estimator.fleet import Train
from estimator.hindrance import Hindrance
from estimator.trail import Mark
from estimator.travel_times import TravelTimes
from schemas.layout import Layout, is_departure

# A train that skips platforms and takes over twice the usual time, plus this, was somewhere else.
GAP_ALLOWANCE_S = 180.0
LAYOVER_ALLOWANCE_S = 900.0


class Learning:
    def __init__(
        self, layout: Layout, times: TravelTimes, hindrance: Hindrance, faults: Counter[Fault]
    ) -> None:
        self._layout = layout
        self._times = times
        self._hindrance = hindrance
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
        times, elapsed_s = self._times, latest[-1] - start
        if len(path) == 1:
            operated = free = [elapsed_s]
        elif self._is_run_to_signal(path):
            operated = free = [elapsed_s, 0.0]
        elif len(path) > 2 and self._is_long_gap(path, elapsed_s):
            self._faults[Fault.LONG_GAP] += 1
            return
        else:
            operated = self._spread(path, elapsed_s, times.operated_s)
            free = self._spread(path, elapsed_s, times.free_s)
        hindered = self._hindrance.hindered(train, path, start, latest)
        if hindered:
            usual_s = [times.free_at(point) for point in path]
            hindered = elapsed_s > sum(usual_s)
            free = usual_s if hindered else free

        for step, point in enumerate(path):
            segment, half = point // 2, point % 2
            if not (half and step):  # A dwell belongs to the same passage as the run before it.
                visit = None if odometer is None else (odometer - len(path) + 1 + step) // 2
                passage = times.passage(segment, visit, half)
            passage.operated_s[half] = operated[step]
            passage.free_s[half] = free[step]
            if half:
                self._hindrance.note_departure(segment, visit, latest[step])
                if self._layout.segments[segment].terminal:
                    passage.free_s[half] = min(free[step], self._layout.nominal_s[point])
                    passage.held = hindered or (train is not None and train.held_at == segment)

    def take_back_dwell(self, departure: Mark) -> None:
        passage = self._times.passage(departure.point // 2, departure.odometer // 2, 1)
        passage.operated_s[1] = passage.free_s[1] = None

    def _is_run_to_signal(self, path: Sequence[int]) -> bool:
        return len(path) == 2 and not self._layout.nominal_s[path[1]]

    def _is_layover(self, point: int) -> bool:
        return is_departure(point) and self._layout.segments[point // 2].terminal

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
