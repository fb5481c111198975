"""The train that has stalled gets the alarm, in good time and wherever it stands."""

from collections import defaultdict

import pytest

from adapters.simulator.scenario import Scenario
from adapters.simulator.simulation import Simulation
from control.answers.alarms import alarms
from control.controller import Controller
from schemas.requests import BranchClosure, TrainOverride
from service.store.formats.codec import FORMAT_VERSION, decode_snapshot, encode
from service.store.records import Snapshot
from tests.support.feeds import beat, linked, trip
from tests.support.lines import small_y
from tests.support.worlds import impose


def stalling(node, **fields):
    """Runs until a train has stalled at a node. Gives the simulation, its link, and that train."""
    stall = {"type": "stall", "at_s": 1500, "place": {"node": node}, "duration_s": 900}
    scenario = Scenario(trains=6, settle_s=0, read_every_s=10, disturbances=[stall], **fields)
    simulation = Simulation(small_y(), scenario, 1, link := linked())
    while True:
        for each in simulation.step():
            if each.time >= 1500 and simulation.event(each).node == node and each.type == "arrival":
                return simulation, link, each.train


def alarmed(simulation, link, for_s):
    """For each train, the seconds from now at which it has a stall's alarm."""
    start, found = simulation.railway.time, defaultdict(list)
    while simulation.railway.time < start + for_s:
        simulation.step()
        for each in alarms(link._look().planned):
            if each.kind == "stall":
                found[each.train].append(simulation.railway.time - start)
    return found


@pytest.mark.parametrize("ignored_advice", [0, 1])
@pytest.mark.parametrize("node", ["a3", "a4", "t1"])
def test_it_is_raised_once_though_the_other_branch_goes_on_passing(node, ignored_advice):
    simulation, link, stalled = stalling(node, ignored_advice=ignored_advice)
    [(train, times_s)] = alarmed(simulation, link, 850).items()
    assert train == stalled
    assert 200 <= times_s[0] <= 300
    assert times_s[-1] - times_s[0] == 5 * (len(times_s) - 1) <= 120
    [position] = [each for each in link._look().trains() if each.train == stalled]
    assert position.overdue_s > 700
    assert any(each.startswith(f"{stalled} is 1") for each in link.advice().warnings)


@pytest.mark.parametrize("override", ["hold", "close_branch"])
def test_a_train_that_the_dispatcher_then_keeps_there_has_not_stalled(override):
    simulation, link, stalled = stalling("a4")
    assert not alarmed(simulation, link, 150)
    assert link._controller.state.memory.missed_turn.train == stalled
    hold = TrainOverride(type="hold", train=stalled, expires_in_s=600)
    closure = BranchClosure(type="close_branch", branch=1, expires_in_s=600)
    impose(link, hold if override == "hold" else closure)
    assert not alarmed(simulation, link, 500)


def test_a_missed_turn_outlasts_a_restart():
    simulation, link, stalled = stalling("a4")
    alarmed(simulation, link, 150)
    record = link._controller.record()
    snapshot = Snapshot(position=1, stamp="", cursor="", heard_at=0, controller=record)
    stored = decode_snapshot(FORMAT_VERSION, encode(snapshot)).controller
    missed = Controller(stored.line, stored.estimator, stored.state).state.memory.missed_turn
    assert (missed, missed.train) == (record.state.memory.missed_turn, stalled)


def test_a_missed_turn_is_not_held_against_the_train_a_lap_later():
    link = linked(trip(0, "A", "a2 a3 a4")[:-1])
    for at in (200, 260):
        link.send([beat(at)])
        link.passing_order()
    assert link._look().trains()[0].overdue_s == 60
    link.send(trip(270, "A", "a4 t1 t2 t3 t4 t5 t6 a1 a2 a3 a4")[:-1])
    assert link._look().trains()[0].overdue_s == 0
