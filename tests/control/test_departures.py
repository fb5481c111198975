"""Departure times at terminals, as a person would have to give them."""

from collections import defaultdict
from itertools import pairwise
from random import Random
from statistics import fmean, median

import pytest
from pytest import approx

from adapters.simulator.comparison import Trial
from adapters.simulator.rules.timetable import Timetable
from adapters.simulator.scenario import Scenario
from adapters.simulator.simulation import Simulation
from benchmarks.lines import with_limits
from schemas.requests import Frequency, TrainOverride
from tests.support.feeds import arrive, beat, depart, in_time_order, linked, seconds, trip
from tests.support.lines import LINE_13, small_y
from tests.support.worlds import impose, real_line

DOORS = {"chance": 0.05, "mean_s": 60}


def told(link, train):
    return next(each for each in link.advice().trains if each.train == train)


def watch(line, link=None, **fields):
    """Each stay at a terminal: when the train was ready and left, and each reading's advice."""
    link = link or linked(line=line)
    simulation = Simulation(line, Scenario(settle_s=0, read_every_s=5, **fields), 1, link)
    layout, readings, stays, arrived_at = simulation.layout, defaultdict(list), [], {}
    while not simulation.finished:
        for each in simulation.step():
            segment = layout.segments[each.segment]
            if each.type == "arrival":
                arrived_at[each.train] = each.time
            elif segment.terminal and (given := readings.pop(each.train, None)):
                stays.append((arrived_at[each.train] + segment.dwell_s, each.time, given))
        for each in link.advice().trains if link.advice().status == "ok" else ():
            assert (each.depart_at is not None) == layout.segments[layout.index[each.node]].terminal
            if each.depart_at:
                readings[each.train].append((simulation.railway.time, each))
    return [stay for stay in stays if stay[0] > 900], simulation.score()


@pytest.mark.parametrize("firm_s", [90, 40])
def test_a_time_is_firm_in_good_time_and_then_stands(firm_s):
    line = with_limits(LINE_13, firm_s=firm_s)
    stays, score = watch(line, duration_s=3600, door_holds={"chance": 0.02, "mean_s": 45})
    assert len(stays) > 30
    notices_s, values = [], []
    for ready_at, left_at, given in stays:
        times = [seconds(each.depart_at) for _, each in given]
        firm = [(now, seconds(each.depart_at)) for now, each in given if each.firm]
        assert all(time % 5 == 0 for time in times)
        assert ready_at - 0.01 <= times[-1] <= left_at
        assert len({at for _, at in firm}) == 1 or given[-1][1].change
        held = [each for _, each in given if each.firm and each.not_before]
        assert all(each.not_before <= each.depart_at for each in held)
        notices_s.append(firm[0][1] - firm[0][0])
        values.append(len(set(times)))
    assert max(notices_s) <= firm_s
    assert median(notices_s) > firm_s - 10
    assert fmean(values) < 2.5
    assert score.firm_times_changed < 0.02 * score.firm_times


def test_a_late_train_is_told_to_leave_before_the_usual_layover_is_over():
    stall = {"type": "stall", "at_s": 7000, "place": {"node": "t2"}, "duration_s": 400}
    scenario = Scenario(trains=3, settle_s=0, dwell_noise_s=0, disturbances=[stall])
    simulation, link = Simulation(small_y(), scenario, 1, None, rule=Timetable(0.5)), linked()
    stalled, moves = None, []
    while not (stalled and moves and (moves[-1].train, moves[-1].segment) == (stalled, 2)):
        moves = simulation.step()
        link.send([*map(simulation.event, moves)])
        for each in moves:
            if each.time > 7400 and (each.type, each.segment) == ("departure", 1):
                stalled = stalled or each.train
    advice, ready_at = told(link, stalled), moves[-1].time + 20
    assert link._look().picture.usual_s[5] > 200
    assert ready_at <= seconds(advice.depart_at) < ready_at + 5
    assert (advice.firm, advice.not_before) == (True, None)


@pytest.fixture
def standing():
    """A has arrived at t3 at 280 s, close behind Z and with B far behind it."""
    link = linked(in_time_order(trip(-40, "Z", "a4 t1 t2 t3"), trip(0, "A", "b4 t1 t2 t3")[:-1]))
    link.send([depart(281, "B", "a3")])
    return link


def test_the_dispatcher_moves_a_firm_time_and_each_change_says_why(standing):
    now = 280
    while not told(standing, "A").firm:
        standing.send([beat(now := now + 5)])
    firm = told(standing, "A")
    impose(standing, TrainOverride(type="hold", train="A", expires_in_s=5))
    assert told(standing, "A").depart_at == firm.depart_at
    impose(standing, TrainOverride(type="hold", train="A", expires_in_s=400))
    held = told(standing, "A")
    assert (seconds(held.depart_at), held.firm) == (now + 400, True)
    assert (held.not_before, held.change) == (held.depart_at, "held by the dispatcher")
    impose(standing, TrainOverride(type="release", train="A"))
    released = told(standing, "A")
    assert (seconds(released.depart_at), released.not_before) == (max(now, 300), None)
    assert released.change == "released by the dispatcher"


