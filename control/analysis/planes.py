"""The closed form: the trunk's frequency is the least of seven planes over (m, Δm).

From Schanzenbächer 2020, chapter 3. It is a lower bound; event_graph.py has the exact figure.
"""

from math import fsum
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from control.analysis.traffic import Traffic

_TINY_S = 1e-9

_Count = TypeVar("_Count", float, NDArray[np.float64])


class Plane(NamedTuple):
    """f0 = (per_train·m + per_delta·Δm + constant) / time_s"""

    phase: str
    meaning: str
    per_train: float
    per_delta: float
    constant: float
    time_s: float

    def frequency(self, trains: _Count, delta: _Count) -> _Count:
        count = self.per_train * trains + self.per_delta * delta
        return (count + self.constant) / max(self.time_s, _TINY_S)


def planes(traffic: Traffic) -> list[Plane]:
    """Capacity comes first, so that it wins a tie."""
    n = [part.places for part in traffic.parts]
    t = [fsum(part.travel_s) for part in traffic.parts]
    s = [fsum(part.separation_s) for part in traffic.parts]
    min_headway_s, bottleneck = traffic.bottleneck
    if not traffic.has_junction:
        return [
            Plane("capacity", bottleneck, 0, 0, 1, min_headway_s),
            Plane("free-flow", "the number of trains", 1, 0, 0, t[0]),
            Plane("congestion", "the number of empty segments", -1, 0, n[0], s[0]),
        ]
    one, two = (part.name for part in traffic.parts[1:])
    # A shared last segment takes one place off every circuit that runs back through a branch.
    lost = int(traffic.shared_convergence)
    return [
        Plane("IV-a", bottleneck, 0, 0, 1, min_headway_s),
        Plane("I-a", f"too few trains on the trunk and {one}", 1, -1, 0, t[0] + t[1]),
        Plane("I-b", f"too few trains on the trunk and {two}", 1, 1, 0, t[0] + t[2]),
        Plane("II-a", f"{two} is crowded while {one} is bare", 0, -2, 2 * n[2] - lost, t[1] + s[2]),
        Plane("II-b", f"{one} is crowded while {two} is bare", 0, 2, 2 * n[1] - lost, s[1] + t[2]),
        Plane(
            "III-a", f"the trunk and {two} are crowded", -1, -1, n[0] + 2 * n[2] - lost, s[0] + s[2]
        ),
        Plane(
            "III-b", f"the trunk and {one} are crowded", -1, 1, n[0] + 2 * n[1] - lost, s[0] + s[1]
        ),
    ]


def binding_plane(traffic: Traffic, trains: int, delta_trains: int) -> Plane:
    """The lowest plane. At zero flow it keeps its meaning, under that phase's name."""
    lowest = min(planes(traffic), key=lambda p: round(p.frequency(trains, delta_trains), 12))
    if lowest.frequency(trains, delta_trains) > 0:
        return lowest
    return Plane(zero_flow_phase(traffic), lowest.meaning, 0, 0, 0, 1)


def zero_flow_phase(traffic: Traffic) -> str:
    return "IV-b" if traffic.has_junction else "zero-flow"


def heights(all_planes: list[Plane], trains: ArrayLike, delta: ArrayLike) -> NDArray[np.float64]:
    """Every plane's frequency over a grid, along a new first axis."""
    grid = np.asarray(trains, np.float64), np.asarray(delta, np.float64)
    return np.stack([plane.frequency(*grid) for plane in all_planes])


def meeting(one: Plane, another: Plane, frequency: float) -> tuple[float, float]:
    """The (m, Δm) at which two planes both give this frequency."""
    trains, delta = np.linalg.solve(
        [[plane.per_train, plane.per_delta] for plane in (one, another)],
        [frequency * plane.time_s - plane.constant for plane in (one, another)],
    )
    return float(trains), float(delta)
