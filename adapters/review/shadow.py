"""Reads the advice twice a minute through a recorded day, and holds it against what happened."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from adapters.link import LocalLink
from adapters.review.baseline import SumOfMedians
from schemas.answers import Advice, Estimate, PassingOrder
from schemas.events import Event
from schemas.fields import moment
from schemas.layout import Layout
from schemas.line import Line

READING_EVERY_S = 30
HORIZONS_MIN = (5, 15, 30, 60)
# A longer silence is the night.
LONGEST_LULL_S = 30 * 60

# The segment of each report, by its train and its time.
Places = Mapping[tuple[str, float], int]


class Reading(NamedTuple):
    time: float
    events: Sequence[Event]  # Since the one before.
    estimate: Estimate
    order: PassingOrder
    advice: Advice


def readings(link: LocalLink, events: Sequence[Event]) -> Iterator[Reading]:
    """While trains are in service. The heartbeats go on through the night."""
    times, sent = [event.time.timestamp() for event in events], 0
    first = int(times[0] // READING_EVERY_S + 1) * READING_EVERY_S
    for now in range(first, int(times[-1]) + READING_EVERY_S, READING_EVERY_S):
        batch = events[sent : (sent := bisect_right(times, now))]
        link.send([*batch, Event(time=moment(now), type="heartbeat")])
        if batch or sent == len(times) or times[sent] - times[sent - 1] <= LONGEST_LULL_S:
            yield Reading(now, batch, link.estimate(), link.passing_order(), link.advice())


class Miss(NamedTuple):
    """One forecast of a time at the convergence: its error, and the baseline's."""

    horizon_min: int
    ours_s: float
    baseline_s: float
    time: float
    train: str


@dataclass(frozen=True)
class Shadow:
    readings: list[Reading]
    misses: list[Miss]
    unforecast: int  # Of the trains that the baseline has within 15 minutes, and that did pass.
    holds: int
    holds_past_limit: int

    def share(self, counted: Sequence[bool]) -> float:
        return sum(counted) / len(self.readings)

    def errors_s(self, horizon_min: int | None = None) -> tuple[int, float, float]:
        chosen = [each for each in self.misses if horizon_min in (None, each.horizon_min)]
        ours_s = fmean(abs(each.ours_s) for each in chosen)
        return len(chosen), ours_s, fmean(abs(each.baseline_s) for each in chosen)


def run_shadow(line: Line, events: Sequence[Event], places: Places | None = None) -> Shadow:
    layout, link = Layout(line), LocalLink(line)
    placed = {event: each for event in events if (each := _placed(layout, event, places or {}))}
    calls = _Calls(layout, [*placed.values()])
    baseline, taken, misses = SumOfMedians(layout, [*placed.values()]), [], []
    unforecast, excesses_s = 0, {}
    running: dict[str, int] = {}
    for reading in readings(link, events):
        taken.append(reading)
        now = reading.time
        for event in filter(None, map(placed.get, reading.events)):
            train = event.train or ""
            baseline.observe(event, train)
            running[train] = layout.part_of[layout.index[event.node or ""]]
        listed = {slot.train: slot for slot in reading.order.order}
        for train, branch in [*running.items()]:
            if not (passed_at := calls.next_passing(train, now)):
                del running[train]  # Until it reports again.
            theirs = passed_at and branch and baseline.passes_at(train, branch, now)
            if not passed_at or not theirs or theirs - now > 60 * HORIZONS_MIN[-1]:
                continue
            if slot := listed.get(train):
                horizon_min = HORIZONS_MIN[bisect_left(HORIZONS_MIN, (theirs - now) / 60)]
                ours = slot.expected_at.timestamp()
                misses.append(Miss(horizon_min, ours - passed_at, theirs - passed_at, now, train))
            else:
                unforecast += theirs - now <= 60 * HORIZONS_MIN[1]
        for told in reading.advice.trains:
            if told.not_before:
                segment = layout.index[told.node]
                ready_at = calls.ready_at(told.train, segment, now, baseline)
                excess_s = told.not_before.timestamp() - ready_at - _limit_s(layout, segment)
                excesses_s[told.train, segment, told.not_before] = excess_s
    past_limit = sum(excess_s > 0 for excess_s in excesses_s.values())
    return Shadow(taken, misses, unforecast, len(excesses_s), past_limit)


def _placed(layout: Layout, event: Event, places: Places) -> Event | None:
    """A train's arrival or departure, under an id that names one node."""
    if event.type not in ("arrival", "departure"):
        return None
    if len(layout.named[event.node or ""]) == 1:
        return event
    segment = places.get((event.train or "", event.time.timestamp()))
    return (
        None
        if segment is None
        else event.model_copy(update={"node": layout.segments[segment].node})
    )


def _limit_s(layout: Layout, segment: int) -> float:
    limits = layout.line.limits
    if layout.is_terminal(segment):
        return limits.max_terminal_hold_s
    return limits.max_wait_s + limits.max_convergence_hold_s


class _Calls:
    """What each train really did."""

    def __init__(self, layout: Layout, events: Sequence[Event]) -> None:
        self._layout = layout
        self._by_train: dict[str, list[tuple[float, int, bool]]] = defaultdict(list)
        for event in events:
            call = event.time.timestamp(), layout.index[event.node or ""], event.type == "departure"
            self._by_train[event.train or ""].append(call)

    def next_passing(self, train: str, now: float) -> float | None:
        """None if it leaves service first, or the recording lacks that passing."""
        calls, layout = self._by_train[train], self._layout
        start = bisect_right(calls, (now, len(layout.segments)))
        for (before, _, _), (time, segment, leaves) in zip(
            calls[start - 1 :], calls[start:], strict=False
        ):
            if not layout.part_of[segment] or time - before > 2 * LONGEST_LULL_S:
                return None
            if leaves and layout.is_convergence(segment):
                return time
        return None

    def ready_at(self, train: str, segment: int, now: float, baseline: SumOfMedians) -> float:
        """Its arrival plus the least dwell; with no arrival on record, as the baseline has it."""
        if not (calls := self._by_train[train]):
            return now
        start = bisect_right(calls, (now, len(self._layout.segments))) - 1
        while start and calls[start][1] == segment:
            start -= 1
        for time, at, leaves in calls[start : start + 4]:
            if at == segment and not leaves and time < now + LONGEST_LULL_S:
                return time + self._layout.segments[segment].dwell_s
        return calls[start][0] + baseline.travel_s(segment)
