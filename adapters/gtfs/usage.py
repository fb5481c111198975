"""How a Y's trips use each link: their times, their stops, and how many of them there are."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from statistics import fmean

from adapters.gtfs.journeys import Journey, Visit
from adapters.gtfs.shape import Y
from adapters.gtfs.stops import Station

Link = tuple[Station, Station]  # Two neighbours, in the direction of travel.

# A time that is further than this share from the median is an odd trip's.
_ODD = 0.25
_LEAST_SERVED = 0.1


@dataclass
class LinkUse:
    """Each count is in runs: a trip, for each of its days and each of its starts."""

    runs_s: Counter[float] = field(default_factory=Counter)
    dwells_s: Counter[float] = field(default_factory=Counter)  # At the link's end.
    arrives_at: Counter[str] = field(default_factory=Counter)
    leaves_from: Counter[str] = field(default_factory=Counter)
    runs: int = 0
    calls: int = 0  # Those of the runs that stop at the link's end.

    @property
    def is_served(self) -> bool:
        return self.calls >= _LEAST_SERVED * self.runs


class Usage:
    def __init__(self, y: Y[Station], journeys: Iterable[Journey]) -> None:
        self._y = y
        self.links: dict[Link, LinkUse] = defaultdict(LinkUse)
        self.runs = 0
        self.interpolated: set[Station] = set()
        self.off_line: Counter[Station] = Counter()  # Calls at stations that the Y does not have.
        self.ends_at: Counter[Station] = Counter()
        self._is_in_minutes = True
        self._leaves_s: dict[tuple[str, Station], set[float]] = defaultdict(set)
        self._days: dict[str, int] = {}
        for journey in journeys:
            self._add(journey)

    def run_s(self, link: Link) -> float | None:
        """The mean, not the median: it recovers the seconds that whole minutes round away."""
        times = self.links[link].runs_s
        if not times:
            return None
        middle_s = _median(times)
        within_s = max(_ODD * middle_s, 60 * self._is_in_minutes)
        usual = {time: runs for time, runs in times.items() if abs(time - middle_s) <= within_s}
        return fmean(usual, [*usual.values()])

    def dwell_s(self, link: Link) -> float:
        return _median(self.links[link].dwells_s) if self.links[link].dwells_s else 0.0

    @property
    def has_dwells(self) -> bool:
        timed = [link for link, use in self.links.items() if use.dwells_s]
        return 2 * sum(self.dwell_s(link) > 0 for link in timed) > len(timed)

    @property
    def headway_s(self) -> float | None:
        """The trunk's usual one. Each branch is taken alone: their days may have other ids."""
        gaps_s: Counter[float] = Counter()
        for (service, _), times in self._leaves_s.items():
            for earlier, later in pairwise(sorted(times)):
                gaps_s[later - earlier] += self._days[service]
        return _median(gaps_s) / (len(self._y.branches) or 1) if gaps_s else None

    def _add(self, journey: Journey) -> None:
        runs, places = journey.trip.runs, self._y.places
        self.runs += runs
        self.off_line.update({v.station: runs for v in journey.visits if v.station not in places})
        visits = [(n, each) for n, each in enumerate(journey.visits) if each.station in places]
        if len(visits) > 1:
            self.ends_at[visits[-1][1].station] += runs
        for (one, start), (another, end) in pairwise(visits):
            links = [*pairwise(self._y.path(start.station, end.station))]
            if not links:
                continue
            for link in links:
                self.links[link].runs += runs
            first, last = self.links[links[0]], self.links[links[-1]]
            first.leaves_from[start.stops[-1]] += runs
            last.arrives_at.update(dict.fromkeys(end.stops, runs))
            last.calls += runs * (not end.is_passing)
            if len(links) == another - one == 1:
                self._time(last, start, end, runs, goes_on=end is not visits[-1][1])
            self._note_leaving(journey, links, start)

    def _time(self, use: LinkUse, start: Visit, end: Visit, runs: int, *, goes_on: bool) -> None:
        if start.departure_s is None or end.arrival_s is None or end.departure_s is None:
            return
        if end.is_interpolated:
            self.interpolated.add(end.station)
        elif end.arrival_s % 60:
            self._is_in_minutes = False
        if end.arrival_s >= start.departure_s:
            use.runs_s[end.arrival_s - start.departure_s] += runs
        if goes_on and end.departure_s >= end.arrival_s:
            use.dwells_s[end.departure_s - end.arrival_s] += runs

    def _note_leaving(self, journey: Journey, links: list[Link], start: Visit) -> None:
        trip, first_s = journey.trip, journey.trip.calls[0].departure_s
        trunk = self._y.trunk
        for arm in self._y.branches or [trunk[(len(trunk) - 1) // 2 :]]:
            if (arm[0], arm[1]) in links and start.departure_s is not None:
                shifts_s = [each - (first_s or 0) for each in trip.starts_s] or [0]
                self._leaves_s[trip.service, arm[1]] |= {start.departure_s + s for s in shifts_s}
                self._days[trip.service] = trip.days


def _median(counts: Counter[float]) -> float:
    values = sorted(counts)
    so_far = accumulate(counts[value] for value in values)
    return next(v for v, count in zip(values, so_far, strict=True) if 2 * count >= counts.total())
