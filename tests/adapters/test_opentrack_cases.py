"""Sequences from captures of the real program, sent to the real command."""

import json
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty

import pytest

from adapters.files.lines import read_line
from adapters.opentrack.pausing import START_BREAK_WITHIN_S
from tests.support.opentrack_bridge import bridge_on
from tests.support.opentrack_wire import Wire
from tests.support.processes import eventually, fourche

CASES = Path(__file__).parent / "cases/opentrack"


def messages(case):
    return [*map(json.loads, next(CASES.glob(f"{case}-*")).read_text().splitlines())]


class Program:
    """Sends what it is given, and answers a pause and a start."""

    def __init__(self, wire):
        self.wire, self.heard, self.now, self.is_paused = wire, [], 0.0, False

    def send(self, *statuses):
        for each in statuses:
            self.now = float(each["time"])
            self.is_paused = each["element"] == "simPaused"
            self.wire.send(**each)

    def listen(self, for_s=30, until=lambda heard: False):
        deadline = time.monotonic() + for_s
        with suppress(Empty):
            while not until(self.tags):
                order = self.wire.commands.get(timeout=max(deadline - time.monotonic(), 0))
                self.heard.append(order)
                answer = {"pauseSimulation": "simPaused", "startSimulation": "simContinued"}
                if order.tag in answer and self.is_paused == (order.tag == "startSimulation"):
                    with suppress(ConnectionError):
                        self.send({"element": answer[order.tag], "time": self.now})
        return self.tags

    def decide(self):
        """Listens to the end of the bridge's next decision."""
        starts = self.tags.count("startSimulation")
        assert self.listen(until=lambda tags: tags.count("startSimulation") > starts)

    @property
    def tags(self):
        return [each.tag for each in self.heard]


@contextmanager
def running(service, *flags, line="line.json", **habits):
    client, wire = service.define(read_line(CASES / line)), Wire(**habits)
    with bridge_on(client, service.url, CASES / "map.json", wire, *flags) as bridge:
        yield Program(wire), client, bridge


def drafted(tmp_path, rows):
    (tmp_path / "run.jsonl").write_text("\n".join(map(json.dumps, rows)))
    result = fourche("opentrack-map", tmp_path / "run.jsonl", "--line", CASES / "line.json")
    return json.loads(result.stdout)


def test_the_next_course_at_a_terminal_is_the_same_train(service):
    rows = messages("ot1")
    with running(service) as (program, line, _):
        for upto in (rows[:4], rows[4:16], rows[16:]):
            program.send(*upto)
            program.decide()
            assert line.get("/estimate")["trains"] == 1
        [train] = line.get("/trains")
        [terminal] = [each for each in line.get("/segments") if each["node"] == "x"]
    assert (train["train"], train["label"]) == ("102", "101")
    assert terminal["operated_dwell_s"] == 180


def test_a_course_that_ends_on_the_terminals_other_platform_goes_on_too(service):
    def said(element, course, at, station="A"):
        return {"element": element, "trainID": course, "stationID": station, "time": at}

    with running(service) as (program, line, _):
        program.send(
            {"element": "simStarted", "time": 1000},
            said("trainDeparture", "1", 1000, "J"),
            said("trainArrival", "1", 1090, "B"),
            said("trainDeparture", "1", 1110, "B"),
            said("trainArrival", "1", 1200),
            said("trainDeleted", "1", 1200),
            said("trainCreated", "2", 1400),
            said("trainDeparture", "2", 1400),
        )
        program.decide()
        [train] = line.get("/trains")
    assert (train["train"], train["label"], train["node"]) == ("2", "1", "b-n")


def test_a_route_that_is_entered_before_the_departure_is_the_origins(tmp_path):
    routes = drafted(tmp_path, messages("ot2"))["routes"]
    assert routes == {"R-AB": "a-n", "R-BJ": "b-n", "R-XW": "x", "R-block-2": None, "R-WJ": "w-s"}


def test_the_users_break_is_theirs_to_end(service):
    with running(service) as (program, _, _):
        program.send(*messages("ot3"))
        assert "setRouteAllowed" in program.listen(until=lambda tags: "setRouteAllowed" in tags)
        assert "startSimulation" not in program.listen(START_BREAK_WITHIN_S + 1)


def test_two_runs_in_one_recording_give_the_map_of_one(tmp_path):
    names = drafted(tmp_path, messages("ot4"))
    assert names == drafted(tmp_path, messages("ot4")[:24])
    assert names["stations"]["gg"] == ["g"]


def test_a_lost_start_is_sent_again_until_the_run_moves(service):
    lost = iter([True, True])
    loses = lambda order: order.tag == "startSimulation" and next(lost, False)  # noqa: E731
    with running(service, loses=loses) as (program, _, _):
        program.send(*messages("ot5"))
        program.decide()
        assert len(program.wire.lost) == 2
        assert program.listen(2).count("startSimulation") == 1


def test_a_run_that_stops_while_paused_is_not_started_again(service):
    with running(service, "--reply-wait-s", "0") as (program, _, _):
        program.send(*messages("ot5"))
        assert program.wire.commands.get(timeout=30).tag == "pauseSimulation"
        program.wire.send_together(("simPaused", 1000), ("simStopped", 1000))
        assert program.listen(1.5) == []


def test_a_late_answer_to_one_pause_does_not_leave_the_next_standing(service):
    with running(service, "--reply-wait-s", "0") as (program, _, _):
        program.send(*messages("ot5"))
        assert program.wire.commands.get(timeout=30).tag == "pauseSimulation"
        program.wire.send_together(("simPaused", 1000), ("simContinued", 1000))
        assert "startSimulation" in program.listen(5, until=lambda tags: "startSimulation" in tags)


def test_the_pause_comes_before_a_new_courses_routes(service):
    started, created = messages("ot6")
    with running(service) as (program, _, _):
        program.send(started)
        program.decide()
        program.heard.clear()
        program.send(created)
        program.decide()
    assert program.tags == ["pauseSimulation", *["setRouteAllowed"] * 9, "startSimulation"]


@pytest.mark.parametrize(("flags", "own"), [((), 1), (("--performance", "0.9"), 0.9)])
def test_factors_and_dwells_are_given_back_on_exit(service, flags, own):
    with running(service, *flags, line="line-regulated.json") as (program, _, bridge):
        for row in messages("ot7"):
            program.send(row)
            program.decide()
        changed = len(program.heard)
        bridge.terminate()
        eventually(lambda: program.listen(0.1) and bridge.poll() is not None)
        program.listen(0.1)

    def last(orders, tag, field):
        told = (each for each in orders if each.tag == tag)
        return {(e.get("trainID"), e.get("stationID")): float(e.get(field)) for e in told}

    factors = "setPerformance", "performanceFactorOnTime"
    assert min(last(program.heard[:changed], *factors).values()) < own
    assert {*last(program.heard, *factors).values()} == {own}
    assert {*last(program.heard, "setDwellTime", "time").values()} == {20}
