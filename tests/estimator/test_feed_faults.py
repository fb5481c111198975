"""One test for each kind of fault in docs/feeds.md that the estimator handles."""

import pytest
from pytest import approx

from schemas import Event
from tests.support.feeds import (
    arrive,
    beat,
    depart,
    event,
    in_time_order,
    linked,
    platforms_only,
    seconds,
    simulated,
    trip,
)
from tests.support.lines import LINE_13


def faults(link):
    return {name: count for name, count in link.feed().faults.items() if count}


def counts_along(events, line=LINE_13):
    link, counts = linked(line=line, policy="feedback"), []
    for start in range(0, len(events), 20):
        link.send(events[start : start + 20])
        counts.append((link.estimate().trains, link.estimate().delta_trains))
    return link, counts


def test_a_known_id_or_known_content_is_a_duplicate():
    link = linked([event(0, "arrival", "A", "t1", id="e1")])
    receipt = link.send([event(9, "arrival", "B", "t4", id="e1"), arrive(0, "A", "t1")])
    assert (receipt.accepted, receipt.duplicates, link.estimate().trains) == (0, 2, 1)


def test_duplicates_are_known_hours_later():
    events = simulated(duration_s=9000)
    assert linked(events, LINE_13).send(events).duplicates == len(events) > 9000


def test_a_repeated_departure_gives_one_sample_and_no_short_headway():
    link = linked([*trip(0, "A", "a3 a4"), depart(102, "A", "a4"), *trip(300, "B", "b3 b4")])
    assert link.estimate().operated.branch1_s == 402
    assert link.estimate().headways.trunk_s == 300
    assert faults(link) == {"repeated": 1}


def test_a_late_departure_moves_no_train_back_and_still_gives_its_sample():
    link = linked([arrive(0, "A", "t6"), arrive(200, "A", "a1"), depart(20, "A", "t6")])
    assert link.estimate().operated.trunk_s == 600
    assert link.estimate().operated.branch1_s == 500
    assert [(each.train, each.node) for each in link.advice().trains] == [("A", "a1")]


def test_events_of_one_instant_may_come_in_either_order():
    link = linked([arrive(0, "A", "t1"), arrive(100, "A", "t2"), depart(100, "A", "t1")])
    assert faults(link) == {}
    assert link.estimate().operated.trunk_s == 600


@pytest.mark.parametrize("ahead_s", [3600, 3 * 86_400])
def test_an_event_far_ahead_is_set_aside(ahead_s):
    link = linked([*trip(0, "A", "t1 t2"), *trip(0, "B", "t4 t5")])
    link.send([arrive(ahead_s + 100, "A", "t3"), depart(ahead_s + 120, "A", "t3")])
    assert (seconds(link.estimate().as_of), link.estimate().trains) == (100, 2)
    link.send([arrive(180, "B", "t6"), arrive(ahead_s + 180, "B", "a1")])
    assert (seconds(link.estimate().as_of), faults(link)) == (180, {"far_ahead": 3})


def test_a_first_event_far_ahead_does_not_capture_the_clock():
    link = linked([arrive(86_400, "X", "t1"), arrive(0, "A", "t2"), arrive(5, "B", "t4")])
    assert (seconds(link.estimate().as_of), link.estimate().trains) == (5, 2)


def test_the_night_is_followed():
    link = linked([*trip(0, "A", "t1 t2"), arrive(18_000, "C", "a1"), arrive(18_030, "D", "b1")])
    assert seconds(link.estimate().as_of) == 18_030
    assert {each.train for each in link.advice().trains} == {"C", "D"}


def test_a_clock_change_takes_no_time():
    link = linked(
        [
            Event(time="2026-10-25T02:59:30+02:00", type="departure", train="A", node="t1"),
            Event(time="2026-10-25T02:01:00+01:00", type="arrival", train="A", node="t2"),
        ]
    )
    assert link.estimate().operated.trunk_s == 600 - 80 + 90


def test_renamed_trains_do_not_add_to_the_fleet():
    trips, events = {}, []
    for each in simulated(duration_s=6000):
        if each.node == "chatillon-montrouge-n" and each.type == "departure":
            trips[each.train] = f"trip{len(events)}"
        events.append(each.model_copy(update={"train": trips.get(each.train, each.train)}))
    link, counts = counts_along(events)
    assert max(trains for trains, _ in counts) == 34
    assert set(counts[20:]) == {(34, 1)}
    assert faults(link)["renamed"] > 30


def test_swapped_ids_change_nothing():
    clean, swap = simulated(duration_s=3000), {"T10": "T11", "T11": "T10"}
    events = clean[:1500] + [
        each.model_copy(update={"train": swap.get(each.train, each.train)}) for each in clean[1500:]
    ]
    link, counts = counts_along(events)
    assert set(counts[30:]) == {(34, 1)}
    assert link.estimate() == linked(clean, LINE_13).estimate()


def test_a_train_from_a_depot_joins_the_count_and_the_queue():
    link = linked([*trip(0, "A", "t6 a1 a2"), arrive(210, "N", "a4")])
    assert link.estimate().trains == 2
    assert [slot.train for slot in link.passing_order().order] == ["N", "A"]


def test_a_new_train_that_was_taken_for_a_renamed_one_is_counted_when_both_report():
    link = linked([*trip(0, "A", "t1 t2"), arrive(150, "N", "t3"), arrive(180, "A", "t3")])
    assert link.estimate().trains == 2


