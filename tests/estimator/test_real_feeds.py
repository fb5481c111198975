"""What real lines and their feeds do, that is no fault."""

from random import Random

import pytest
from pytest import approx

from schemas import Event, Line
from schemas.intake import admit
from schemas.layout import Layout
from schemas.requests import Frequency, TrainOverride
from tests.support.feeds import (
    arrive,
    beat,
    depart,
    event,
    in_time_order,
    linked,
    seconds,
    simulated,
    trip,
)
from tests.support.lines import LINE_13, small_y
from tests.support.worlds import TripIds, impose, real_line


def positions(link):
    return {each.train: each for each in link._look().trains()}


def segments(link):
    return {each.node: each for each in link._look().segments()}


def with_fields(line, **by_node):
    return line.with_segments([by_node.get(s.node, {}) for part in line.parts for s in part])


def by_station(line):
    """The line, with one more id for each station, which all of its platforms share."""
    nodes = [each for part in line.parts for each in part]
    ids = {each.node: each.name or each.node for each in nodes}
    return line.with_segments([{"aliases": [ids[each.node]]} for each in nodes]), ids


@pytest.mark.parametrize("kinds", [("arrival", "departure"), ("departure",)])
def test_one_id_for_all_platforms_of_a_station_gives_what_their_own_ids_give(kinds):
    line, ids = by_station(LINE_13)
    events = [e for e in simulated(duration_s=3000) if e.type in kinds and ids[e.node] != e.node]
    own = linked(events, LINE_13, "feedback")
    shared = linked([e.model_copy(update={"node": ids[e.node]}) for e in events], line, "feedback")
    assert len(Layout(line).named["La Fourche"]) > 2
    assert (shared.estimate().trains, shared.estimate().delta_trains) == (34, 1)
    assert shared.estimate().free.cycle_s == approx(own.estimate().free.cycle_s, abs=5)
    assert [(s.train, s.branch) for s in shared.passing_order().order] == [
        (s.train, s.branch) for s in own.passing_order().order
    ]
    assert shared.feed().faults["jumped"] == 0


def test_where_both_branches_start_at_one_platform_the_next_report_tells_the_branch():
    line = with_fields(small_y(), a1={"aliases": ["fork"]}, b1={"aliases": ["fork"]})
    link = linked(trip(0, "A", "t5 t6 fork b2"), line)
    assert (positions(link)["A"].node, link.feed().faults["jumped"]) == ("b3", 0)


def test_a_duration_at_a_shared_id_with_no_train_teaches_nothing():
    line = with_fields(small_y(), a1={"aliases": ["fork"]}, b1={"aliases": ["fork"]})
    link = linked([event(0, "run", None, "fork", duration_s=500)], line)
    assert (link.estimate().measured_share, link.feed().faults["ambiguous"]) == (0, 1)


@pytest.mark.parametrize("seed", range(4))
def test_rooms_are_learnt_up_to_what_the_line_holds(seed):
    true, _ = real_line(Random(seed))
    silent = true.with_segments([{"max_trains": None, "tracks": None}] * len(Layout(true).segments))
    stall = {"type": "stall", "at_s": 1000, "place": {"part": "trunk"}, "duration_s": 700}
    link = linked(simulated(true, trains=12, duration_s=5000, disturbances=[stall]), silent)
    seen = link._controller.estimator.model.rooms.seen
    assert len(seen) >= 3
    for segment, each in seen.items():
        assert 1 < each.trains <= Layout(true).rooms[segment].trains
        assert each.tracks <= Layout(true).rooms[segment].tracks


@pytest.mark.parametrize("loss", [0, 0.1])
def test_a_block_line_is_not_taken_for_one_with_shared_segments(loss):
    random, stall = Random(1), {"type": "stall", "at_s": 500, "place": {"part": "trunk"}}
    events = simulated(trains=48, duration_s=3000, disturbances=[stall | {"duration_s": 500}])
    link = linked([each for each in events if random.random() >= loss], LINE_13)
    assert {(each.max_trains, each.tracks) for each in segments(link).values()} == {(1, 1)}


def test_more_trains_than_the_file_allows_stop_the_fleet_advice():
    link = linked(line=with_fields(small_y(), t5={"max_trains": 1}))
    link.choose_set_point(Frequency(trains_per_hour=3))
    link.send(in_time_order(*(trip(60 * n, f"T{n}", "t4 t5 t6") for n in range(5))))
    assert link.set_point().warnings[0].startswith("the segment to t5 has held")
    assert (link.set_point().status, link.set_point().fleet_changes) == ("ok", [])


@pytest.mark.parametrize("tracks", [None, 2])
def test_two_trains_leave_a_terminal_in_either_order(tracks):
    link, counts = linked(line=with_fields(small_y(), a2={"tracks": tracks})), []
    for start in range(0, 4000, 1000):
        first, second = f"A{start}", f"B{start}"
        link.send([*trip(start, first, "t6 a1"), arrive(start + 180, first, "a2")])
        link.send(trip(start + 200, second, "t6 a1 a2 a3 a4"))
        counts.append(link.estimate().trains)
        link.send(trip(start + 600, first, "a2 a3 a4"))
        link.send([event(start + 810, "withdrawal", train) for train in (first, second)])
    # Unless the file says so, the first train to be left behind seems to have pulled in.
    assert counts == [2 if tracks else 1, 2, 2, 2]
    assert segments(link)["a2"].tracks == 2
    assert segments(link)["a2"].operated_dwell_s == (420 + 20) / 2


