"""The lost time that a planner could reach if it knew every delay in advance.

It keeps a run's passing order and its delays, and chooses all departures at once. It may hold
any train anywhere for any time, so for that order no real planner can do much better.
"""

from dataclasses import replace

import clarabel
import numpy as np
from scipy import sparse

from adapters.simulator.railway import Movement
from adapters.simulator.scoring import STOPS_PER_TRIP, Score, Scorer
from schemas.layout import Layout


def best_in_hindsight(
    layout: Layout, movements: list[Movement], trains: int, duration_s: float, score: Score
) -> Score:
    runs = [each for each in movements if each.type == "departure"]
    headway_s = 3600 / score.trains_per_hour
    slope = np.zeros(len(runs))
    gaps, floors, own_before = [], [], {}
    last_of_train: dict[str, int] = {}
    last_at_node: dict[int, int] = {}
    for index, run in enumerate(runs):
        before, leader = last_of_train.get(run.train), last_at_node.get(run.segment)
        share = 1 / layout.headways_apart(run.segment)
        if before is not None:
            travel_s = run.time - run.waited_s - runs[before].time
            own_before[index] = before, travel_s
            floors.append((index, before, travel_s))
            if leader is not None:
                floors.append((before, leader, layout.separation_s[run.segment]))
            if not layout.segments[run.segment].terminal and run.time >= 0:
                slope[[index, before]] += STOPS_PER_TRIP * headway_s * np.array([1, -1])
        if leader is not None and layout.is_platform(run.segment) and run.time >= 0:
            gaps.append((index, leader, share))
            # Lost time is a ratio: passengers who come in a longer run dilute it.
            slope[[index, leader]] -= headway_s / 2 * np.array([1, -1])
        last_of_train[run.train] = last_at_node[run.segment] = index

    # The unknowns are the changes to the run's own times, from the start of the scored period.
    times = np.array([run.time for run in runs])
    free = np.array([index in own_before and run.time >= 0 for index, run in enumerate(runs)])
    across_gaps, shares = _differences(gaps, len(runs))
    across_floors, least_s = _differences(floors, len(runs))
    curvature = across_gaps.T @ sparse.diags(shares) @ across_gaps
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(
        sparse.triu(curvature[free][:, free], format="csc"),
        (curvature @ times + slope)[free],
        -across_floors[:, free].tocsc(),
        np.maximum(across_floors @ times - least_s, 0),
        [clarabel.NonnegativeConeT(len(floors))],
        settings,
    ).solve()
    assert "Solved" in str(solution.status), solution.status
    times[free] += solution.x

    scorer = Scorer(layout, trains)
    for index in np.argsort(times):
        before, travel_s = own_before.get(index, (index, 0.0))
        waited_s = times[index] - times[before] - travel_s
        scorer.note(runs[index]._replace(time=times[index], waited_s=waited_s))
    return replace(scorer.score(duration_s), trains_per_hour=float("nan"))


def _differences(
    rows: list[tuple[int, int, float]], size: int
) -> tuple[sparse.csr_matrix, np.ndarray]:
    later, earlier, values = zip(*rows, strict=True)
    identity = sparse.identity(size, format="csr")
    return identity[list(later)] - identity[list(earlier)], np.array(values)
