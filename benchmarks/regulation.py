"""The thesis's uneven start: with no run law, with it, and with γ."""

from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, pstdev

from adapters import LocalLink
from adapters.simulator.scenario import Scenario
from adapters.simulator.simulation import Simulation
from benchmarks.lines import line_13_with_demand, trunk_of
from schemas import Event

UNEVEN_START_S = [175, 191, 339, 96]
MARGIN_S = 28  # Enough to make up for a headway of 339 s.
# For the start's mean of 200 s.
TRAINS = 28
TRAINS_ON_THE_LOOP = 18


@dataclass(frozen=True)
class Evening:
    """Headways are at the trunk's last platform, over the first lap and over the last."""

    first_spread_s: float
    last_spread_s: float
    trains_per_hour: float
    left_behind_percent: float
    events: list[Event]


def uneven_start(
    gamma: float | None,
    duration_s: float = 12_600,
    *,
    gamma_departures: int | None = None,
    has_junction: bool = True,
) -> Evening:
    """With `gamma` None there is no dwell or run advice. No case has holds or changes of order."""
    line, link = line_13_with_demand(gamma or 0, MARGIN_S, gamma_departures), None
    line, trains = (line, TRAINS) if has_junction else (trunk_of(line), TRAINS_ON_THE_LOOP)
    if gamma is not None:
        link = LocalLink(line)
        link.choose_policy("alternation")
    scenario = Scenario(
        trains=trains,
        first_headways_s=UNEVEN_START_S,
        dwell_noise_s=0,
        settle_s=0,
        duration_s=duration_s,
    )
    simulation, events = Simulation(line, scenario, 0, link), []
    while not simulation.finished:
        events += map(simulation.event, simulation.step())
    node = line.trunk[-1].node
    times = [
        each.time.timestamp() for each in events if (each.type, each.node) == ("departure", node)
    ]
    gaps = [later - time for time, later in pairwise(times)]
    return Evening(
        pstdev(gaps[:trains]),
        pstdev(gaps[-trains:]),
        3600 / fmean(gaps[-trains:]),
        simulation.score().left_behind_percent,
        events,
    )
