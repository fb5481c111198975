"""The bounds hold in closed loop, on any line and whatever its habits."""

from datetime import timedelta
from random import Random

import pytest

from adapters import LocalLink
from adapters.instructions import instructions_from
from adapters.simulator.scenario import Scenario
from schemas.events import Event
from schemas.layout import Layout
from schemas.requests import BranchClosure, TrainOverride
from tests.support.feeds import arrive, linked, simulated
from tests.support.lines import LINE_13, small_y
from tests.support.worlds import Referee, TripIds, impose, real_line

STEP_S = 5  # The advice is as old as this when it is acted on.


def run(referee, until, **options):
    return [*referee.run_until(until, **options)]


@pytest.mark.parametrize("seed", range(12))
def test_no_train_is_kept_past_the_limits_or_dropped(seed):
    random = Random(seed)
    limits = {
        "max_wait_s": random.choice([120, 300]),
        "max_terminal_hold_s": random.choice([40, 180]),
        "max_convergence_hold_s": random.choice([20, 45]),
    }
    true, written = real_line(random, limits)
    trains = random.randint(6, 9)
    place = {"part": random.choice(["trunk", "branch1", "branch2"]), "along": random.random()}
    scenario = Scenario(
        trains=trains,
        settle_s=0,
        dwell_noise_s=8,
        ignored_advice=random.choice([0, 0, 0.5, 1]),
        disturbances=[{"type": "stall", "at_s": 1500, "place": place, "duration_s": 500}],
    )
    link = [LocalLink(written), TripIds(written), TripIds(written, withdraws=True)][seed % 3]
    link.choose_policy(random.choice(["lookahead"] * 3 + ["alternation", "feedback"]))
    referee = Referee(true, scenario, seed, link)

    run(referee, 2500)
    if has_spare := random.random() < 0.5:
        terminal = random.choice([each.node for each in referee.layout.segments if each.terminal])
        link.send([arrive(2500, "spare", terminal)])
    estimates = run(referee, 3500)
    if seed % 2:
        impose(link, BranchClosure(type="close_branch", branch=1, expires_in_s=2100))
        estimates += run(referee, 6000, excused=True)
    before = referee.passings.copy()
    estimates += run(referee, referee.time + 1.5 * referee.layout.nominal.cycle_s + 600)

    assert referee.longest_terminal_hold_s <= limits["max_terminal_hold_s"]
    assert (
        referee.longest_wait_s <= limits["max_wait_s"] + limits["max_convergence_hold_s"] + STEP_S
    )
    assert {each.trains for each in estimates} <= {trains, trains + has_spare}
    assert link.feed().faults["expired"] == 0
    assert len(referee.passings - before) == trains


def test_a_spare_train_at_a_terminal_keeps_nobody_past_the_limit():
    link = LocalLink(LINE_13)
    referee = Referee(LINE_13, Scenario(settle_s=0), 3, link)
    run(referee, 900)
    link.send([arrive(900, "spare", "les-courtilles-s")])
    estimates = run(referee, 2000)
    assert 0 < referee.longest_terminal_hold_s <= 180
    assert estimates[-1].trains == 34
    assert "spare" not in [each.train for each in link.advice().trains]


def test_the_trains_of_a_branch_closed_for_45_minutes_are_counted_and_run_again():
    link = LocalLink(LINE_13)
    referee = Referee(LINE_13, Scenario(trains=24, settle_s=0), 3, link)
    run(referee, 600)
    kept = {train.train for train in link._look().trains() if train.part == "branch1"}
    impose(link, BranchClosure(type="close_branch", branch=1, expires_in_s=2700))
    estimates = run(referee, 3300)
    before = referee.passings.copy()
    estimates += run(referee, 5400)
    assert {(each.trains, each.status) for each in estimates} == {(24, "ok")}
    assert len(kept) > 2
    assert kept <= set(referee.passings - before)


@pytest.mark.parametrize("part", ["trunk", "branch2"])
def test_a_long_hold_by_the_dispatcher_drops_nobody_though_the_whole_line_stands(part):
    true, written = real_line(Random(5))
    link = LocalLink(written)
    referee = Referee(true, Scenario(trains=7, settle_s=0), 1, link)
    run(referee, 1500)
    train = next(each.train for each in link._look().trains() if each.part == part)
    impose(link, TrainOverride(type="hold", train=train, expires_in_s=4500))
    estimates = run(referee, 7000, excused=True)
    assert {(each.trains, each.status) for each in estimates} == {(7, "ok")}
    assert not any(link.feed().faults[name] for name in ("expired", "stabled", "jumped"))


def test_a_closure_is_carried_out_while_the_trains_are_still_being_found():
    link = linked(simulated(small_y(), trains=5, duration_s=90))
    impose(link, BranchClosure(type="close_branch", branch=1, expires_in_s=600))
    assert link.passing_order().status == "warming_up"
    told = instructions_from(Layout(small_y()), link.passing_order(), link.advice(), 0)
    assert (told.closed_branch, told.order) == (1, None)


def test_a_closure_stands_while_the_feed_is_silent():
    events = simulated(small_y(), trains=5, duration_s=900)
    link = linked(events)
    impose(link, BranchClosure(type="close_branch", branch=1, expires_in_s=3600))
    link.send([Event(time=events[-1].time + timedelta(minutes=20), type="heartbeat")])
    assert link.passing_order().status == "stale"
    told = instructions_from(Layout(small_y()), link.passing_order(), link.advice(), 0)
    assert (told.closed_branch, told.order, told.not_before) == (1, [], {})
