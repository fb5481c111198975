"""Each segment's run and dwell times, from its last few passages."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low

from schemas.layout import Layout, arrival, departure

WINDOW = 5
# Layovers differ by many minutes from train to train, so their mean needs more of them.
LAYOVER_WINDOW = 16
# Two passages in a row this far from the median, on one side, are a change and not noise.
CHANGE_S = 5.0


@dataclass(slots=True)
class Passage:
    """One train's visit to one segment. Each pair is its run and its dwell, where known."""

    visit: int | None
    operated_s: list[float | None]
    free_s: list[float | None]
    held: bool = False


class TravelTimes:
    """The estimates follow from the windows alone, so they are worked out only when asked for."""

    def __init__(self, layout: Layout, windows: list[list[Passage]]) -> None:
        self._layout = layout
        self._terminals = [index for index, each in enumerate(layout.segments) if each.terminal]
        self._kept = [LAYOVER_WINDOW if each.terminal else WINDOW for each in layout.segments]
        self.windows = windows
        self._free_s = list(layout.nominal_s)
        self._operated_s = list(layout.nominal_s)
        self._outdated = {segment for segment, window in enumerate(windows) if window}

    @property
    def free_s(self) -> list[float]:
        """For each point of the layout, the time that leads to it."""
        while self._outdated:
            self._refresh(self._outdated.pop())
        return self._free_s

    @property
    def operated_s(self) -> list[float]:
        while self._outdated:
            self._refresh(self._outdated.pop())
        return self._operated_s

    def free_at(self, point: int) -> float:
        if point // 2 in self._outdated:
            self._outdated.remove(point // 2)
            self._refresh(point // 2)
        return self._free_s[point]

    def passage(self, segment: int, visit: int | None, half: int) -> Passage:
        """Where a sample goes: a new passage, or the one that this visit has begun or corrects."""
        self._outdated.add(segment)
        window = self.windows[segment]
        if visit is None:  # With no train to go by, a run pairs up with a dwell that lacks one.
            for passage in window[-WINDOW:]:
                if passage.visit is None and passage.operated_s[half] is None:
                    return passage
        else:
            for passage in reversed(window):
                if passage.visit == visit:
                    return passage
        window.append(passage := Passage(visit, [None, None], [None, None]))
        if len(window) > self._kept[segment]:
            del window[0]
        return passage

    def _refresh(self, segment: int) -> None:
        kept = self.windows[segment]
        window = kept[-WINDOW:]
        run, dwell = arrival(segment), departure(segment)
        nominal_run_s, nominal_dwell_s = self._layout.nominal_s[run : dwell + 1]

        self._operated_s[run] = _mean([each.operated_s[0] for each in window], nominal_run_s)
        self._operated_s[dwell] = _mean([each.operated_s[1] for each in kept], nominal_dwell_s)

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

    def usual_s(self) -> list[float]:
        """For forecasts: `free_s`, but with the layovers of trains that nobody holds."""
        usual_s = list(self.free_s)
        for segment in self._terminals:
            stays = [each.operated_s[1] for each in self.windows[segment] if not each.held]
            known = [stay_s for stay_s in stays if stay_s is not None]
            if len(known) >= 3:
                usual_s[departure(segment)] = median_low(known)
        return usual_s

    def least_s(self, point: int) -> float:
        return min(self.free_at(point), self._layout.nominal_s[point])

    def measured_share(self) -> float:
        nominal_s = self._layout.nominal_s
        measured_s = sum(
            time_s
            for point, time_s in enumerate(nominal_s)
            if any(each.operated_s[point % 2] is not None for each in self.windows[point // 2])
        )
        return measured_s / sum(nominal_s)


def _mean(samples: Sequence[float | None], nominal_s: float) -> float:
    known = [sample for sample in samples if sample is not None]
    return sum(known) / len(known) if known else nominal_s


def _typical(samples: list[float], nominal_s: float) -> float:
    """The median, which one stalled train cannot move; but a change shows with the second train."""
    if len(samples) < 3:
        samples = [nominal_s] * (3 - len(samples)) + samples
    median = sorted(samples)[(len(samples) - 1) // 2]
    low, high = sorted(samples[-2:])
    if low > median + CHANGE_S:
        return low
    if high < median - CHANGE_S:
        return high
    return median