def test_a_withdrawal_that_only_ends_a_trip_is_learnt():
    link, counts = linked(), []
    for n in range(4):
        start = 1000 * n
        link.send([*trip(start, f"out{n}", "t6 a1"), arrive(start + 180, f"out{n}", "a2")])
        link.send([event(start + 181, "withdrawal", f"out{n}")])
        counts.append(link.estimate().trains)
        link.send(trip(start + 480, f"back{n}", "a2 a3 a4"))
        link.send([event(start + 690, "withdrawal", f"back{n}")])
    assert counts == [0, 0, 1, 1]
    assert segments(link)["a2"].operated_dwell_s == 300


@pytest.mark.parametrize("hint", ["label", "trip"])
def test_a_hint_tells_which_of_two_trains_leaves_a_terminal(hint):
    link = linked(line=with_fields(small_y(), a2={"tracks": 2}))
    for start, name in [(0, "A"), (100, "B")]:
        link.send(
            [depart(start, name, "a1"), event(start + 80, "arrival", name, "a2", **{hint: name})]
        )
    link.send([event(200, "departure", "N", "a2", **{hint: "B"})])
    assert {name: each.node for name, each in positions(link).items()} == {"A": "a2", "N": "a3"}
    assert getattr(positions(link)["N"], hint) == "B"


def test_an_override_stays_with_a_train_whose_id_changes():
    link = linked([*trip(0, "A", "t5 t6 a1"), arrive(280, "A", "a2"), *trip(200, "B", "b2 b3")])
    impose(link, TrainOverride(type="pin", train="A"))
    link.send([depart(300, "A-back", "a2")])
    assert link.passing_order().reason == "A-back is pinned first by the dispatcher"


@pytest.mark.parametrize("hint", [2, "2", "branch2", "birch", "b2", "b2-bay"])
def test_a_train_is_expected_on_the_branch_that_it_is_bound_for(hint):
    link = linked([event(0, "departure", "A", "t5", branch=hint), depart(100, "A", "t6")])
    assert (positions(link)["A"].node, link.feed().faults["unknown_branch"]) == ("b1", 0)
    link = linked([event(0, "departure", "A", "t5", branch="Nowhere"), depart(100, "A", "t6")])
    assert (positions(link)["A"].node, link.feed().faults["unknown_branch"]) == ("a1", 1)


@pytest.mark.parametrize("value", [None, "", {"id": 7}, [1], "x" * 999, float("nan"), True])
def test_an_event_is_accepted_whatever_its_own_fields_of_those_names_hold(value):
    raw = {"time": "2026-03-02T07:15:03Z", "type": "arrival", "train": "A", "node": "t1"}
    hinted = admit(raw | dict.fromkeys(["trip", "branch", "label"], value), Layout(small_y()))
    assert linked([hinted]).estimate().trains == 1
    assert (hinted.trip, hinted.branch, hinted.label) == (None, None, None)
    assert Event.model_validate_json(hinted.model_dump_json()) == hinted


def test_a_shunt_is_not_taken_for_a_departure_once_it_is_known():
    link, places = linked(), []
    for n in range(4):
        start, train = 1000 * n, f"T{n}"
        link.send([depart(start, train, "a1"), arrive(start + 80, train, "a2-bay")])
        link.send([depart(start + 150, train, "a2-bay")])
        places.append(positions(link)[train].node)
        link.send([arrive(start + 300, train, "a2"), *trip(start + 400, train, "a2 a3")])
        link.send([event(start + 600, "withdrawal", train)])
    assert places == ["a3", "a3", "a2", "a2"]
    assert segments(link)["a2"].operated_dwell_s == 320


def long_y():
    """Ash has nine stations, with its terminal at a5."""
    line = small_y().model_dump()
    line["branches"][0]["segments"] = [
        {"node": f"a{n}", "run_s": 80, "dwell_s": 20, "separation_s": 20, "terminal": n == 5}
        for n in range(1, 10)
    ]
    return Line.model_validate(line)


def test_the_laps_the_targets_and_the_forecast_follow_trains_that_turn_short():
    link = linked(line=long_y())
    link.choose_set_point(Frequency(trains_per_hour=18))

    def run(numbers, nodes):
        for n in numbers:
            link.send(
                [*trip(1000 * n, f"T{n}", nodes), event(1000 * n + 990, "withdrawal", f"T{n}")]
            )
        link.send(trip(1000 * n + 995, f"next{n}", "t6 a1"))
        [slot] = link.passing_order().order
        return (
            link.estimate().free.branch1_s,
            link.set_point().trains,
            seconds(slot.expected_at) % 1000,
        )

    assert run(range(3), "t6 a1 a2 a8 a9") == (400, 5, 395)
    assert link.estimate().operated.branch1_s == 400
    assert link.set_point().warnings[0].startswith("trains turn short of a5, after a2")
    assert link.set_point().fleet_changes == []
    link.send([event(3100, "withdrawal", "next2")])
    assert run(range(4, 7), "t6 a1 a2 a3 a4 a5 a6 a7 a8 a9") == (900, 7, 895)
    assert not any("short" in each for each in link.set_point().warnings)


