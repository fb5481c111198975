from dataclasses import replace
from itertools import groupby, product

import pytest
from pytest import approx

from adapters.instructions import instructions_from
from adapters.simulator import library
from adapters.simulator.scenario import Scenario
from adapters.simulator.simulation import Simulation
from benchmarks.lines import short_and_crowded
from benchmarks.regulation import stall_on_a_short_line, uneven_start
from control.analysis.crowding import Crowding
from control.analysis.traffic import Traffic
from control.order.lookahead import sections
from control.regulation.dwell_and_run import Stop
from control.regulation.instructions import instructions
from schemas import Line
from schemas.layout import Layout
from schemas.line import Regulation
from schemas.requests import Demand, WhatIf
from tests.support.feeds import EPOCH, linked, simulated
from tests.support.lines import LINE_13, small_y, straight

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
    stop = Stop(Layout(demand_line()), 0, X)
    advised = stop.pace(headway_s)
    assert advised.dwell_s == approx(min(X * headway_s, X / (1 - X) * G + MARGIN))
    assert advised.run_s == approx(max(R_MIN, R_MIN + MARGIN - X * (headway_s - H_LOW)))
    assert (
        bool(stop.shortfall_s(advised)) == advised.is_cut_short == (headway_s > H_LOW + MARGIN / X)
    )


def test_the_thesis_gamma_cuts_the_dwell_and_not_the_run_law():
    advised, headway_s = Stop(Layout(demand_line()), 0, X).pace(220, gamma=0.5), 200
    assert advised.dwell_s == approx(0.5 * X * headway_s)
    assert advised.run_s == approx(R_MIN + MARGIN - X * (headway_s - H_LOW))


def test_our_gamma_evens_as_fast_and_cuts_only_a_late_trains_dwell():
    theirs, ours = (Stop(Layout(demand_line()), 0, X, mean_s) for mean_s in (0, 200))

    def travel_s(stop, headway_s):
        pace = stop.pace(headway_s, gamma=0.5)
        return pace.run_s + pace.dwell_s

    assert travel_s(ours, 200) == approx(ours.travel_s)
    gains_s = [travel_s(stop, 170) - travel_s(stop, 240) for stop in (theirs, ours)]
    assert gains_s[0] == approx(gains_s[1])
    assert [ours.pace(each, gamma=0.5).is_cut_short for each in (170, 200, 240)] == [0, 0, 1]


def test_a_share_of_margin_costs_line_13_what_it_does_in_the_thesis():
    line = LINE_13.model_copy(update={"regulation": Regulation(run_margin_share=0.15)})
    assert 3600 / Traffic.of_line(line).bottleneck[0] == approx(37.2, abs=0.05)
    own = small_y(regulation={"run_margin_share": 0.1}).with_segments(
        [{"run_margin_share": 0.5}, {"run_margin_share": 0}, *[{}] * 12]
    )
    assert Layout(own).nominal_s[:6:2] == [120, 80, 88]


def test_the_margin_is_given_back_over_the_whole_inter_station():
    line = library.line("paris-13-peak")
    layout, link = Layout(line), linked(simulated(line, trains=44, duration_s=400), line)
    told = instructions_from(layout, link.passing_order(), link.advice(), 0)
    shares = [run_s / layout.segments[at].run_s for (_, at), run_s in told.run_s.items()]
    assert 0.999 < min(shares) <= max(shares) < 1.052
    for each in link.advice().trains:
        if each.inter_station_s:
            *signals, platform = layout.inter_stations[layout.index[each.node]].segments
            assert signals
            before_s = sum(told.run_s[each.train, at] for at in signals)
            assert (
                before_s < each.inter_station_s < before_s + 1.06 * layout.segments[platform].run_s
            )


def test_a_days_profile_moves_the_live_demand():
    def period(start, load, **more):
        return {"start": start, "passengers_per_hour": {"t1": load}, **more}

    layout = Layout(demand_line())
    profile = [
        period("06:00", 900),
        period("07:00", 300),
        period("08:00", 5, demand_shares={"t2": 0.3}),
    ]
    request = Demand(profile=profile, train_capacity=100)
    shares = [Crowding.at(layout, request, EPOCH + 3600 * hours).shares[:2] for hours in range(3)]
    assert shares == [[X, X], approx([X / 3, X / 3]), [0, 0.3]]

    link = linked(simulated(demand_line(), trains=6, duration_s=1500), demand_line())
    before = {each.train: each.dwell_s for each in link.advice().trains if each.dwell_s}
    link.choose_set_point(
        Demand(profile=[profile[0] | {"start": "09:00"}, period("05:00", 300)], train_capacity=100)
    )
    after = {each.train: each.dwell_s for each in link.advice().trains if each.dwell_s}
    assert before
    assert all(after[train] < dwell_s / 2 for train, dwell_s in before.items())


