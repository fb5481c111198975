from random import Random

import numpy as np
import pytest
from pytest import approx

from adapters.simulator import library
from adapters.simulator.scenario import Feed, Scenario
from adapters.simulator.simulation import Simulation
from control.controller import Controller
from control.forecast.courses import Forecast
from control.order.lookahead.problem import ORIGIN, Problem
from schemas import Line
from tests.support.feeds import EPOCH, beat, depart, linked, seconds, simulated, trip
from tests.support.lines import LINE_13, small_y

STALL = {
    "type": "stall",
    "at_s": 600,
    "place": {"part": "branch1", "along": 0.75},
    "duration_s": 400,
}


def run(policy, line=LINE_13, **fields):
    # Holds cost at once and pay over the next lap, so that lap is scored too.
    scenario = Scenario(**{"settle_s": 400, "duration_s": 7200, "disturbances": [STALL], **fields})
    return Simulation(line, scenario, 3, linked(line=line, policy=policy)).run()


@pytest.mark.parametrize("seed", range(10))
def test_the_solver_finds_times_that_no_nudge_improves(seed):
    random, problem = Random(seed), Problem()
    times = [(ORIGIN, 0.0), *(problem.unknown(60.0 * n) for n in range(1, 9))]
    for place, later in enumerate(times[1:], 1):
        problem.squares.add(later, random.choice(times[:place]), random.uniform(0, 200), 20)
        problem.floors.add(later, random.choice(times), random.uniform(-50, 150), 900)
        problem.slopes.add(later, times[0], 0, random.uniform(0, 200))
        problem.required.add(later, times[place - 1], random.uniform(0, 60))

    def terms(kind, x):
        rows = zip(*kind.differences(), strict=True)
        return [(x[later] - x[earlier] + offset, w) for later, earlier, offset, w in rows]

    def cost(x):
        return (
            sum(w * d * d / 2 for d, w in terms(problem.squares, x))
            + sum(w * d for d, w in terms(problem.slopes, x))
            + sum(w * max(0, -d) for d, w in terms(problem.floors, x))
        )

    def is_allowed(x):
        return all(d > -0.02 for d, _ in terms(problem.required, x))

    best, best_cost, guess_cost = problem.solve()
    assert (best_cost, guess_cost) == approx((cost(best), cost(problem.guess)))
    assert is_allowed(best)
    nudged = [best + np.array([0, *random.choices([0, 0, -2, 2], k=8)]) for _ in range(400)]
    assert min(map(cost, filter(is_allowed, nudged))) > best_cost - 60


def test_the_forecast_is_exact_for_a_queue_that_is_dissolving():
    events = simulated(
        trains=48,
        duration_s=2500,
        dwell_noise_s=0,
        disturbances=[STALL | {"place": {"node": "liege-s"}}],
    )
    controller = Controller(LINE_13.on_event_clock())
    controller.observe([each for each in events if seconds(each.time) < 1150])
    node = controller.layout.index["invalides-s"]
    forecast = {
        course.train.name: course.leaves_at[node] - EPOCH
        for course in Forecast(controller.situation(None)).courses
        if course.train.segment <= node
    }
    actual = {
        e.train: seconds(e.time) for e in events if (e.node, e.type) == ("invalides-s", "departure")
    }
    assert len(forecast) >= 5
    assert forecast == approx({name: actual[name] for name in forecast}, abs=0.01)


def test_an_overdue_train_is_late_before_it_reports():
    link = linked([*trip(0, "Z", "a3 a4 t1 t2"), depart(300, "A", "a1")])
    assert seconds(link.passing_order().order[0].expected_at) == 600
    link.send([beat(440)])
    assert seconds(link.passing_order().order[0].expected_at) > 660


@pytest.mark.parametrize(
    "conditions",
    [
        {},
        {"trains": 48},
        {"feed": Feed(platforms_only=True)},
        {"feed": Feed(loss=0.05)},
        {"ignored_advice": 0.2},
        {"line": LINE_13.model_copy(update={"convergence_model": 2})},
    ],
    ids=lambda conditions: "-".join(conditions),
)
def test_it_loses_less_than_first_come_round_a_stall(conditions):
    assert run("lookahead", **conditions).lost_s < 0.9 * run("first_come", **conditions).lost_s


def test_a_calm_line_keeps_alternation():
    score = run("lookahead", trains=48, disturbances=[])
    assert (score.order_changes, score.reversals) == (0, 0)


def test_it_settles_on_the_laws_delta_and_explains_itself():
    link, answers = linked(line=LINE_13), []
    scenario = library.scenario("slow-branch").model_copy(
        update={"settle_s": 400, "duration_s": 4000}
    )
    simulation = Simulation(LINE_13, scenario, 3, link)
    while not simulation.finished:
        simulation.step()
        answers.append(link.passing_order())
    assert link.estimate().delta_trains == link.set_point().delta_trains == 0
    change = next(each for each in answers if each.reason.startswith("two from Saint-Denis"))
    assert f"saves {change.expected_saving_s} s a passenger" in change.reason


def test_holds_keep_to_the_operators_limits():
    limits = {"max_terminal_hold_s": 25, "max_convergence_hold_s": 0}
    line = Line.model_validate(LINE_13.model_dump() | {"limits": limits})
    link, waits_s = linked(line=line), []
    simulation = Simulation(
        line, Scenario(settle_s=400, duration_s=3000, disturbances=[STALL]), 3, link
    )
    while not simulation.finished:
        waits_s += [
            m.waited_s for m in simulation.step() if simulation.layout.segments[m.segment].terminal
        ]
        assert not any(slot.not_before for slot in link.passing_order().order)
        assert all(each.reason for each in link.advice().trains if each.not_before)
    assert max(waits_s) == approx(25, abs=6)  # The advice is five seconds old at most.


def test_stale_advice_holds_nobody():
    link = linked(simulated(duration_s=1500, disturbances=[STALL]), LINE_13)
    assert any(each.not_before for each in link.advice().trains)
    link.send([beat(2200)])
    assert link.advice().status == "stale"
    assert not any(each.not_before for each in link.advice().trains)


def test_in_convergence_model_2_the_last_segments_hold_one_train():
    line, inside = small_y(convergence_model=2), set()
    for each in simulated(line, trains=7, duration_s=3000):
        if each.type == "departure" and each.node in ("a3", "b3"):
            assert not inside
            inside.add(each.train)
        elif each.type == "departure" and each.node in ("a4", "b4"):
            inside.remove(each.train)
    assert each.time.timestamp() > EPOCH + 2900
