import pytest
from pytest import approx

from benchmarks.regulation import uneven_start
from control.regulation.dwell_and_run import pace_at
from schemas import Line
from schemas.layout import Layout
from tests.support.feeds import linked, simulated
from tests.support.lines import small_y

X, R_MIN, S, MARGIN = 0.2, 80, 20, 30
G = R_MIN + S
H_LOW = G / (1 - X)


def demand_line():
    line = small_y(regulation={"run_margin_s": MARGIN}).model_dump()
    for segment in line["trunk"]:
        segment.update(demand_share=X, dwell_s=5)
    return Line.model_validate(line)


@pytest.mark.parametrize("headway_s", [130, 200, 275, 400])
def test_the_thesis_laws(headway_s):
    advised = pace_at(Layout(demand_line()), 0, headway_s, gamma=0)
    assert advised.dwell_s == approx(min(X * headway_s, X / (1 - X) * G + MARGIN))
    assert advised.run_s == approx(max(R_MIN, R_MIN + MARGIN - X * (headway_s - H_LOW)))
    assert bool(advised.warning) == (headway_s > H_LOW + MARGIN / X)


def test_gamma_cuts_the_dwell_and_not_the_run_law():
    advised, headway_s = pace_at(Layout(demand_line()), 0, 220, gamma=0.5), 200
    assert advised.dwell_s == approx(0.5 * X * headway_s)
    assert advised.run_s == approx(R_MIN + MARGIN - X * (headway_s - H_LOW))


def test_advice_carries_the_pace_and_warns_of_a_gap():
    events = simulated(demand_line(), trains=4, duration_s=1500)
    advice = linked(events, demand_line()).advice()
    assert advice.gamma == 0.2
    assert any(each.dwell_s and each.run_s for each in advice.trains)
    assert "that the run margin can make up for" in advice.warnings[0]
    assert not any(each.dwell_s for each in linked(events).advice().trains)


def test_demand_bunches_trains_the_run_law_holds_them_and_gamma_evens_them():
    free, steady, evened = (uneven_start(gamma, 9000) for gamma in (None, 0, 0.2))
    assert free.last_spread_s > 10 * steady.last_spread_s
    assert steady.last_spread_s <= steady.first_spread_s
    assert evened.last_spread_s < steady.last_spread_s / 2
    assert evened.trains_per_hour >= steady.trains_per_hour
