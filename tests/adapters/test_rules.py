"""Operators' rules, and drivers who start late."""

from collections import defaultdict
from itertools import pairwise
from statistics import fmean

import pytest
from pytest import approx

from adapters.simulator.comparison import SETTINGS, Trial, compare
from adapters.simulator.rules.even_headways import EvenHeadways
from adapters.simulator.rules.timetable import Timetable
from adapters.simulator.scenario import Scenario
from adapters.simulator.simulation import Simulation
from tests.support.lines import LINE_13, small_y

STALL = {
    "type": "stall",
    "at_s": 600,
    "place": {"part": "branch1", "along": 0.75},
    "duration_s": 200,
}


def departures(rule, line=LINE_13, **fields):
    simulation = Simulation(line, Scenario(**{"dwell_noise_s": 0, **fields}), 1, None, rule=rule)
    by_segment = defaultdict(list)
    while not simulation.finished:
        for each in simulation.step():
            if each.type == "departure" and each.time >= 0:
                by_segment[each.segment].append(each)
    return simulation, by_segment


def headways_s(moves):
    return [later.time - earlier.time for earlier, later in pairwise(moves)]


@pytest.mark.parametrize(("trains", "delta"), [(34, None), (48, None), (34, -1)])
def test_a_timetable_is_even_and_interleaved_with_its_slack(trains, delta):
    simulation, left = departures(
        Timetable(0.03), trains=trains, delta_trains=delta, settle_s=12_000, duration_s=3000
    )
    loops = simulation.layout.nominal
    headway_s = 1.03 * min(loops.turn_taking_headway_s(trains, each) for each in range(5))
    for segment, moves in left.items():
        apart = simulation.layout.headways_apart(segment)
        assert headways_s(moves) == approx([apart * headway_s] * (len(moves) - 1), abs=0.01)
    assert simulation.score().order_changes == 0
    # With more trains, a terminal's one track has no room for the layovers.
    assert (simulation.score().held_s == 0) == (trains == 34)


def test_a_late_train_leaves_at_once_and_the_timetable_does_not_move():
    fields = {"trains": 3, "duration_s": 9000, "settle_s": 3000}
    _, planned = departures(Timetable(0.07), small_y(), **fields)
    _, late = departures(Timetable(0.07), small_y(), disturbances=[STALL], **fields)
    delays = [(b.time - a.time, b.waited_s) for a, b in zip(planned[2], late[2], strict=True)]
    assert max(delays)[0] > 100
    assert all(waited_s == 0 for late_s, waited_s in delays if late_s > 0.01)
    assert delays[-1][0] == approx(0, abs=0.01)


def test_even_headways_leave_midway():
    fields = {
        "trains": 20,
        "settle_s": 0,
        "duration_s": 4000,
        "first_headways_s": [400, 100, 400, 100],
    }
    simulation, left = departures(EvenHeadways(10), **fields)
    moves = left[simulation.layout.terminals[0]]
    held = [n for n, each in enumerate(moves[:-1]) if n and each.waited_s > 20]
    assert held
    for n in held:
        behind_at = moves[n + 1].time - moves[n + 1].waited_s
        assert moves[n].time == approx((moves[n - 1].time + behind_at) / 2, abs=1)


def test_drivers_start_late_by_the_mean_that_is_set():
    simulation, left = departures(None, small_y(), trains=2, duration_s=100_000, late_start_s=20)
    waits_s = [each.waited_s for terminal in simulation.layout.terminals for each in left[terminal]]
    assert fmean(waits_s) == approx(20, rel=0.15)
    assert not any(each.waited_s for each in left[0])


def test_each_rule_is_shown_at_its_best_setting():
    scenario = Scenario(trains=5, duration_s=5000, door_holds={"chance": 0.1, "mean_s": 40})
    trials = [Trial(small_y(), "", scenario, rule, seed) for rule in SETTINGS for seed in (1, 2)]
    results = compare(trials)
    for rule, settings in SETTINGS.items():
        tried = [
            sum(Trial(small_y(), "", scenario, rule, s, setting=each).run().lost_s for s in (1, 2))
            for each in settings
        ]
        assert (
            sum(score.lost_s for t, score in results if t.policy == rule) == min(tried) < max(tried)
        )
