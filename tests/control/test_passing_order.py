import pytest

from control.controller import Controller
from control.planning import make_plan
from tests.support.feeds import (
    EPOCH,
    arrive,
    beat,
    depart,
    event,
    first,
    in_time_order,
    linked,
    seconds,
    trip,
)
from tests.support.lines import small_y

POLICIES = ["alternation", "first_come", "feedback", "lookahead"]


def after_ash(policy, *events):
    """A train from Ash passed at 100 s, so it is Birch's turn."""
    link = linked(trip(0, "Z", "a3 a4 t1 t2"), policy=policy)
    link.send(events)
    return link


def test_the_order_names_trains_with_their_times():
    link = after_ash("alternation", depart(300, "A", "a3"), depart(310, "B", "b2"))
    answer = link.passing_order()
    slots = [(slot.train, slot.branch, seconds(slot.expected_at)) for slot in answer.order]
    assert slots == [("B", 2, 510), ("A", 1, 630)]
    assert (answer.status, answer.reason) == ("ok", "in turn: B from Birch is next")


def test_first_come_breaks_alternation_and_says_why():
    link = after_ash("first_come", depart(300, "A", "a3"), depart(310, "B", "b2"))
    assert first(link) == "A"
    assert link.passing_order().reason == "two from Ash: A is ready 2 min before B"


@pytest.mark.parametrize("policy", POLICIES)
def test_nobody_waits_for_an_empty_branch(policy):
    assert first(after_ash(policy, arrive(300, "A", "a4"))) == "A"


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("last_report", [depart(290, "B", "b3"), arrive(290, "B", "b4")])
def test_a_silent_train_holds_the_other_branch_for_a_bounded_time(policy, last_report):
    link = after_ash(policy, last_report, depart(300, "A", "a3"))
    assert first(link) == "B"
    link.send([arrive(380, "A", "a4")])
    for now in range(380, 400 + 300, 10):
        link.send([beat(now)])
        if first(link) == "A":
            break
    assert first(link) == "A"
    assert link.passing_order().status == "ok"


@pytest.mark.parametrize("policy", POLICIES)
def test_no_order_is_given_for_a_train_that_is_not_coming(policy):
    link = after_ash(policy, depart(300, "B", "b2"), beat(750))
    answer = link.passing_order()
    assert (answer.status, answer.order) == ("ok", [])
    assert answer.reason.startswith("B is 6 min overdue")


def test_a_train_that_let_its_turn_go_gets_another():
    link = after_ash("alternation", arrive(300, "B", "b4"), arrive(300, "A", "a4"))
    assert first(link) == "B"
    link.send([beat(480)])
    assert link.passing_order().reason == "two from Ash: B has not taken its turn"
    link.send([depart(490, "A", "a4")])
    assert first(link) == "B"


def test_level_trains_do_not_flip_the_advice():
    link = after_ash("first_come", depart(300, "A", "a1"), depart(301, "B", "b1"))
    firsts = {first(link)}
    for node, noise_s in [(2, 3), (3, -3)]:
        events = [
            move(200 + 100 * node + lag_s + side * noise_s, train, f"{train.lower()}{node}")
            for move, lag_s in [(arrive, -20), (depart, 0)]
            for train, side in [("A", 1), ("B", -1)]
        ]
        for each in in_time_order(events):
            link.send([each])
            firsts.add(first(link))
    assert firsts == {"A"}


def test_a_committed_train_keeps_its_place():
    link = after_ash("first_come", depart(300, "A", "a3"), beat(350))
    assert first(link) == "A"
    link.send([arrive(351, "N", "b4")])  # Ready 29 s before A.
    assert first(link) == "A"


def test_a_train_against_the_advice_is_recorded_and_planned_round():
    link = after_ash("alternation", arrive(300, "A", "a4"), depart(300, "B", "b3"))
    assert first(link) == "B"
    link.send([depart(320, "A", "a4")])
    answer = link.passing_order()
    assert (answer.last_breach.train, answer.last_breach.advised) == ("A", "B")
    assert [slot.train for slot in answer.order] == ["B"]


def test_advice_warms_up_goes_stale_and_recovers_with_the_feed():
    controller = Controller(small_y(clock="wall"))

    def status(now, *events):
        controller.observe(list(events))
        return make_plan(controller.situation(EPOCH + now)).plan.status

    assert status(0) == status(0, depart(0, "A", "t6")) == "warming_up"
    assert status(110, depart(100, "A", "a1")) == "ok"
    assert status(230) == "stale"
    assert status(240, beat(240)) == "ok"
    assert status(800, beat(800)) == "stale"
    assert status(810, arrive(810, "A", "a2")) == "ok"


def test_a_stalled_train_is_named_with_its_place():
    link = after_ash("first_come", *trip(200, "B", "b1 b2"), *trip(320, "C", "t6 b1"), beat(430))
    link.send([*trip(350, "A", "a1 a2 a3"), arrive(560, "Z", "t3")])
    assert link.passing_order().reason == "two from Ash: B is 3 min overdue between b2 and b3"
    assert link.passing_order().warnings == ["B is 3 min overdue between b2 and b3"]


@pytest.mark.parametrize(("usual_run_s", "is_slow"), [(80, True), (140, False)])
def test_slow_is_against_the_usual_times_and_not_the_files(usual_run_s, is_slow):
    link = linked(policy="first_come")
    for n, run_s in enumerate([usual_run_s] * 6 + [140] * 3):
        link.send(
            [
                *trip(700 * n, f"T{n}", "t6 b1 b2 b3 b4", run_s),
                event(700 * n + 690, "withdrawal", f"T{n}"),
            ]
        )
    link.send([*trip(6300, "Z", "a2 a3 a4"), depart(6510, "A", "a2"), depart(6510, "B", "b1")])
    cause = "Birch is running 4 min slow" if is_slow else "A is ready 5 min before B"
    assert link.passing_order().reason == f"two from Ash: {cause}"


def test_no_order_bars_a_dropped_train_that_may_still_stand_at_the_convergence():
    link = after_ash("alternation", arrive(300, "B", "b4"), event(310, "withdrawal", "Z"))
    for start in range(400, 3400, 500):
        link.send(
            [*trip(start, f"A{start}", "t6 a1 a2 a3 a4"), *trip(start + 450, f"T{start}", "t1 t2")]
        )
    link.send([depart(3500, "A", "a2")])
    assert link.passing_order().order == []
    assert link.passing_order().reason.startswith("B was dropped, but may be at the convergence")
    link.send([depart(3510, "B", "b4")])
    assert first(link) == "A"
