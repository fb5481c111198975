"""Runs with passengers: the thesis's uneven start, and a stall on a short line."""

from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, pstdev

from adapters import LocalLink
from adapters.simulator.comparison import Trial
from adapters.simulator.scenario import Scenario
from adapters.simulator.simulation import Simulation
from adapters.simulator.trips import Trips
from benchmarks.lines import line_13_with_demand, short_and_crowded, trunk_of
from schemas import Event
from schemas.layout import Layout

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


def stall_on_a_short_line(stall_s: float, seed: int, along: float = 0.1) -> Trial:
    line, place = short_and_crowded(), {"part": "trunk", "along": along}
    stall = {"type": "stall", "at_s": 300, "duration_s": stall_s, "place": place}
    scenario = Scenario(trains=4, settle_s=600, duration_s=3000, disturbances=[stall])
    name = f"{stall_s} s at {along}"
    return Trial(line, name, scenario, "lookahead", seed, trips=Trips.of_line(Layout(line)))