def test_stale_advice_gives_no_time(standing):
    assert told(standing, "A").depart_at
    standing.send([beat(2000)])
    assert standing.advice().status == "stale"
    assert not any(each.depart_at or each.firm for each in standing.advice().trains)


@pytest.mark.parametrize("policy", ["lookahead", "first_come"])
def test_a_train_whose_arrival_is_lost_is_not_kept_for_good(policy):
    line = small_y(limits={"max_terminal_hold_s": 60})
    link = linked([*trip(-300, "Z", "a4 t1 t2 t3 t4"), *trip(0, "A", "b4 t1 t2")], line, policy)
    times = []
    for now in range(210, 500, 10):
        link.send([beat(now)])
        times.append(told(link, "A").depart_at)
    assert max(seconds(each) for each in times if each) <= 300 + 60 + 5
    assert times[-1] is None
    link.send([arrive(500, "A", "t3")])
    assert seconds(told(link, "A").depart_at) >= 520


@pytest.mark.parametrize(("limits", "longest_s"), [({}, 900), ({"max_terminal_hold_s": 100}, 100)])
def test_a_limit_that_is_written_bounds_the_times_and_the_default_only_the_holds(limits, longest_s):
    line = with_limits(real_line(Random(2))[0], **limits)
    stall = {
        "type": "stall",
        "at_s": 2000,
        "place": {"part": "trunk", "along": 0},
        "duration_s": 600,
    }
    stays, _ = watch(line, trains=5, duration_s=7000, disturbances=[stall])
    readings = [(ready_at, each) for ready_at, _, given in stays for _, each in given]
    last_s = max(seconds(given[-1][1].depart_at) - ready_at for ready_at, _, given in stays)
    held_s = max(seconds(e.not_before) - ready_at for ready_at, e in readings if e.not_before)
    assert held_s <= line.limits.max_terminal_hold_s
    assert min(longest_s - 10, 200) < last_s <= longest_s


@pytest.mark.parametrize(("wanted", "limit_s", "expected"), [(14, 400, 14), (8, 60, 16.2)])
def test_terminals_take_up_surplus_trains_within_the_limits(wanted, limit_s, expected):
    line = small_y(limits={"max_terminal_hold_s": limit_s})
    link = linked(line=line)
    link.choose_set_point(Frequency(trains_per_hour=wanted))
    scenario = Scenario(trains=5, settle_s=3000, duration_s=7200, dwell_noise_s=0)
    score = Simulation(line, scenario, 1, link).run()  # Unheld, they make 18 an hour.
    assert score.trains_per_hour == approx(expected, rel=0.03)
    assert score.held_s < 1


def test_a_terminal_with_one_track_takes_up_what_it_can_and_keeps_the_headways_even():
    link = linked()
    link.choose_set_point(Frequency(trains_per_hour=6))
    scenario = Scenario(trains=7, settle_s=4000, duration_s=6000, dwell_noise_s=0)
    simulation, left_at = Simulation(small_y(), scenario, 1, link), []
    while not simulation.finished:
        left_at += [
            m.time for m in simulation.step() if m.time > 0 and m[1:4:2] == ("departure", 4)
        ]
    headways_s = [later - earlier for earlier, later in pairwise(left_at)]
    assert min(headways_s) > 1.1 * 1000 / 7
    assert max(headways_s) - min(headways_s) <= 15
    assert simulation.score().held_s < 1


def test_late_starts_are_learnt_and_allowed_for():
    line, _ = real_line(Random(2))
    link = linked(line=line)
    scenario = Scenario(trains=7, settle_s=0, duration_s=9000, late_start_s=15, door_holds=DOORS)
    Simulation(line, scenario, 1, link).run()
    advice = link.advice()
    assert advice.late_start_s == approx(15, abs=5)
    assert advice.followed.departures.followed > 0.85 * advice.followed.departures.judged > 30


def test_a_timetable_that_half_of_the_trains_keep_to_is_found():
    line, _ = real_line(Random(2))
    scenario = Scenario(
        trains=7, watch_s=3000, duration_s=9000, door_holds=DOORS, ignored_departures=0.5
    )
    with Trial(line, "", scenario, "lookahead", 1, setting=0.07).simulation() as simulation:
        found = []
        while not simulation.finished:
            simulation.step()
            picture = simulation._link._look().picture
            if simulation.railway.time > 3000 and picture.habit_weight:
                apart = simulation.layout.headways_apart
                found += [each.headway_s / apart(n) for n, each in picture.rhythms.items()]
    assert len(found) > 600
    assert median(found) == approx(simulation._rule._headway_s, rel=0.03)


def test_one_delay_at_a_terminal_is_no_habit_where_times_are_kept():
    stall = {"type": "stall", "at_s": 4000, "place": {"node": "t3"}, "duration_s": 200}
    scenario = Scenario(trains=5, settle_s=0, duration_s=5000, disturbances=[stall])
    Simulation(small_y(), scenario, 1, link := linked()).run()
    assert link._look().picture.usual_s[5] == approx(20, abs=5)
