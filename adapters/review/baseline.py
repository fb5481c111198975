"""The simple forecast to beat: a sum of recent medians."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import median

from schemas.events import Event
from schemas.layout import TRUNK, Layout, arrival, departure

WINDOW = 7


class SumOfMedians:
    """Over the segments ahead, of each one's last seven times from departure to departure.

    It is spared the feed's dirt, with hindsight: it sees only the last departure of each stay.
    """

    def __init__(self, layout: Layout, events: Sequence[Event]) -> None:
        self._layout = layout
        self._samples_s: dict[int, list[float]] = defaultdict(list)
        self._left: dict[str, tuple[int, float]] = {}
        self._false: set[Event] = set()
        leaving: dict[str | None, Event] = {}
        for event in events:
            before = leaving.pop(event.train, None)
            if before and layout.index[before.node or ""] == layout.index[event.node or ""]:
                self._false.add(before)
            if event.type == "departure":
                leaving[event.train] = event

    def observe(self, event: Event, train: str) -> None:
        if event.type != "departure" or event in self._false:
            return
        segment, time = self._layout.index[event.node or ""], event.time.timestamp()
        last, left_at = self._left.get(train, (None, 0.0))
        if last == self._layout.before(segment):
            self._samples_s[segment].append(time - left_at)
        self._left[train] = segment, time

    def passes_at(self, train: str, branch: int, now: float) -> float | None:
        """None unless the train is on that branch."""
        layout, (last, left_at) = self._layout, self._left.get(train, (None, 0.0))
        if last is None or last == layout.last[branch]:
            return None
        if last != layout.last[TRUNK] and layout.part_of[last] != branch:
            return None
        ahead = range(layout.after(last, branch), layout.last[branch] + 1)
        return max(now, left_at + sum(map(self.travel_s, ahead)))

    def travel_s(self, segment: int) -> float:
        recent = self._samples_s[segment][-WINDOW:]
        nominal_s = self._layout.nominal_s[arrival(segment) : departure(segment) + 1]
        return median(recent) if recent else sum(nominal_s)
