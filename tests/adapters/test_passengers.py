"""The simulator's passengers, and what the score makes of them."""

from random import Random

import numpy as np
import pytest
from pytest import approx

from adapters.instructions import Instructions
from adapters.simulator import library
from adapters.simulator.scenario import Scenario
from adapters.simulator.simulation import Simulation
from adapters.simulator.trips import Trips
from control.analysis.crowding import Crowding
from schemas.analysis import Period
from schemas.layout import Layout
from tests.support.lines import small_y, straight
from tests.support.worlds import random_line

CALM = {"dwell_noise_s": 0, "settle_s": 3000, "duration_s": 6000}


def trips_of(line, **passengers):
    """An hour's, by origin and destination: B_D is from B to D."""
    ends = [dict(zip(("origin", "destination"), way.split("_"), strict=True)) for way in passengers]
    rows = [each | {"passengers": n} for each, n in zip(ends, passengers.values(), strict=True)]
    return Trips.of_period(Layout(line), Period(name="p", start="07:00", end="08:00", trips=rows))


class Hurrying:
    """Closes every train's doors after this long."""

    def __init__(self, dwell_s, at=None):
        self.dwell_s, self.at = dwell_s, at

    def instructions(self, board):
        places = [board.layout.index[self.at]] if self.at else range(14)
        calls = [(each.train, n) for part in board.parts for each in part for n in places]
        return Instructions(dwell_s=dict.fromkeys(calls, self.dwell_s), close_doors={*calls})


@pytest.mark.parametrize("seed", range(16))
def test_passengers_are_conserved(seed):
    random = Random(seed)
    line = random_line(random, has_junction=seed % 4 > 0)
    layout, count = Layout(line), sum(map(len, line.parts))
    stops = np.array([*map(layout.is_platform, range(count))])
    matrix = np.random.default_rng(seed).uniform(0, 300, (count, count))
    trips = Trips(matrix * np.outer(stops, stops) * (1 - np.eye(count)), random.choice([40, 400]))
    moves = [
        {"type": kind, "at_s": random.randint(0, 2000), "place": {"part": "trunk", "along": 0.3}}
        for kind in ("withdraw", "insert")
    ]
    scenario = Scenario(trains=max(count // 3, 1), delta_trains=0, settle_s=0, disturbances=moves)
    rule = random.choice([None, Hurrying(random.randint(0, 30))])
    simulation = Simulation(line, scenario, seed, None, rule=rule, trips=trips)
    crowd = simulation.passengers
    for step in range(800):
        simulation.step()
        if seed % 4 == 1 and step in (200, 400):
            simulation.railway.instruct(Instructions(closed_branch=1 if step == 200 else None))
        assert crowd.came == approx(crowd.delivered + crowd.on_their_way)
        loads = [each.aboard for each in crowd._trains.values()]
        assert all(each.min() >= 0 and each.sum() <= trips.train_capacity + 1e-6 for each in loads)
        assert all(each.queue.min() > -1e-9 for each in crowd._platforms)
    counted_at = np.array([each.counted_at or 0 for each in crowd._platforms])
    assert crowd.came >= trips.per_hour.sum(axis=1) @ counted_at / 3600 * 0.7
    assert (crowd.delivered > 0) == trips.per_hour.any()


@pytest.mark.parametrize(
    ("line", "trains", "ways"),
    [(straight(), 4, {"B_D": 900, "E_B": 400}), (small_y(), 5, {"t4_a2": 500, "b3_t2": 700})],
)
def test_an_even_service_loses_nothing_and_leaves_nobody(line, trains, ways):
    scenario = Scenario(trains=trains, **CALM)
    score = Simulation(line, scenario, 1, None, trips=trips_of(line, **ways)).run()
    assert (score.lost_s, score.left_behind) == approx((0, 0), abs=2)
    assert score.passengers == approx(sum(ways.values()) * 6000 / 3600, rel=0.05)


def test_those_who_find_a_train_full_wait_for_the_next():
    line = straight(train_capacity=40)  # Each 200 s, 50 come to B; and none gets on at C.
    crowds = trips_of(line, B_D=900, C_D=18)
    scenario = Scenario(trains=4, dwell_noise_s=0, settle_s=0, duration_s=4000)
    simulation = Simulation(line, scenario, 1, None, trips=crowds)
    score, queues = simulation.run(), simulation.passengers._platforms
    at_b, at_c = (queues[simulation.layout.index[node]].queue.sum() for node in ("B-out", "C-out"))
    assert (at_b, at_c) == approx((200, 20), rel=0.1)
    assert score.left_behind > 0.8 * score.passengers
    assert score.lost_s > 400


def test_a_full_train_does_not_stand_out_its_advised_dwell():
    line = straight(train_capacity=40)
    scenario, crowds = Scenario(trains=2, **CALM), trips_of(line, A_E=3600, B_E=900)
    advised, left_alone = (
        Simulation(line, scenario, 1, None, rule=rule, trips=crowds).run().trains_per_hour
        for rule in (Hurrying(60, at="B-out"), None)
    )
    assert advised == left_alone


@pytest.mark.parametrize("seed", range(6))
def test_cutting_dwell_below_need_is_never_free(seed):
    random = Random(seed)
    line = random.choice([small_y(), straight()])
    line = line.with_segments([{"demand_share": 0.1, "dwell_s": 4}] * sum(map(len, line.parts)))
    scenario = Scenario(trains=random.randint(3, 4), **CALM)
    served, *hurried = (
        Simulation(line, scenario, seed, None, rule=rule).run()
        for rule in (Hurrying(60), Hurrying(random.uniform(12, 16)), Hurrying(random.uniform(4, 9)))
    )
    assert served.left_behind_percent < hurried[0].left_behind_percent
    assert served.lost_s < hurried[0].lost_s < hurried[1].lost_s


def test_a_lines_trips_give_each_platform_its_demand_and_its_load():
    layout = Layout(library.line("paris-13-peak"))
    trips, rates = Trips.of_line(layout).per_hour, layout.line.door_rates
    shares = (trips.sum(axis=1) / rates.boarding + trips.sum(axis=0) / rates.alighting) / 3600
    stops = [*map(layout.is_stop, range(len(shares)))]
    assert shares * stops == approx(Crowding.of_line(layout).shares, abs=0.002)
    fullest = layout.index["miromesnil-s"]
    inbound = [n for n in range(len(shares)) if n < fullest or layout.part_of[n]]
    assert trips[inbound, fullest : layout.terminals[0] + 1].sum() == approx(17_500, rel=0.01)
