"""The exact best Δm for a fleet, and the least fleet for a headway.

The closed form can miss both: with m − Δm odd, a line does better than its planes say.
"""

from math import ceil, inf

from control.analysis.event_graph import exact_circuit
from control.analysis.traffic import Traffic
from schemas.analysis import Fleet

_ROUNDING_S = 1e-6


def exact_headway_s(traffic: Traffic, trains: int, delta_trains: int) -> float:
    """Infinite at zero flow."""
    circuit = exact_circuit(traffic.condensed, trains, delta_trains)
    return circuit.duration_s / circuit.trunk_departures if circuit else inf


def best_delta(traffic: Traffic, trains: int, near: int) -> tuple[int, float]:
    """With its headway. Of equals, it is the nearest to `near`, which is the closed form's."""
    best, least_s = near, exact_headway_s(traffic, trains, near)
    enough_s = traffic.bound_s(trains) + _ROUNDING_S if traffic.has_junction else inf
    tried = {near}
    # Odd and even values each have a peak of their own, so it looks two steps either way.
    while least_s > enough_s and (
        untried := [best + step for step in (1, -1, 2, -2) if best + step not in tried]
    ):
        tried.add(delta := untried[0])
        if (headway_s := exact_headway_s(traffic, trains, delta)) < least_s - _ROUNDING_S:
            best, least_s = delta, headway_s
    return best, least_s


def least_fleet(traffic: Traffic, headway_s: float, near: list[int]) -> Fleet | None:
    """`near` has the closed form's best Δm, for each m."""
    headway_s += _ROUNDING_S
    for trains in range(max(ceil(traffic.loops.cycle_s / headway_s), 1), len(near)):
        if traffic.bound_s(trains) > headway_s:  # More would only be in each other's way.
            break
        delta, exact_s = best_delta(traffic, trains, near[trains])
        if exact_s <= headway_s:
            return Fleet(trains=trains, delta_trains=delta, headway_s=round(exact_s, 1))
    return None
