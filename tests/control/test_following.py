"""Advice is followed, ignored, or half and half. The forecast is of what happens in each case."""

from random import Random
from statistics import median

import pytest
from pytest import approx

from adapters.simulator.scenario import Scenario
from adapters.simulator.simulation import Simulation
from tests.support.feeds import arrive, depart, event, in_time_order, linked, seconds, trip
from tests.support.worlds import real_line


@pytest.mark.parametrize(("ignored", "least", "most"), [(0, 0.9, 1), (0.5, 0.3, 0.7), (1, 0, 0.1)])
def test_it_is_measured_and_spoils_neither_layovers_nor_forecasts(ignored, least, most):
    true, _ = real_line(Random(2))
    doors = {"chance": 0.1, "mean_s": 60}
    scenario = Scenario(
        trains=7, settle_s=0, duration_s=15_000, door_holds=doors, ignored_advice=ignored
    )
    link, expected, errors_s = linked(line=true), {}, []
    simulation = Simulation(true, scenario, 1, link)
    layout = simulation.layout
    while not simulation.finished:
        for each in simulation.step():
            if each.type == "departure" and layout.is_convergence(each.segment):
                errors_s += [at - each.time for at in expected.pop(each.train, ())]
        for slot in link.passing_order().order[:2] if simulation.railway.time > 5000 else ():
            expected.setdefault(slot.train, []).append(seconds(slot.expected_at))

    holds = link.advice().followed.holds
    assert holds.judged > 20
    assert least <= holds.followed / holds.judged <= most
    usual_s = link._look().picture.usual_s
    for segment, each in enumerate(layout.segments):
        if each.terminal:
            assert usual_s[2 * segment + 1] == approx(each.dwell_s, abs=15)
    assert abs(median(errors_s)) < 10


@pytest.mark.parametrize("is_followed", [True, False])
def test_a_wait_for_a_turn_is_expected_only_where_the_order_is_followed(is_followed):
    link = linked(trip(0, "Z", "a3 a4 t1"), policy="alternation")
    link.send([event(210, "withdrawal", "Z")])
    for n in range(1, 13):
        start, a, b = 1000 * n, f"A{n}", f"B{n}"
        link.send(trip(start - 400, f"Z{n}", "a2 a3 a4 t1 t2"))
        link.send(
            in_time_order(
                [depart(start, a, "a3"), arrive(start + 80, a, "a4")], trip(start - 50, b, "b1 b2")
            )
        )
        slots = {
            slot.train: seconds(slot.expected_at) - start for slot in link.passing_order().order
        }
        passes_at = start + (370 if is_followed else 100)
        link.send(in_time_order([depart(passes_at, a, "a4")], trip(start + 50, b, "b2 b3 b4")[1:]))
        link.send([event(start + 400, "withdrawal", t) for t in (a, b, f"Z{n}")])
    assert list(slots) == [b, a]
    assert link.advice().followed.order.recent_share == is_followed
    assert slots[a] == (370 if is_followed else approx(175))
