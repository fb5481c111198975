"""A line's segments. What GTFS does not say is assumed."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import count, pairwise
from math import ceil
from typing import Any

from adapters.gtfs.shape import Y
from adapters.gtfs.stops import Station
from adapters.gtfs.timetable import Timetable
from adapters.gtfs.usage import Link, Usage
from schemas.errors import InputError
from schemas.limits import ALIASES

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


class Segments:
    def __init__(
        self, timetable: Timetable, y: Y[Station], usage: Usage, assumed: Assumptions
    ) -> None:
        self._timetable = timetable
        self._usage = usage
        self._assumed = assumed
        self._has_dwells = usage.has_dwells
        self._nodes: set[str] = set()
        self.from_other_direction: list[Link] = []
        self.passed: list[Station] = []
        self.shared: dict[str, None] = {}  # Ids that several nodes have.
        self.spare: dict[Station, list[str]] = defaultdict(list)
        scheduled = {s for u in usage.links.values() for s in (*u.arrives_at, *u.leaves_from)}
        ours = {call.stop for trip in timetable.trips.values() for call in trip.calls}
        for stop, station in timetable.stations.items():
            is_free = stop in ours or stop not in timetable.other_routes_at
            if station in y.places and stop not in scheduled and is_free:
                self.spare[station].append(stop)
        self.parts = [self._part([*arm, *arm[-2::-1]], y) for arm in y.arms]

    def _part(self, stations: list[Station], y: Y[Station]) -> list[Fields]:
        """Out from the junction and back to it."""
        segments = []
        for place, link in enumerate(pairwise(stations), 1):
            station, is_terminal = link[1], link[1] in y.terminals
            stops = self._usage.links[link].arrives_at.copy()
            onward = stations[place + 1 : place + 2]
            if not onward and stations[1] == y.trunk[1]:
                onward = [arm[1] for arm in y.branches or [y.trunk]]
            for each in onward:
                stops += self._usage.links[station, each].leaves_from
            run_s, dwell_s = self._times_s(link, is_terminal=is_terminal)
            segments += self._in_blocks(
                {
                    **self._ids(stops, station),
                    "name": station.name,
                    "run_s": round(max(run_s, _LEAST_RUN_S), 1),
                    "dwell_s": round(dwell_s, 1),
                    **({"terminal": True} if is_terminal else {}),
                    "separation_s": self._assumed.separation_s,
                }
            )
        return segments

    def _times_s(self, link: Link, *, is_terminal: bool) -> tuple[float, float]:
        usage, assumed = self._usage, self._assumed
        run_s, dwell_s = usage.run_s(link), usage.dwell_s(link)
        if run_s is None:
            run_s, dwell_s = usage.run_s(link[::-1]), usage.dwell_s(link[::-1])
            self.from_other_direction.append(link)
        if run_s is None:
            raise InputError(
                f"no trip has times at both {link[0].name} and {link[1].name}; "
                "fill them in, or choose another --day"
            )
        if is_terminal:
            return run_s - (0 if self._has_dwells else assumed.dwell_s), assumed.turn_round_s
        if not usage.links[link].is_served:
            self.passed.append(link[1])
            return run_s + dwell_s, 0
        return (run_s, dwell_s) if dwell_s else (run_s - assumed.dwell_s, assumed.dwell_s)

    def _ids(self, stops: Counter[str], station: Station) -> Fields:
        ids = [stop for stop, _ in stops.most_common()]
        first = ids[0] if ids else f"{station.id}-passing"
        node = first
        if first in self._nodes:
            self.shared[first] = None
            names = (f"{first}-{number}" for number in count(2))
            node = next(n for n in names if n not in self._nodes and n not in self._timetable.stops)
        self._nodes.add(node)
        # Some live feeds and exports name only the station.
        parent = [station.id] if station.id not in self._timetable.stations else []
        aliases = [*dict.fromkeys((node, *ids, *parent, *self.spare.get(station, ())))][1:]
        return {"node": node} | ({"aliases": aliases[:ALIASES]} if aliases else {})

    def _in_blocks(self, platform: Fields) -> list[Fields]:
        open_s = platform["run_s"] - APPROACH_S
        if not self._assumed.block_s or open_s < _LEAST_RUN_S:
            return [platform]
        blocks = ceil(open_s / self._assumed.block_s)
        signals = [
            {
                "node": f"{platform['node']}-signal{number}",
                "run_s": round(open_s / blocks, 1),
                "dwell_s": 0,
                "separation_s": self._assumed.separation_s,
            }
            for number in range(1, blocks + 1)
        ]
        return [*signals, platform | {"run_s": APPROACH_S}]
