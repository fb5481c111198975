"""Each segment's run and dwell times, from its last few passages."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from math import copysign
from statistics import median
from typing import Literal

from schemas.layout import Layout, arrival, departure

WINDOW = 5
USUAL_WINDOW = 10
# Layovers differ by many minutes from train to train, so their figures need more of them.
LAYOVER_WINDOW = 16
# For what it stands past this much over the median layover, a train is parked and not running.
PARKED_S = 300.0
# The normal time moves this much with each train, so a day of works hardly shifts it.
NORMAL_STEP_S = 0.25
_NORMAL_FROM = 3
# Two passages in a row this far from the median, on one side, are a change and not noise.
CHANGE_S = 5.0
_NEWEST_FIRST = slice(None, -WINDOW - 1, -1)

# For another train, as it would with no advice; or because it was told to.
Waited = Literal["queue", "order"]


@dataclass(slots=True)
class Passage:
    """One train's visit to one segment. Each pair is its run and its dwell, where known."""

    visit: int | None
    operated_s: list[float | None]
    free_s: list[float | None]
    waited: list[Waited | None]


class TravelTimes:
    """The estimates follow from the windows alone, so they are worked out only when asked for."""

    def __init__(
        self, layout: Layout, windows: list[list[Passage]], normal_s: list[float | None]
    ) -> None:
        self._layout = layout
        self._kept = [LAYOVER_WINDOW if each.terminal else USUAL_WINDOW for each in layout.segments]
        self.windows = windows
        self.normal_s = normal_s  # Each segment's free travel time, over days.
        self._free_s = list(layout.nominal_s)
        self._operated_s = list(layout.nominal_s)
        self._slow_s = [0.0] * len(layout.nominal_s)
        self._outdated = {segment for segment, window in enumerate(windows) if window}
        self._unaveraged = set(self._outdated)
        self.resampled = set(self._outdated)  # Until the usual times have taken note.

    @property
    def free_s(self) -> list[float]:
        """For each point of the layout, the time that leads to it."""
        self._refresh_all()
        return self._free_s

    @property
    def operated_s(self) -> list[float]:
        while self._unaveraged:
            self._average(self._unaveraged.pop())
        return self._operated_s

    def free_at(self, point: int) -> float:
        if point // 2 in self._outdated:
            self._outdated.remove(point // 2)
            self._refresh(point // 2)
        return self._free_s[point]

    def passage(self, segment: int, visit: int | None, half: int) -> Passage:
        """Where a sample goes: a new passage, or the one that this visit has begun or corrects."""
        window = self.windows[segment]
        passage = _lacking(window, half) if visit is None else _begun(window, visit)
        if passage is None:
            if len(window) >= _NORMAL_FROM:
                self._follow_normal(segment, window)
            window.append(passage := Passage(visit, [None, None], [None, None], [None, None]))
            if len(window) > self._kept[segment]:
                del window[0]
        self._outdated.add(segment)
        self._unaveraged.add(segment)
        self.resampled.add(segment)
        return passage

    def _average(self, segment: int) -> None:
        kept, nominal_s = self.windows[segment], self._layout.nominal_s
        runs_s, dwells_s = ([each.operated_s[half] for each in kept[-WINDOW:]] for half in (0, 1))
        if self._layout.is_terminal(segment):
            dwells_s = _layovers_s([each.operated_s[1] for each in kept])
        for point, samples_s in ((arrival(segment), runs_s), (departure(segment), dwells_s)):
            self._operated_s[point] = _mean(samples_s, nominal_s[point])

    def _refresh_all(self) -> None:
        while self._outdated:
            self._refresh(self._outdated.pop())

    def _refresh(self, segment: int) -> None:
        window = self.windows[segment][-WINDOW:]
        run, dwell = arrival(segment), departure(segment)
        nominal_run_s, nominal_dwell_s = self._layout.nominal_s[run : dwell + 1]

        # Feeds split run and dwell oddly, so the sum is filtered, and the run is what remains.
        free = [each.free_s for each in window]
        run_s = _typical([r for r, _ in free if r is not None], nominal_run_s)
        dwell_s = _typical([d for _, d in free if d is not None], nominal_dwell_s)
        travel_s = _typical(
            [(run_s if r is None else r) + (dwell_s if d is None else d) for r, d in free],
            nominal_run_s + nominal_dwell_s,
        )
        self._free_s[dwell] = min(dwell_s, travel_s)
        self._free_s[run] = travel_s - self._free_s[dwell]
        if (normal_s := self.normal_s[segment]) is not None:
            self._slow_s[run] = self._free_s[run] + self._free_s[dwell] - normal_s

    def _follow_normal(self, segment: int, window: list[Passage]) -> None:
        """It starts as the free time of the first trains, and then creeps to the median of all."""
        normal_s = self.normal_s[segment]
        run_s, dwell_s = window[-1].free_s
        if normal_s is None or len(window) <= WINDOW:
            self.normal_s[segment] = self.free_at(arrival(segment)) + self.free_at(
                departure(segment)
            )
        elif run_s is not None and dwell_s is not None and run_s + dwell_s != normal_s:
            self.normal_s[segment] = normal_s + copysign(NORMAL_STEP_S, run_s + dwell_s - normal_s)

    def slow_s(self) -> list[float]:
        """For each point: how much longer than normal a segment now takes, or else nothing."""
        self._refresh_all()
        return self._slow_s

    def samples(self, segment: int) -> int:
        """The passages that the free and operated times rest on."""
        is_terminal = self._layout.is_terminal(segment)
        return min(len(self.windows[segment]), LAYOVER_WINDOW if is_terminal else WINDOW)

    def least_s(self, point: int) -> float:
        return min(self.free_at(point), self._layout.nominal_s[point])

    def measured_share(self) -> float:
        nominal_s = self._layout.nominal_s
        is_measured = [_has_sample(window, half) for window in self.windows for half in (0, 1)]
        return sum(compress(nominal_s, is_measured)) / sum(nominal_s)


def _has_sample(window: list[Passage], half: int) -> bool:
    for passage in window:  # noqa: SIM110  # A generator would cost more than the first look.
        if passage.operated_s[half] is not None:
            return True
    return False


def _lacking(window: list[Passage], half: int) -> Passage | None:
    """With no train to go by, a run pairs up with a dwell that lacks one."""
    lone = (each for each in window[-WINDOW:] if each.visit is None)
    return next((each for each in lone if each.operated_s[half] is None), None)


def _begun(window: list[Passage], visit: int) -> Passage | None:
    for passage in window[_NEWEST_FIRST]:
        if passage.visit == visit:
            return passage
    return None


def _layovers_s(stays_s: Sequence[float | None]) -> list[float | None]:
    known = [each for each in stays_s if each is not None]
    longest_s = median(known) + PARKED_S if known else 0.0
    return [min(each, longest_s) for each in known]


def _mean(samples: Sequence[float | None], nominal_s: float) -> float:
    known = [sample for sample in samples if sample is not None]
    return sum(known) / len(known) if known else nominal_s


def _typical(samples: list[float], nominal_s: float) -> float:
    """The median, which one stalled train cannot move; but a change shows with the second train."""
    if len(samples) < 3:
        samples = [nominal_s] * (3 - len(samples)) + samples
    middle = sorted(samples)[(len(samples) - 1) // 2]
    low, high = sorted(samples[-2:])
    if low > middle + CHANGE_S:
        return low
    if high < middle - CHANGE_S:
        return high
    return middle