def test_a_silent_train_expires_and_a_withdrawn_one_stays_out():
    link = linked([arrive(0, "A", "a4"), arrive(0, "B", "t1"), event(50, "withdrawal", "B")])
    link.send([depart(20, "B", "t1"), beat(1500)])
    assert link.estimate().trains == 1
    link.send([beat(1900)])
    assert link.estimate().trains == 0


def test_a_silent_train_that_others_run_through_expires_sooner():
    events = [e for e in simulated(duration_s=2000) if e.train != "T10" or seconds(e.time) < 1000]
    assert linked(events, LINE_13).estimate().trains == 33


def test_a_layover_is_operated_but_not_free():
    link = linked(in_time_order(*(trip(900 * n, f"T{n}", "a1 a2", dwell_s=600) for n in range(2))))
    assert (link.estimate().operated.branch1_s, link.estimate().free.branch1_s) == (980, 400)


def test_a_terminal_under_several_ids_is_one_stay():
    link = linked([*trip(0, "A", "a1 a2", dwell_s=5), arrive(130, "A", "a2-bay")])
    assert link.estimate().operated.branch1_s == 400
    assert link.advice().trains[0].node == "a2"
    link.send(trip(300, "A", "a2-bay a3"))
    assert link.estimate().operated.branch1_s == 400 - 20 + 220


def test_time_over_skipped_nodes_is_spread():
    link = linked([depart(0, "A", "t3"), depart(360, "A", "t6")])
    assert link.estimate().operated.trunk_s == approx(660)
    assert link.estimate().measured_share == approx(3 / 14, abs=0.001)


@pytest.mark.parametrize("gap_s", [1500, 2400])
def test_a_long_gap_teaches_no_segment(gap_s):
    link = linked([depart(0, "A", "t4"), arrive(gap_s, "A", "a1")])
    assert (link.estimate().measured_share, link.estimate().trains) == (0, 1)


def test_a_train_that_turns_short_is_followed():
    link = linked([*trip(0, "A", "a2 a3"), *trip(0, "B", "t4 t5"), arrive(130, "A", "a1")])
    link.send([arrive(140, "B", "t2")])
    assert {(each.train, each.node) for each in link.advice().trains} == {("A", "a1"), ("B", "t2")}
    assert link.estimate().operated.cycle_s == 1000
    assert faults(link) == {"jumped": 2}


def test_a_train_down_the_wrong_branch_corrects_delta_trains():
    in_turn = linked(in_time_order(trip(0, "A", "t5 t6 a1"), trip(150, "B", "t5 t6 b1")))
    wrong = linked(in_time_order(trip(0, "A", "t5 t6 a1"), trip(150, "B", "t5 t6 a1")))
    assert (in_turn.estimate().delta_trains, wrong.estimate().delta_trains) == (0, -1)
    assert [(slot.train, slot.branch) for slot in wrong.passing_order().order] == [
        ("A", 1),
        ("B", 1),
    ]
    assert faults(wrong) == {"wrong_branch": 1}


def test_an_odd_split_of_run_and_dwell_leaves_the_sum():
    link = linked()
    for number, run_s in enumerate([18, 90, 18, 50, 90, 18]):
        link.send(trip(400 * number, f"T{number}", "t4 t5", run_s, 108 - run_s))
        link.send([event(400 * number + 110, "withdrawal", f"T{number}")])
    assert link.estimate().free.trunk_s == link.estimate().operated.trunk_s == 608


@pytest.mark.parametrize(
    ("lost_from", "beats"),
    [(1200, []), (1200, [1700]), (1200, range(1200, 1700, 30)), (800, range(800, 1700, 30))],
)
def test_after_an_outage_the_advice_is_not_ok_until_the_trains_are_found_again(lost_from, beats):
    events = simulated(duration_s=2100)
    link = linked([*(e for e in events if seconds(e.time) < lost_from), *map(beat, beats)], LINE_13)
    assert link.passing_order().status == ("ok" if lost_from == 1200 else "stale")
    whole, statuses = linked([e for e in events if seconds(e.time) <= 1700], LINE_13), []
    for each in (each for each in events if seconds(each.time) > 1700):
        link.send([each])
        whole.send([each])
        statuses.append(link.passing_order().status)
        if statuses[-2:] == ["warming_up", "ok"]:
            assert [t.train for t in link.passing_order().order[:4]] == [
                t.train for t in whole.passing_order().order[:4]
            ]
            break
    assert (statuses[0], statuses[-1]) == ("warming_up", "ok")


def test_that_takes_longer_under_ids_that_serve_both_directions():
    segments = [each for part in LINE_13.parts for each in part]
    line = LINE_13.with_segments([{"aliases": [s.name] if s.dwell_s else []} for s in segments])
    stations = {each.node: each.name for each in segments}
    events = [
        each.model_copy(update={"node": stations[each.node]})
        for each in platforms_only(simulated(duration_s=2720))
    ]
    link, answers = linked([e for e in events if seconds(e.time) < 1200], line), set()
    for each in (each for each in events if seconds(each.time) > 2400):
        link.send([each])
        answers.add((link.estimate().status, link.estimate().trains))
    assert {trains for status, trains in answers if status == "ok"} == {34}
