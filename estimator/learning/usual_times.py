"""What the next train will probably take, and by how much trains differ.

The laws need times with no waiting, that answer to a change at once. A forecast needs the
middle of what really happens, layovers included, from more trains.
"""

from itertools import pairwise
from math import copysign
from statistics import median

from estimator.learning.rhythm import Rhythm, find_rhythm
from estimator.learning.rooms import Rooms
from estimator.learning.stays import Stays
from estimator.learning.travel_times import CHANGE_S, USUAL_WINDOW, Passage, TravelTimes, Waited
from schemas.layout import Layout, arrival, departure

# A time that is this many spreads from the usual one is not noise; nor is one this far from it.
_NOISE_SPREADS = 4.0
_MOST_NOISE_S = 600.0
# With few samples, the spread is taken to be this share of the line file's error.
_DOUBT = 0.1
_ENOUGH = 4
_TRIMMED = 0.25
_NOISE_SHARE = 0.2
# Past this, a delay is an incident, and says nothing of ordinary trains.
LONGEST_TAIL_S = 180.0

# The kinds of waiting that are left in a time.
Counted = tuple[Waited | None, ...]


def allowance_s(spread_s: float) -> float:
    """How far from the usual time a train may be, with nothing the matter."""
    return min(_NOISE_SPREADS * spread_s, _MOST_NOISE_S)


class UsualTimes:
    def __init__(self, layout: Layout, times: TravelTimes, stays: Stays, rooms: Rooms) -> None:
        self._layout = layout
        self._times = times
        self._stays = stays
        self._rooms = rooms
        self._rooms_used = rooms.rooms
        self._usual_s = list(layout.nominal_s)
        self._spread_s = [0.0] * len(layout.nominal_s)
        self._rhythms: dict[int, Rhythm] = {}
        self._skew_s = [0.0] * len(layout.nominal_s)
        self._stops = [*map(layout.is_stop, range(len(layout.segments)))]

    def current(self) -> tuple[list[float], list[float], dict[int, Rhythm]]:
        """The time to each point, its spread (the median deviation), and the terminals' rhythms."""
        if self._rooms_used is not self._rooms.rooms:
            self._rooms_used = self._rooms.rooms
            self._times.resampled.update(range(len(self._rooms_used)))
        while self._times.resampled:
            self._refresh(self._times.resampled.pop())
        return self._usual_s, self._spread_s, self._rhythms

    def skew_s(self, weight: float) -> list[float]:
        """Long delays are too rare for a few trains to show, so all stops speak for each."""
        self.current()
        shared_s = sum(self._skew_s) / max(sum(self._stops), 1) * weight
        return [shared_s if is_stop else 0.0 for is_stop in self._stops]

    def _refresh(self, segment: int) -> None:
        # A forecast works out the queues between blocks. Those within a segment it cannot see.
        counted: Counted = (None, "queue") if self._rooms.is_shared(segment) else (None,)
        own, window = self._layout.segments[segment], self._times.windows[segment]
        recent, dwell = window[-USUAL_WINDOW:], departure(segment)
        self._refresh_point(arrival(segment), recent, counted)
        if own.terminal:
            self._refresh_layover(segment, window, counted)
        elif own.dwell_s or self._usual_s[dwell] or any(each.operated_s[1] for each in recent):
            self._refresh_point(dwell, recent, counted)

    def _refresh_point(self, point: int, recent: list[Passage], counted: Counted) -> None:
        samples_s, others = _counted_s(recent, point % 2, counted)
        free_s = self._times.free_at(point)
        # Where most trains wait, the few others must not have the only say.
        middle_s = _middle(samples_s + [free_s] * others or [free_s])
        self._usual_s[point] = middle_s + _change(samples_s, middle_s)
        self._spread_s[point] = _spread(samples_s, middle_s, self._layout.nominal_s[point])
        if self._stops[point // 2]:
            self._skew_s[point] = _skew(samples_s, middle_s)

    def _refresh_layover(self, terminal: int, window: list[Passage], counted: Counted) -> None:
        point, (samples_s, others) = departure(terminal), _counted_s(window, 1, counted)
        # Where most trains leave when they are told, the few others were delayed, and are no habit.
        least_s = [self._times.free_at(point)] * max(others - len(samples_s), not samples_s)
        usual_s = self._usual_s[point] = _middle(samples_s + least_s)
        self._spread_s[point] = _spread(samples_s, usual_s, self._layout.nominal_s[point])
        self._note_rhythm(terminal, usual_s)

    def _note_rhythm(self, terminal: int, layover_s: float) -> None:
        layovers_s = {
            each.visit: each.operated_s[1]
            for each in self._times.windows[terminal]
            if each.operated_s[1] is not None and each.waited[1] != "order"
        }
        advised = {
            each.visit for each in self._times.windows[terminal] if each.waited[1] == "order"
        }
        least_s = self._times.free_at(departure(terminal))
        self._rhythms.pop(terminal, None)
        if rhythm := find_rhythm(
            self._stays.by_segment[terminal], layovers_s, advised, layover_s, least_s
        ):
            self._rhythms[terminal] = rhythm


def _counted_s(passages: list[Passage], half: int, counted: Counted) -> tuple[list[float], int]:
    """The times that count, and how many others there are."""
    samples_s, others = [], 0
    for each in passages:
        if (took_s := each.operated_s[half]) is None:
            continue
        if each.waited[half] in counted:
            samples_s.append(took_s)
        else:
            others += 1
    return samples_s, others


def _middle(samples_s: list[float]) -> float:
    """The mean of the middle half: as robust as a median, and steadier."""
    cut = round(len(samples_s) * _TRIMMED - 0.01)
    return sum(sorted(samples_s)[cut : len(samples_s) - cut]) / (len(samples_s) - 2 * cut)


def _skew(samples_s: list[float], middle_s: float) -> float:
    ordinary_s = [each for each in samples_s if each < middle_s + LONGEST_TAIL_S]
    return sum(ordinary_s) / len(ordinary_s) - middle_s if len(ordinary_s) >= _ENOUGH else 0.0


def _spread(samples_s: list[float], usual_s: float, nominal_s: float) -> float:
    spread_s = median([abs(each - usual_s) for each in samples_s]) if samples_s else 0.0
    if len(samples_s) >= _ENOUGH:
        return spread_s
    return max(spread_s, _DOUBT * abs(usual_s - nominal_s))


def _change(samples_s: list[float], usual_s: float) -> float:
    """Congestion comes and goes within an hour: as much as the last two trains both show it."""
    if len(samples_s) < 3:
        return 0.0
    change_s = sorted([usual_s, *samples_s[-2:]])[1] - usual_s
    if abs(change_s) <= CHANGE_S:
        return 0.0
    # From one train to the next, which a lasting change does not widen.
    noise_s = median(abs(later - earlier) for earlier, later in pairwise(samples_s))
    return copysign(max(abs(change_s) - _NOISE_SHARE * noise_s, 0.0), change_s)
