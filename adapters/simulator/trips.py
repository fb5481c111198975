"""Where a simulation's passengers come from and go to."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from control.analysis.crowding import Crowding
from control.analysis.flows import Flows, Stations, flows
from control.laws.set_point import HOUR_S
from schemas.analysis import Period
from schemas.layout import Layout


@dataclass(frozen=True)
class Trips:
    per_hour: NDArray[np.float64]  # By the segments of the origin and of the destination.
    train_capacity: int | None

    @classmethod
    def of_line(cls, layout: Layout) -> Self | None:
        """None for a line with no demand. With no loads, nothing says when a train is full."""
        crowding = Crowding.of_line(layout)
        if not any(crowding.shares):
            return None
        capacity = layout.line.train_capacity if crowding.loads_per_hour else None
        return cls(_in_proportion(layout, crowding.flows(layout)), capacity)

    @classmethod
    def of_period(cls, layout: Layout, period: Period) -> Self:
        counted = flows(layout, Stations(layout), period)
        if period.boardings or period.alightings:
            matrix = _in_proportion(layout, counted)
        else:
            matrix = np.zeros((len(layout.segments),) * 2)
            for leg, passengers in counted.legs.items():
                matrix[leg] = passengers
        return cls(matrix * HOUR_S / period.duration_s, layout.line.train_capacity)

    def scaled(self, factor: float) -> Self:
        return replace(self, per_hour=self.per_hour * factor)


def _in_proportion(layout: Layout, counted: Flows) -> NDArray[np.float64]:
    """Counts name no destination, so each platform takes the same share of all who are aboard."""
    count = len(layout.segments)
    matrix = np.zeros((count, count))
    for origin in filter(counted.boardings.__getitem__, range(count)):
        riding = [(origin, counted.boardings[origin], count)]
        for segment, aboard, steps_left in riding:
            for onward, share in _ways_on(layout, counted.loads, segment):
                load, alighting = counted.loads[onward], counted.alightings[onward]
                is_last = layout.is_terminal(onward) or steps_left <= 0 or alighting >= load
                staying = aboard * share
                if layout.is_platform(onward) and onward != origin:
                    matrix[origin, onward] += staying if is_last else staying * alighting / load
                    staying *= 0.0 if is_last else 1 - alighting / load
                if staying > 1e-6 * counted.boardings[origin] and steps_left > -count:
                    riding.append((onward, staying, steps_left - 1))
    return matrix


def _ways_on(layout: Layout, loads: list[float], segment: int) -> list[tuple[int, float]]:
    onward = [*dict.fromkeys(layout.after(segment, end) for end in layout.lap_ends)]
    total = sum(loads[each] for each in onward)
    return [(each, loads[each] / total if total else 1 / len(onward)) for each in onward]
