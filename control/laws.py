"""The feedback laws m = T·f0 and Δm = ΔT·f0/2 (Schanzenbächer 2020; see docs/control.md)."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor

from schemas.errors import InputError, quote
from schemas.layout import TRUNK, Layout, Loops, arrival, departure
from schemas.requests import Demand, FixedFleet, Frequency, SetPointRequest

HOUR_S = 3600
# A target stays until the law's figure is this far past the point where it would round otherwise.
HYSTERESIS_TRAINS = 0.15
_ROUNDING_ERROR = 1e-9


@dataclass(frozen=True, slots=True)
class Targets:
    trains: int
    delta_trains: int
    # The Δm that suits the trains now running. The convergence steers to this one: the Δm of
    # a fleet that is not there yet would only make trains queue.
    running_delta_trains: int
    trains_per_hour: float
    capacity_per_hour: float
    feasible: bool


def min_headway_s(layout: Layout, times_s: Sequence[float]) -> float:
    """h_min. A branch sees every second train, so its segments count half."""
    needs_s = [
        (times_s[arrival(segment)] + times_s[departure(segment)] + separation_s)
        / (1 if layout.part_of[segment] == TRUNK else 2)
        for segment, separation_s in enumerate(layout.separation_s)
    ]
    if layout.line.convergence_model == 2:
        needs_s.append(needs_s[layout.last[1]] + needs_s[layout.last[2]])
    return max(needs_s)


def best_delta_trains(loops: Loops, frequency: float) -> float:
    """Δm = ΔT·f0/2, with f0 in trains a second."""
    return loops.imbalance_s * frequency / 2


def check(request: SetPointRequest, layout: Layout) -> None:
    """Refuse a request that does not fit the line."""
    if not isinstance(request, Demand):
        return
    if not (request.train_capacity or layout.line.train_capacity):
        raise InputError("train_capacity: needed for a demand; give it here or in the line")
    for node in request.passengers_per_hour:
        if node not in layout.index:
            raise InputError(f"passengers_per_hour: {quote(node)} is not a node of this line")


def targets(
    request: SetPointRequest,
    layout: Layout,
    times_s: Sequence[float],
    running: int,
    previous: Targets | None = None,
) -> Targets:
    """The whole numbers of trains to aim for. With `previous`, noise leaves them as they were."""
    loops = layout.loops(times_s)
    cycle_s = max(loops.cycle_s, _ROUNDING_ERROR)
    capacity = 1 / max(min_headway_s(layout, times_s), _ROUNDING_ERROR)
    running_frequency = min(running / cycle_s, capacity)

    if isinstance(request, FixedFleet):
        frequency, trains = running_frequency, running
        feasible = running <= _round_up(cycle_s * capacity, None)
    else:
        wanted = _wanted_frequency(request, layout)
        frequency = min(wanted, capacity)
        trains = _round_up(cycle_s * frequency, previous.trains if previous else None)
        feasible = wanted <= capacity + _ROUNDING_ERROR
    return Targets(
        trains=trains,
        delta_trains=_round(
            best_delta_trains(loops, frequency), previous.delta_trains if previous else None
        ),
        running_delta_trains=_round(
            best_delta_trains(loops, running_frequency),
            previous.running_delta_trains if previous else None,
        ),
        trains_per_hour=frequency * HOUR_S,
        capacity_per_hour=capacity * HOUR_S,
        feasible=feasible,
    )


def _wanted_frequency(request: Frequency | Demand, layout: Layout) -> float:
    if isinstance(request, Frequency):
        return request.trains_per_hour / HOUR_S
    capacity = request.train_capacity or layout.line.train_capacity
    assert capacity, "`check` has passed"
    # A branch gets half of the trunk's trains, so its load counts double.
    return max(
        load / HOUR_S / capacity * (1 if layout.part_of[layout.index[node]] == TRUNK else 2)
        for node, load in request.passengers_per_hour.items()
    )


def _round(exact: float, previous: int | None) -> int:
    if previous is not None and abs(exact - previous) <= 0.5 + HYSTERESIS_TRAINS:
        return previous
    return floor(exact + 0.5)


def _round_up(exact: float, previous: int | None) -> int:
    """Up, as the thesis's table does: a part of a train short would miss the frequency."""
    if previous is not None and abs(exact - (previous - 0.5)) <= 0.5 + HYSTERESIS_TRAINS:
        return previous
    return ceil(exact - _ROUNDING_ERROR)