def test_the_planner_weighs_a_hold_by_the_load_aboard():
    layout = Layout(library.line("paris-13-peak"))
    _, aboard = sections.passengers(layout, Crowding.of_line(layout))
    fullest, last = layout.index["miromesnil-s"], layout.index["chatillon-montrouge-s"]
    assert aboard[fullest] / aboard[last] == approx(17_500 / 3_588)
    assert aboard[layout.terminals[0]] == 0
    _, unknown = sections.passengers(Layout(LINE_13), Crowding.of_line(Layout(LINE_13)))
    assert {*unknown} == {6}


def test_advice_carries_the_pace_and_warns_of_a_gap():
    events = simulated(demand_line(), trains=4, duration_s=1500, first_headways_s=[130, 130])
    advice = linked(events, demand_line()).advice()
    assert advice.gamma == 0.2
    assert any(each.dwell_s and each.run_s for each in advice.trains)
    assert "that the run margin can make up for" in advice.warnings[0]
    assert not any(each.dwell_s for each in linked(events).advice().trains)


def test_demand_bunches_trains_the_run_law_holds_them_and_gamma_evens_them():
    free, steady, evened = (uneven_start(gamma) for gamma in (None, 0, 0.2))
    assert free.last_spread_s > 10 * steady.last_spread_s
    assert steady.last_spread_s <= steady.first_spread_s
    assert evened.last_spread_s < steady.last_spread_s / 2
    assert evened.trains_per_hour >= steady.trains_per_hour


def test_on_a_loop_too_the_run_law_holds_trains_and_more_gamma_evens_them_more():
    free, steady, evened, stronger = (
        uneven_start(gamma, 7200, has_junction=False) for gamma in (None, 0, 0.2, 1)
    )
    assert free.last_spread_s > 3 * steady.last_spread_s
    assert steady.last_spread_s <= 1.1 * steady.first_spread_s
    assert stronger.last_spread_s < evened.last_spread_s < steady.last_spread_s / 2
    assert evened.trains_per_hour == approx(steady.trains_per_hour, rel=0.01)
    assert evened.left_behind_percent < 2


def test_gamma_can_fall_to_0_over_a_number_of_departures():
    line = straight(regulation={"run_margin_share": 0.3, "gamma": 0.5, "gamma_departures": 5})
    line, seen = line.with_segments([{"demand_share": 0.05, "dwell_s": 5}] * 8), []
    link = linked(line=line, policy="alternation")
    scenario = Scenario(trains=3, first_headways_s=[130, 450], settle_s=0, duration_s=2500)
    simulation = Simulation(line, scenario, 1, link)
    while not simulation.finished:
        simulation.step()
        seen.append(round(link.advice().gamma, 2))
    assert [each for each, _ in groupby(seen)][:6] == [0, 0.5, 0.4, 0.3, 0.2, 0.1]


def test_the_planner_clears_those_left_behind_before_it_evens_the_gaps():
    trial = stall_on_a_short_line(400, seed=1)
    blind = replace(trial, line=trial.line.model_copy(update={"train_capacity": None}))
    weighed, plain = trial.run(), blind.run()
    assert weighed.left_behind < 0.95 * plain.left_behind
    assert weighed.lost_s < plain.lost_s


def test_trains_that_are_only_nearly_full_add_nothing_to_a_what_if():
    line = short_and_crowded()
    events, case = simulated(line, trains=4, duration_s=900), WhatIf()
    nearly_full, unknown = (
        linked(events, line.model_copy(update={"train_capacity": each}))._look().what_if(case)
        for each in (400, None)
    )
    assert nearly_full.lost_s == approx(unknown.lost_s, abs=0.1)


def test_on_an_overloaded_line_no_delay_is_said_to_help():
    line = short_and_crowded().model_copy(update={"train_capacity": 200})
    views = linked(simulated(line, trains=4, duration_s=900), line)._look()
    for train, delay_s in product(views.picture.trains, (180, 450, 600)):
        verdict = views.what_if(WhatIf(delays=[{"train": train.name, "delay_s": delay_s}]))
        assert verdict.lost_s > verdict.planned_lost_s


def test_the_doors_close_on_people_only_with_another_train_close_behind():
    line = straight(regulation={"gamma": 0})
    line = line.with_segments([{"demand_share": 0.1, "dwell_s": 5}] * 8)
    link, late, hurried = linked(line=line, policy="alternation"), set(), set()
    scenario = Scenario(trains=3, first_headways_s=[330, 330], settle_s=0, dwell_noise_s=0)
    simulation = Simulation(line, scenario, 1, link)
    while simulation.railway.time < 900:
        simulation.step()
        told = [each for each in instructions(link._look().planned) if each.paced]
        late |= {each.train for each in told if each.paced.pace.needed_s > 25}
        hurried |= {each.train for each in told if each.paced.closes_doors} & late
    assert (len(late), len(hurried)) == (2, 1)
