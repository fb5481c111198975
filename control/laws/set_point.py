"""The feedback laws m = T·f0 and Δm = ΔT·f0/2 (Schanzenbächer 2020; see docs/control.md)."""

from dataclasses import dataclass, field
from math import ceil, floor

from control.analysis.traffic import Traffic
from schemas.errors import InputError, quote
from schemas.fields import DAY_S, moment, seconds_into_day
from schemas.layout import Layout, Loops
from schemas.requests import Demand, DemandPeriod, FixedFleet, Frequency, SetPointRequest

HOUR_S = 3600
# A target stays until the law's figure is this far past the point where it would round otherwise.
HYSTERESIS_TRAINS = 0.15
_ROUNDING_ERROR = 1e-9


@dataclass(frozen=True, slots=True)
class Targets:
    """Two are equal if they ask for the same trains: the rates drift with every event."""

    trains: int
    delta_trains: int
    # The Δm that suits the trains now running. The convergence steers to this one: the Δm of
    # a fleet that is not there yet would only make trains queue.
    running_delta_trains: int
    trains_per_hour: float = field(compare=False)
    capacity_per_hour: float = field(compare=False)
    feasible: bool = field(compare=False)


def best_delta_trains(loops: Loops, frequency: float) -> float:
    """Δm = ΔT·f0/2, with f0 in trains a second."""
    return loops.imbalance_s * frequency / 2


def check_set_point(request: SetPointRequest, layout: Layout) -> None:
    """Refuse a request that does not fit the line."""
    if not isinstance(request, Demand):
        return
    if not (request.train_capacity or layout.line.train_capacity):
        raise InputError("train_capacity: needed for a demand; give it here or in the line")
    for node in (node for period in request.periods for node in period.demand_shares or ()):
        if node not in layout.index:
            raise InputError(f"demand_shares: {quote(node)} is not a node of this line")
    for node in (node for period in request.periods for node in period.passengers_per_hour):
        if node not in layout.index:
            raise InputError(f"passengers_per_hour: {quote(node)} is not a node of this line")
        is_own_id = layout.segments[layout.index[node]].node == node
        if not is_own_id and len({layout.part_of[each] for each in layout.named[node]}) > 1:
            raise InputError(
                f"passengers_per_hour: {quote(node)} is an alias on several parts; "
                "use the node's own id"
            )


def targets_for(
    request: SetPointRequest,
    layout: Layout,
    traffic: Traffic,
    running: int,
    previous: Targets | None = None,
    now: float = 0.0,
    measured_per_hour: float = 0.0,
) -> Targets:
    """The whole numbers of trains to aim for. With `previous`, noise leaves them as they were."""
    loops = traffic.loops
    cycle_s = max(loops.cycle_s, _ROUNDING_ERROR)
    # What the line is seen to carry, it can carry, whatever the model says.
    modelled = 1 / max(traffic.bound_s(traffic.fullest), _ROUNDING_ERROR)
    capacity = max(modelled, measured_per_hour / HOUR_S, _ROUNDING_ERROR)
    running_frequency = min(running / cycle_s, capacity)

    if isinstance(request, FixedFleet):
        frequency, trains = running_frequency, running
        feasible = running <= _round_up(cycle_s * capacity, None)
    else:
        wanted = wanted_frequency(request, layout, now, cycle_s)
        frequency = min(wanted, capacity)
        trains = _round_up(cycle_s * frequency, previous.trains if previous else None)
        if trains > traffic.fullest and traffic.bound_s(trains) > traffic.bound_s(trains - 1):
            trains = _round_up(cycle_s * frequency, None)  # No steadiness is worth a jam.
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


def wanted_frequency(
    request: Frequency | Demand, layout: Layout, now: float = 0.0, cycle_s: float = 0.0
) -> float:
    if isinstance(request, Frequency):
        return request.trains_per_hour / HOUR_S
    capacity = request.train_capacity or layout.line.train_capacity
    assert capacity, "`check_set_point` has passed"
    # Trains that enter at one depot take a lap to fill the line.
    lead_s = cycle_s if request.lead_s is None else request.lead_s
    needed = max(
        load / HOUR_S / capacity * layout.headways_apart(layout.index[node])
        for period in periods_due(request.periods, layout, now, lead_s)
        for node, load in period.passengers_per_hour.items()
    )
    return max(needed, 1 / request.max_headway_s if request.max_headway_s else 0.0)


def periods_due(
    periods: list[DemandPeriod], layout: Layout, now: float, lead_s: float
) -> list[DemandPeriod]:
    """The present period, and those that start within the lead time."""
    local_s = seconds_into_day(f"{moment(now, layout.zone):%H:%M:%S}")
    since_s = [(local_s - seconds_into_day(period.start)) % DAY_S for period in periods]
    return [
        period
        for period, elapsed_s in zip(periods, since_s, strict=True)
        if elapsed_s == min(since_s) or DAY_S - elapsed_s <= lead_s
    ]


def _round(exact: float, previous: int | None) -> int:
    if previous is not None and abs(exact - previous) <= 0.5 + HYSTERESIS_TRAINS:
        return previous
    return floor(exact + 0.5)


def _round_up(exact: float, previous: int | None) -> int:
    """Up, as the thesis's table does: a part of a train short would miss the frequency."""
    if previous is not None and abs(exact - (previous - 0.5)) <= 0.5 + HYSTERESIS_TRAINS:
        return previous
    return ceil(exact - _ROUNDING_ERROR)
