"""Days on which nobody follows the advice. Each file in cases/ stands for a habit of real lines."""

import re
from collections import defaultdict
from pathlib import Path

import pytest
from pytest import approx

from adapters import LocalLink
from adapters.files.events import read_events
from adapters.files.lines import read_line
from adapters.review.shadow import readings
from schemas.layout import Layout
from schemas.requests import Frequency

CASES = Path(__file__).with_name("cases")


def case(number):
    [path] = CASES.glob(f"{number}-*.csv")
    line = read_line(path.with_suffix(".line.json"))
    return LocalLink(line), read_events(path, Layout(line)).events


def clock(reading):
    return f"{reading.order.as_of:%H:%M:%S}"


def holds(reading):
    return {each.train: each for each in reading.advice.trains if each.not_before}


def segments(link):
    return {each.node: each for each in link._look().segments()}


def test_a_layover_is_learnt_though_advice_is_ignored():
    link, events = case(1)
    told, expected, late = defaultdict(set), defaultdict(list), []
    passings = [e for e in events if e.type == "departure" and e.node in ("w3", "e3")]
    for reading in readings(link, events):
        if clock(reading) < "07:00":  # By then each terminal has shown a layover.
            continue
        assert reading.order.reason.startswith("in turn")
        late += [train.overdue_s for train in link._look().trains()]
        for each in holds(reading).values():
            told[each.train, each.node, each.not_before.timestamp() // 1200].add(each.not_before)
        for slot in reading.order.order:
            coming = (e.time for e in passings if e.train == slot.train)
            if passes := next((t for t in coming if t.timestamp() > reading.time), None):
                expected[slot.train, passes].append((slot.expected_at - passes).total_seconds())
    assert max(late) < 60
    assert max(map(len, told.values()), default=0) <= 2
    assert len(expected) > 10
    # Its layovers differ by a minute and more. With the file's 120 s, the errors are 780 s.
    assert max(abs(error_s) for errors_s in expected.values() for error_s in errors_s) < 120
    assert segments(link)["wt"].operated_dwell_s == approx(900, abs=60)


def test_an_interstation_that_trains_share_is_no_bottleneck():
    link, events = case(2)
    link.choose_set_point(Frequency(trains_per_hour=15))
    for reading in readings(link, events):
        target = link.set_point()
        assert target.capacity_per_hour >= (reading.estimate.trains_per_hour or 0) - 0.01
        if clock(reading) >= "06:45":
            assert (target.feasible, target.warnings) == (True, [])
            assert not any(each.action == "withdraw" for each in target.fleet_changes)
    assert target.capacity_per_hour >= 15
    assert segments(link)["top"].max_trains > 1


@pytest.mark.parametrize("policy", ["lookahead", "alternation", "feedback"])
def test_a_ready_train_goes_within_the_limits_over_all_the_trains_before_it(policy):
    link, events = case(3)
    link.choose_policy(policy)
    arrived, checked = {}, []
    for reading in readings(link, events):
        for each in reading.events:
            at_gate = (each.type, each.node[1:]) == ("arrival", "3")
            arrived[each.train] = each.time if at_gate else None
        for slot in reading.order.order:
            if arrived[slot.train]:
                assert (slot.expected_at - arrived[slot.train]).total_seconds() <= 30 + 345
                checked.append((slot.train, clock(reading)))
    assert ("T1", "07:24:00") in checked


def test_a_train_that_has_pulled_in_gets_no_hold_and_no_place():
    link, events = case(4)
    for reading in readings(link, events):
        if clock(reading) >= "07:16":
            assert "T3" not in [
                each.train for each in (*reading.order.order, *reading.advice.trains)
            ]
            assert reading.estimate.trains == 3
        if clock(reading) == "07:16:00":
            assert reading.order.warnings[0].startswith("T3 is taken to be stabled at wt")
    assert {each.train: each.state for each in link._look().trains()}["T3"] == "stabled"


def test_trains_are_followed_from_trip_to_trip():
    link, events = case(5)
    counts = {r.estimate.trains for r in readings(link, events) if clock(r) >= "06:42"}
    assert counts == {6}
    assert segments(link)["wt"].operated_dwell_s == segments(link)["et"].operated_dwell_s == 900


def test_an_old_first_report_does_not_end_the_warm_up():
    link, events = case(6)
    statuses = {clock(each): each.order.status for each in readings(link, events)}
    assert "ok" not in {status for time, status in statuses.items() if time < "07:33"}
    assert (statuses["07:30:00"], statuses["07:35:00"]) == ("warming_up", "ok")


def test_a_hold_quotes_the_gap_that_it_is_for():
    link, events = case(7)
    [hold] = [holds(each)["T2"] for each in readings(link, events) if clock(each) == "07:12:30"]
    assert hold.reason.startswith(
        "evens out the service on the trunk: the gap ahead goes from 65 s"
    )
    ahead, then_ahead, behind, then_behind = map(int, re.findall(r"(\d+) s", hold.reason))
    assert then_ahead - ahead == approx(behind - then_behind, abs=1)
    passed_at = max(e.time for e in events if e.node == "w3")
    assert then_ahead == approx((hold.not_before - passed_at).total_seconds(), abs=1)
