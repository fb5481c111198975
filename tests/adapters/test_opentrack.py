"""The bridge in closed loop with the stand-in."""

import json
from itertools import pairwise
from statistics import fmean, median

import pytest

from adapters.simulator import library
from adapters.simulator.comparison import Trial
from adapters.simulator.scenario import Scenario
from benchmarks.lines import line_13_with_demand
from control.answers import screen
from tests.support.lines import LINE_13
from tests.support.opentrack_bridge import MODES, begin, bridged, losing
from tests.support.opentrack_lockstep import Lockstep
from tests.support.opentrack_wire import Wire
from tests.support.processes import Service, eventually, fourche, free_port

INCIDENT = library.scenario("incident")
SHORT = Scenario(settle_s=0, duration_s=900)


@pytest.fixture(scope="module")
def halfway_to_first_come_s():
    policies = "lookahead", "first_come"
    return fmean(Trial(LINE_13, "incident", INCIDENT, each, 1).run().lost_s for each in policies)


@pytest.mark.parametrize("hold", MODES)
def test_the_thesis_incident_keeps_its_gain(hold, halfway_to_first_come_s):
    run = Lockstep(LINE_13.on_event_clock(), hold, losing(0.01))
    score, counts = run.run(INCIDENT, seed=1)
    assert score.lost_s < halfway_to_first_come_s
    assert counts == {34}
    history = screen.history(run.link._look(), run.link._controller.state)
    passings = run.world.passings
    assert sum(each.followed for each in history.departures) >= 45
    assert [one for one, another in pairwise(passings) if one == another][:1] == [2]
    assert all(each.followed for each in history.passings)
    assert len(run.lost) > 200
    assert not run.link.feed().faults["jumped"]


@pytest.mark.parametrize(
    ("hold", "habits"), [("route", {"keep_connection": True}), ("departure", {"replies": True})]
)
def test_advice_is_followed_over_sockets_that_lose_commands(service, tmp_path, hold, habits):
    wire, counts = Wire(loses=losing(0.01), **habits), set()
    with bridged(service, tmp_path, hold=hold, wire=wire) as (world, line, _):
        begin(world, INCIDENT.model_copy(update={"settle_s": 600}))
        for until_s in range(0, 901, 100):
            world.run_until(until_s)
            counts.add(line.get("/estimate")["trains"])
        history = line.get("/history")
    assert counts == {34}
    assert len(history["departures"]) >= 15
    assert fmean(each["followed"] for each in history["departures"]) >= 0.9
    assert {each["followed"] for each in history["passings"][3:]} == {True}
    assert len(wire.lost) > 20
    assert not line.get("/feed")["faults"]["jumped"]


@pytest.mark.parametrize("hold", MODES)
def test_it_gives_all_back_when_it_loses_the_service_and_when_it_stops(tmp_path, hold):
    command = ["serve", "--data-dir", "data", "--port", free_port()]
    regulated = line_13_with_demand()
    with (
        Service(tmp_path, *command) as service,
        bridged(service, tmp_path, hold=hold, line=regulated) as (world, line, bridge),
    ):
        begin(world, SHORT)
        world.run_until(400)
        assert not world.is_as_found()
        service.kill()
        world.run_until(430)
        assert world.is_as_found()
        with Service(tmp_path, *command):
            eventually(lambda: world.run_until(world.railway.time + 5) or not world.is_as_found())
            assert line.get("/estimate")["trains"] == 34
            bridge.terminate()
            eventually(lambda: world.obey(0.1) or bridge.poll() is not None)
            world.obey(0.1)
    assert bridge.returncode == 0
    assert world.is_as_found()
    assert not world.is_paused


def test_a_new_run_starts_afresh_and_no_pause_means_none(service, tmp_path):
    with bridged(service, tmp_path, "--no-pause") as (world, line, _):
        world.waits_for_bridge = False
        for trains in (34, 20):
            begin(world, SHORT.model_copy(update={"trains": trains}))
            world.run_until(500)
            eventually(lambda: line.get("/estimate")["trains"] == trains)  # noqa: B023
        assert line.get("/feed")["faults"]["too_late"] == 0
        assert "pauseSimulation" not in {each.tag for each in world.heard}


def test_dwell_and_run_advice_is_acted_on(service, tmp_path):
    line = line_13_with_demand()
    with bridged(service, tmp_path, line=line) as (world, _, _):
        begin(world, SHORT)
        world.run_until(500)
    factors = {
        float(e.get("performanceFactorOnTime")) for e in world.heard if e.tag == "setPerformance"
    }
    dwells_s = [stay_s for at, stay_s, _ in world.stays[-60:] if at not in world.layout.terminals]
    assert 0.5 < min(factors) < max(factors) <= 1
    assert 10 < median(dwells_s) < 22


@pytest.mark.parametrize("hold", MODES)
def test_trains_are_routed_away_from_a_closed_branch(service, tmp_path, hold):
    with bridged(service, tmp_path, hold=hold) as (world, line, _):
        begin(world, SHORT)
        world.run_until(200)
        line.post(
            "/overrides", {"type": "close_branch", "expires_in_s": 3600, "branch": 1}
        ).raise_for_status()
        world.run_until(220)
        world.divergences.clear()
        world.passings.clear()
        world.run_until(800)
        assert world.divergences == [2] * len(world.divergences) != []
        assert {*world.passings} == {2}
        [closure] = line.get("/overrides")
        line.http.delete(f"{line.path}/overrides/{closure['id']}").raise_for_status()
        world.run_until(1200)
    assert 1 in world.divergences
    assert 1 in world.passings


def test_a_map_is_drafted_from_a_recorded_run(service, tmp_path):
    recording = tmp_path / "run.jsonl"
    flags = "--no-pause", "--record", recording
    quirks = {"wire": Wire(keep_connection=True), "mapped": False, "routes_forbidden": False}
    with bridged(service, tmp_path, *flags, **quirks) as (world, _, _):
        world.waits_for_bridge = False
        world.start(SHORT)
        world.press_start()
        world.run_until(2800)
        world.wire.send("simStopped", time=90_000)
        eventually(lambda: "simStopped" in recording.read_text()[-80:])
    (tmp_path / "line.json").write_text(LINE_13.model_dump_json())
    result = fourche("opentrack-map", recording, "--line", tmp_path / "line.json")
    assert json.loads(result.stdout) == world.map(), result.stderr