def test_a_lap_is_the_mean_where_every_second_train_turns_short():
    link = linked(line=long_y())
    for n in range(9):
        nodes = "t6 a1 a2 a3 a4 a5 a6 a7 a8 a9" if n % 2 else "t6 a1 a2 a8 a9"
        link.send([*trip(1000 * n, f"T{n}", nodes), event(1000 * n + 990, "withdrawal", f"T{n}")])
    assert link.estimate().free.branch1_s == (900 + 400) / 2


def test_a_dropped_train_raises_a_warning_and_stops_the_fleet_advice_for_a_while():
    events = [e for e in simulated(duration_s=3200) if e.train != "T10" or seconds(e.time) < 1000]
    link = linked([each for each in events if seconds(each.time) < 2000], LINE_13)
    link.choose_set_point(Frequency(trains_per_hour=30))
    for answer in (link.estimate(), link.set_point(), link.passing_order(), link.advice()):
        assert answer.warnings[0].startswith("T10 was dropped from the count")
    assert link.advice().fleet_changes == []
    link.send([*(each for each in events if seconds(each.time) >= 2000), beat(3200)])
    assert link.advice().fleet_changes
    assert link.advice().warnings == []


def test_an_id_may_change_at_the_first_station_after_the_terminal():
    link = linked()
    for n in range(6):
        start, old = 200 * n, f"{n}a"
        link.send([depart(start, old, "a1"), arrive(start + 80, old, "a2")])
        if n:
            link.send(
                [
                    arrive(start + 90, f"{n - 1}b", "a3"),
                    event(start + 95, "withdrawal", f"{n - 1}b"),
                ]
            )
            assert [*positions(link)] == [old]
        link.send([depart(start + 190, old, "a2")])


def test_a_train_that_has_arrived_is_ahead_of_one_that_has_not():
    link = linked([depart(0, "A", "a3"), depart(20, "B", "b1"), arrive(60, "N", "a4")])
    assert [slot.train for slot in link.passing_order().order if slot.branch == 1] == ["N", "A"]


def test_a_new_id_is_not_taken_for_a_train_that_the_dispatcher_holds():
    link = linked(line=with_fields(small_y(), a2={"tracks": 2}))
    for start, name in [(0, "A"), (100, "B")]:
        link.send([depart(start, name, "a1"), arrive(start + 80, name, "a2")])
    impose(link, TrainOverride(type="hold", train="A"))
    link.send([depart(200, "N", "a2")])
    assert {name: each.node for name, each in positions(link).items()} == {"A": "a2", "N": "a3"}
    assert [each.train for each in link._look().overrides()] == ["A"]


def test_trip_ids_in_a_feed_of_departures_leave_no_phantom():
    true, _ = real_line(Random(3))
    link = TripIds(true)
    link.send([e for e in simulated(true, trains=8, duration_s=4000) if e.type == "departure"])
    assert (link.estimate().trains, link.estimate().warnings) == (8, [])


def test_a_short_turn_is_seen_under_an_id_for_both_directions():
    ids = {f"a{n}": {"aliases": [f"s{min(n, 10 - n)}"]} for n in range(1, 10)}
    link = linked(line=with_fields(long_y(), **ids))
    for n in range(3):
        link.send(trip(1000 * n, f"T{n}", "t6 s1 s2 s2 s1 t1"))
    assert (link.estimate().free.branch1_s, link.feed().faults["turned_short"]) == (400, 3)


def test_no_train_is_withdrawn_that_the_layovers_need():
    link = linked()
    for n in range(6):
        link.send(trip(1300 * n, f"T{n}", "t2 t3", dwell_s=1020))
        link.send([event(1300 * n + 1200, "withdrawal", f"T{n}")])
    link.send([*(depart(7800, f"R{n}", f"t{n}") for n in range(1, 7)), beat(7900)])
    link.choose_set_point(Frequency(trains_per_hour=10.8))
    target = link.set_point()
    assert (target.trains, link.estimate().trains, target.fleet_changes) == (3, 6, [])
    assert "layovers take three trains more" in target.warnings[0]
    link.choose_set_point(Frequency(trains_per_hour=7.2))
    assert sum(each.trains for each in link.set_point().fleet_changes) == 2


@pytest.mark.parametrize("label", [None, "car 7"])
def test_a_new_trip_at_a_terminal_is_the_train_found_there_and_not_the_one_that_nears(label):
    link = linked(
        in_time_order(
            [event(0, "arrival", "first", "t3", label=label)],
            trip(120, "other", "t1 t2"),
            [event(290, "arrival", "second", "t3", label=label, trip="second")],
            [arrive(300, "other", "t3")],
        )
    )
    assert link.estimate().trains == 2
