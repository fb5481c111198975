"""A line file from a timetable. What GTFS does not say is assumed, and each assumption is told."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise
from math import ceil
from statistics import fmean, median
from typing import Any

from pydantic import ValidationError

from adapters.calibration import limits_note
from adapters.gtfs.schedule import Schedule
from adapters.gtfs.shape import find_y
from schemas.errors import InputError, explain
from schemas.line import Limits, Line

# The last stretch into a platform, when the way there is cut into blocks.
APPROACH_S = 20.0
_LEAST_RUN_S = 10.0

Fields = dict[str, Any]


@dataclass(frozen=True)
class Assumptions:
    dwell_s: float = 20
    turn_round_s: float = 45
    separation_s: float = 30
    block_s: float = 60  # 0 leaves each inter-station whole.


def import_line(schedule: Schedule, assumed: Assumptions) -> tuple[Line, list[str]]:
    """The line, and notes on how it was made."""
    y = find_y([[call.station for call in trip] for trip in schedule.trips])
    builder = _Builder(schedule, assumed)
    junction = y.trunk[0]
    trunk = builder.part([*y.trunk, *y.trunk[-2::-1]])
    branches = [
        {"name": arm[-1], "segments": builder.part([*arm, *arm[-2::-1]])} for arm in y.branches
    ]
    zone = {"timezone": schedule.timezone} if schedule.timezone else {}
    headway_s = _headway_s(schedule, [(arm[0], arm[1]) for arm in y.branches])
    limits = {"limits": Limits.for_headway(headway_s).model_dump()} if headway_s else {}
    try:
        line = Line.model_validate(
            {"name": schedule.name, **zone, **limits, "trunk": trunk, "branches": branches}
        )
    except ValidationError as error:
        raise InputError(
            f"the feed does not make a valid line: {explain(error.errors())}"
        ) from None
    one, another = (f"{len(arm) - 1} to {arm[-1]}" for arm in y.branches)
    blocks = f"a signal at least every {assumed.block_s:g} s" if assumed.block_s else "no signals"
    return line, [
        f"Found a trunk of {len(y.trunk)} stations from {y.trunk[-1]} to {junction}, "
        f"and branches of {one} and {another}.",
        f"Run times are means over {len(schedule.trips)} trips, of all service days.",
        f"Assumed a dwell of {assumed.dwell_s:g} s wherever the feed has none (--dwell-s).",
        f"Assumed a turn-round of {assumed.turn_round_s:g} s at terminals (--turn-round-s).",
        f"Assumed a separation of {assumed.separation_s:g} s (--separation-s).",
        f"Assumed {blocks} between stations (--block-s).",
        limits_note(line.limits, headway_s),
        *builder.notes,
    ]


def _headway_s(schedule: Schedule, onto_branches: list[tuple[str, str]]) -> float | None:
    """The trunk's usual one. Each branch is taken alone, since their days may have other ids."""
    leaves_s: dict[object, list[float]] = defaultdict(list)
    for trip, service in zip(schedule.trips, schedule.services, strict=True):
        for start, end in pairwise(trip):
            if (start.station, end.station) in onto_branches and start.departure_s is not None:
                leaves_s[service, end.station].append(start.departure_s)
    gaps_s = [b - a for times in leaves_s.values() for a, b in pairwise(sorted({*times}))]
    return median(gaps_s) / 2 if gaps_s else None


class _Builder:
    def __init__(self, schedule: Schedule, assumed: Assumptions) -> None:
        self._assumed = assumed
        self._used: set[str] = set()
        self.notes: list[str] = []
        # All by link: a pair of stations, in the direction of travel.
        self._runs_s: dict[tuple[str, str], list[float]] = defaultdict(list)
        self._dwells_s: dict[tuple[str, str], list[float]] = defaultdict(list)
        self._arrives_at: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
        self._leaves_from: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
        for trip in schedule.trips:
            for start, end in pairwise(trip):
                link = start.station, end.station
                self._leaves_from[link][start.stop] += 1
                self._arrives_at[link][end.stop] += 1
                if start.departure_s is not None and end.arrival_s is not None:
                    self._runs_s[link].append(end.arrival_s - start.departure_s)
                    self._dwells_s[link].append((end.departure_s or end.arrival_s) - end.arrival_s)

    def part(self, stations: list[str]) -> list[Fields]:
        """Out from the junction and back to it."""
        segments = []
        for place, link in enumerate(pairwise(stations), 1):
            station, terminal = link[1], place == len(stations) // 2
            stops = self._arrives_at[link].copy()
            if terminal:
                stops += self._leaves_from[station, link[0]]
            run_s, dwell_s = self._times_s(link)
            platform = {
                **self._ids(stops, station),
                "name": station,
                "run_s": run_s,
                "dwell_s": dwell_s,
            }
            if terminal:
                platform |= {"dwell_s": self._assumed.turn_round_s, "terminal": True}
            segments += self._in_blocks(platform | {"separation_s": self._assumed.separation_s})
        return segments

    def _times_s(self, link: tuple[str, str]) -> tuple[float, float]:
        timed = link if self._runs_s[link] else (link[1], link[0])
        if not self._runs_s[timed]:
            raise InputError(f"no trip has times at both {link[0]} and {link[1]}; fill them in")
        if timed != link:
            self.notes.append(
                f"Took the time from {link[0]} to {link[1]} from the other direction."
            )
        # The mean, not the median: it recovers the seconds that whole minutes round away.
        run_s, dwell_s = fmean(self._runs_s[timed]), median(self._dwells_s[timed])
        if dwell_s <= 0:
            run_s, dwell_s = run_s - self._assumed.dwell_s, self._assumed.dwell_s
        return round(max(run_s, _LEAST_RUN_S), 1), round(dwell_s, 1)

    def _ids(self, stops: Counter[str], station: str) -> Fields:
        ids = [stop for stop, _ in stops.most_common()] or [station]
        fresh = [stop for stop in ids if stop not in self._used]
        if not fresh:
            fresh = [
                next(name for n in range(2, 99) if (name := f"{ids[0]}-{n}") not in self._used)
            ]
            self.notes.append(
                f"Stop {ids[0]} at {station} serves two nodes; the second is {fresh[0]}, "
                "with that id as an alias."
            )
        self._used.update(fresh)
        aliases = [stop for stop in ids if stop != fresh[0]]
        return {"node": fresh[0]} | ({"aliases": aliases} if aliases else {})

    def _in_blocks(self, platform: Fields) -> list[Fields]:
        open_s = platform["run_s"] - APPROACH_S
        if not self._assumed.block_s or open_s < _LEAST_RUN_S:
            return [platform]
        count = ceil(open_s / self._assumed.block_s)
        signals = [
            {
                "node": f"{platform['node']}-signal{number}",
                "run_s": round(open_s / count, 1),
                "dwell_s": 0,
                "separation_s": self._assumed.separation_s,
            }
            for number in range(1, count + 1)
        ]
        return [*signals, platform | {"run_s": APPROACH_S}]
