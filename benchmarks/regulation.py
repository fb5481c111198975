"""Demand-dependent dwell with no run law, with it, and with γ."""

from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, pstdev

from adapters import LocalLink
from adapters.simulator.scenario import Scenario
from adapters.simulator.simulation import Simulation
from benchmarks.lines import line_13_with_demand

# The thesis's uneven start. Its mean of 200 s takes 28 trains.
UNEVEN_START_S = [175, 191, 339, 96]
TRAINS = 28
MARGIN_S = 28  # Enough to make up for a headway of 339 s.


@dataclass(frozen=True)
class Headways:
    """At the end of the trunk, over the first lap and over the last."""

    first_spread_s: float
    last_spread_s: float
    trains_per_hour: float


def uneven_start(gamma: float | None, duration_s: float = 12_600) -> Headways:
    """With `gamma` None there is no dwell or run advice. No case has holds or changes of order."""
    line, link = line_13_with_demand(gamma or 0, MARGIN_S), None
    if gamma is not None:
        link = LocalLink(line)
        link.choose_policy("alternation")
    scenario = Scenario(
        trains=TRAINS,
        first_headways_s=UNEVEN_START_S,
        dwell_noise_s=0,
        settle_s=0,
        duration_s=duration_s,
    )
    simulation = Simulation(line, scenario, 0, link)
    node, times = simulation.layout.last[0], []
    while not simulation.finished:
        times += [m.time for m in simulation.step() if (m.type, m.segment) == ("departure", node)]
    gaps = [later - time for time, later in pairwise(times)]
    return Headways(pstdev(gaps[:TRAINS]), pstdev(gaps[-TRAINS:]), 3600 / fmean(gaps[-TRAINS:]))
