"""A line with no junction, from its events to its departure times."""

import json

import pytest
from pytest import approx

from adapters import LocalLink
from adapters.gtfs.importer import Choice, import_line
from adapters.gtfs.segments import Assumptions
from adapters.simulator import library
from adapters.simulator.comparison import Trial, compare
from adapters.simulator.scenario import Scenario
from adapters.simulator.simulation import Simulation
from tests.support.feeds import as_json, beat, in_time_order, linked, simulated, trip
from tests.support.lines import shared, straight
from tests.support.processes import LineClient, Service, eventually, fourche
from tests.support.worlds import TripIds

EVENTS = simulated(straight(), trains=3, duration_s=2000, dwell_noise_s=0)


def starting_at(place):
    written = straight().model_dump()
    return straight(trunk=written["trunk"][place:] + written["trunk"][:place])


@pytest.mark.parametrize("place", range(8))
def test_it_is_followed_alike_wherever_its_file_starts_and_by_station_ids(place):
    by_station = [each.model_copy(update={"node": each.node[0]}) for each in EVENTS]
    link = linked(by_station, starting_at(place))
    estimate, order = link.estimate(), link.passing_order()
    assert (estimate.status, estimate.trains, estimate.delta_trains) == ("ok", 3, 0)
    assert dict(estimate.free) == {
        "trunk_s": 800, "branch1_s": 0, "branch2_s": 0, "cycle_s": 800, "imbalance_s": 0
    }  # fmt: skip
    assert estimate.trains_per_hour == approx(13.5, rel=0.01)
    assert (order.order, order.warnings, any(link.feed().faults.values())) == ([], [], False)


@pytest.mark.parametrize(
    ("lap", "terminal"),
    [("B-out C-out D-out D-in C-in B-in A", "E"), ("C-out D-out E D-in C-in B-in B-out", "A")],
)
def test_trains_may_turn_short_of_either_end(lap, terminal):
    runs = (trip(230 * n, f"T{n}", " ".join([lap] * 4)) for n in range(3))
    estimate = linked(in_time_order(*runs), straight()).estimate()
    assert estimate.free.cycle_s == approx(700)
    assert f"trains turn short of {terminal}" in estimate.warnings[0]


@pytest.mark.parametrize("feed", [LocalLink, TripIds])
def test_departure_times_even_out_an_uneven_start(feed):
    scenario = Scenario(trains=3, first_headways_s=[130, 130], settle_s=3000, duration_s=3000)
    link = feed(straight())
    advised, left_alone = (Simulation(straight(), scenario, 1, each).run() for each in (link, None))
    assert advised.lost_s < 0.3 * left_alone.lost_s
    assert (link.estimate().trains, advised.firm_times_changed) == (3, 0)
    assert advised.firm_times > 15


def test_a_stalled_train_is_named_and_not_the_one_behind_it():
    for node in ("B-out", "C-out", "D-out", "D-in", "C-in", "B-in"):
        stall = {"type": "stall", "at_s": 900, "place": {"node": node}, "duration_s": 900}
        events = simulated(straight(), trains=3, duration_s=1600, disturbances=[stall])
        [warning] = linked([*events, beat(1600)], straight()).estimate().warnings
        assert warning.endswith(f"overdue at {node[0]}")


def test_the_service_keeps_it_and_refuses_what_needs_a_junction(tmp_path):
    routes = "", "/estimate", "/advice", "/passing-order", "/segments", "/charts", "/history"
    with Service(tmp_path, "serve", "--data-dir", "data") as service:
        line = service.define(
            straight(regulation={"gamma_departures": 15}, door_rates={"boarding": 9})
        )
        period = {"start": "05:00", "passengers_per_hour": {"E": 9}, "demand_shares": {"B-in": 0.2}}
        request = {"mode": "demand", "profile": [period], "train_capacity": 100}
        line.put("/set-point", request).raise_for_status()
        line.send(EVENTS)
        for refused in ({"type": "pin", "train": "T01"}, {"type": "close_branch", "branch": 1}):
            assert "needs a junction" in line.post("/overrides", refused).json()["detail"]
        line.post("/what-if", {"delays": [{"train": "T01", "delay_s": 60}]}).raise_for_status()
        before = [line.get(route) for route in routes]
        assert 'part="branch' not in service.http.get("/metrics").text
    assert [each["node"] for each in before[4]] == [each.node for each in straight().trunk]
    with Service(tmp_path, "serve", "--data-dir", "data") as service:
        assert [LineClient(service, line.id).get(route) for route in routes] == before


def test_it_is_replayed_reviewed_and_drawn(tmp_path):
    line, day = tmp_path / "line.json", tmp_path / "day.json"
    line.write_text(straight().model_dump_json())
    events = simulated(straight(), trains=3, duration_s=8000, dwell_noise_s=15)
    day.write_text(json.dumps(as_json(events)))
    replayed = fourche("replay", day, "--line", line, "--picture", tmp_path / "day.svg")
    assert "Target at the end: 3 trains, for" in replayed.stdout, replayed.stderr
    reviewed = fourche("review", day, "--line", line, "--seeds", 2, "--out", tmp_path / "day.html")
    assert "Even headways" in reviewed.stdout, reviewed.stderr
    assert "branch" not in replayed.stdout + reviewed.stdout
    assert fourche("plot", "margin", tmp_path / "m.svg", "--line", line).returncode == 0
    assert "<polyline" in (tmp_path / "day.html").read_text()


def test_on_washingtons_red_line_look_ahead_beats_even_headways():
    line = import_line(shared("data/washington-gtfs.zip"), Choice(["RED"]), Assumptions()).line
    assert [each.name[:8] for each in line.trunk if each.terminal] == ["SHADY GR", "GLENMONT"]
    scenario = library.scenario("stall").model_copy(update={"trains": 24, "settle_s": 600})
    trials = [Trial(line, "", scenario, policy, 7) for policy in ("lookahead", "even_headways")]
    ours, theirs = (score.lost_s for _, score in compare(trials))
    assert ours < 0.95 * theirs


def test_with_no_terminal_it_says_that_nobody_can_be_held():
    ring = straight().with_segments([{"terminal": False}] * 8)
    assert "no train can be held" in linked(EVENTS, ring).advice().warnings[0]
    assert linked(EVENTS, straight()).advice().warnings == []


def test_a_run_margin_counts_as_lost_time_with_no_demand_too():
    line = straight(regulation={"run_margin_share": 0.5})
    score = Simulation(line, Scenario(trains=4, dwell_noise_s=0), 1, None).run()
    assert (score.waiting_s, score.held_s) == approx((8 * 40 / 4 / 2, 6 * 40), rel=0.01)


def test_the_demo_runs_it_in_closed_loop(tmp_path):
    (tmp_path / "line.json").write_text(straight().model_dump_json())
    with Service(tmp_path, "demo", "--line", "line.json", "--trains", 3, "--speed", 5000) as demo:
        demo.said("(3 trains)")
        line = LineClient(demo, demo.http.get("/demo").json()["line"])
        eventually(lambda: any(each["followed"] for each in line.get("/history")["departures"]))
        assert line.get("/estimate")["trains"] == 3
