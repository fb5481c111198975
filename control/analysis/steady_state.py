"""One operating point, and the whole fundamental diagram."""

from math import isfinite

import numpy as np

from control.analysis.best_fleet import best_delta
from control.analysis.event_graph import exact_circuit
from control.analysis.planes import binding_plane, heights, meeting, planes, zero_flow_phase
from control.analysis.traffic import Traffic
from control.laws.set_point import HOUR_S
from schemas.analysis import BestSplit, Corner, Diagram, SteadyState
from schemas.errors import InputError

# Fleets times segments: some seconds.
_MOST_EXACT_WORK = 100_000
# Each corner is where two planes meet: the first letter at zero flow, the second at capacity.
_CORNERS = {
    "AG": ("I-a", "I-b"),
    "BH": ("I-b", "II-b"),
    "CI": ("II-b", "III-b"),
    "DJ": ("III-b", "III-a"),
    "EK": ("III-a", "II-a"),
    "FL": ("II-a", "I-a"),
}


def steady_state(traffic: Traffic, trains: int, delta_trains: int) -> SteadyState:
    if delta_trains and not traffic.has_junction:
        raise InputError("delta_trains: a line with no junction has none; leave it out")
    plane = binding_plane(traffic, trains, delta_trains)
    bound = plane.frequency(trains, delta_trains)
    circuit = exact_circuit(traffic, trains, delta_trains)
    headway_s = circuit.duration_s / circuit.trunk_departures if circuit else None
    return SteadyState(
        headway_s=round(headway_s, 6) if headway_s else None,
        closed_form_s=round(1 / bound, 6) if bound else None,
        trains_per_hour=round(HOUR_S / headway_s, 3) if headway_s else 0,
        phase=plane.phase,
        binding=plane.meaning,
        critical_circuit=circuit,
    )


def closed_form_splits(traffic: Traffic) -> list[BestSplit]:
    """For each m. On the capacity plateau, the Δm that is furthest from falling off it."""
    all_planes = planes(traffic)
    sizes = [part.places for part in traffic.parts]
    trains = np.arange(sum(sizes) + 1)
    deltas = np.arange(-sizes[1], sizes[2] + 1) if traffic.has_junction else np.zeros(1, int)
    best = deltas[heights(all_planes[1:], trains[:, None], deltas).min(axis=0).argmax(axis=1)]
    along_best = heights(all_planes, trains, best).round(12)
    return [
        BestSplit(
            trains=count,
            delta_trains=delta,
            trains_per_hour=round(max(frequency, 0) * HOUR_S, 3),
            phase=all_planes[lowest].phase if frequency > 0 else zero_flow_phase(traffic),
        )
        for count, (delta, frequency, lowest) in enumerate(
            zip(
                best.tolist(),
                along_best.min(axis=0).tolist(),
                along_best.argmin(axis=0).tolist(),
                strict=True,
            )
        )
    ]


def exact_split(traffic: Traffic, closed_form: BestSplit) -> BestSplit:
    trains = closed_form.trains
    if closed_form.trains_per_hour >= round(HOUR_S / traffic.bound_s(trains), 3):
        return closed_form
    delta, headway_s = best_delta(traffic, trains, closed_form.delta_trains)
    if not isfinite(headway_s):
        return closed_form
    return BestSplit(
        trains=trains,
        delta_trains=delta,
        trains_per_hour=round(HOUR_S / headway_s, 3),
        phase=binding_plane(traffic, trains, delta).phase,
    )


def corners(traffic: Traffic) -> dict[str, Corner]:
    min_headway_s, _ = traffic.bottleneck
    by_phase, points = {plane.phase: plane for plane in planes(traffic)}, {}
    for letters, (one, another) in _CORNERS.items() if traffic.has_junction else ():
        for letter, frequency in zip(letters, (0, 1 / max(min_headway_s, 1e-9)), strict=True):
            trains, delta = meeting(by_phase[one], by_phase[another], frequency)
            points[letter] = Corner(trains=round(trains, 3) + 0, delta_trains=round(delta, 3) + 0)
    return dict(sorted(points.items()))


def diagram(traffic: Traffic) -> Diagram:
    min_headway_s, bottleneck = traffic.bottleneck
    best = closed_form_splits(traffic)
    segments = sum(len(part.segments) for part in traffic.condensed.parts)
    is_exact = len(best) * segments <= _MOST_EXACT_WORK
    if is_exact:
        best = [exact_split(traffic, each) for each in best]
    peak = max(best, key=lambda split: split.trains_per_hour)
    return Diagram(
        capacity_per_hour=peak.trains_per_hour,
        min_headway_s=round(min_headway_s, 3),
        bottleneck=bottleneck,
        trains_at_capacity=peak.trains,
        points=corners(traffic),
        best=best,
        is_exact=is_exact,
    )
