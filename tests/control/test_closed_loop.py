"""The controller sees only the simulator's events."""

import pytest

from adapters.simulator import library
from adapters.simulator.comparison import Trial
from adapters.simulator.scenario import Scenario
from adapters.simulator.simulation import Simulation
from tests.support.feeds import linked
from tests.support.lines import LINE_13


def test_the_thesis_incident_takes_one_double_pass_from_each_branch():
    link, reasons, deltas = linked(line=LINE_13, policy="feedback"), set(), []
    simulation = Simulation(LINE_13, library.scenario("incident"), 1, link)
    while not simulation.finished:
        simulation.step()
        reasons.add(link.passing_order().reason)
        if simulation.railway.time > 0 and deltas[-1:] != [link.estimate().delta_trains]:
            deltas.append(link.estimate().delta_trains)
    assert simulation.score().double_passes == (1, 1)
    assert deltas == [1, 0, 1]
    assert "two from Saint-Denis: Les Courtilles is running 5 min slow" in reasons


@pytest.mark.parametrize(("trains", "best"), [(34, 1), (48, 2)])
@pytest.mark.parametrize("error", [-2, 2])
def test_a_wrong_start_reaches_the_optimum(trains, best, error):
    scenario = Scenario(trains=trains, delta_trains=best + error, settle_s=0, duration_s=5400)
    link = linked(line=LINE_13, policy="feedback")
    score = Simulation(LINE_13, scenario, 1, link).run()
    assert link.estimate().delta_trains == link.set_point().delta_trains == best
    assert score.double_passes == ((2, 0) if error < 0 else (0, 2))


@pytest.mark.parametrize("trains", [34, 48])
def test_feedback_is_quiet_when_calm(trains):
    calm = library.scenario("calm").model_copy(update={"trains": trains})
    assert Trial(LINE_13, "calm", calm, "feedback", 1).run().order_changes == 0
