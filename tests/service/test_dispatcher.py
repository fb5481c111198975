"""What a dispatcher can say and ask: replies to departure times, a train's actions, alarms."""

import json
from datetime import datetime, timedelta

import pytest

from adapters import LocalLink
from adapters.files.events import read_events
from adapters.files.lines import read_line
from adapters.review.shadow import READING_EVERY_S, readings
from control.answers.alarms import alarms
from schemas.layout import Layout
from tests.support.feeds import arrive, beat, depart, seconds, simulated, trip
from tests.support.lines import LINE_13, shared, small_y
from tests.support.processes import LineClient, Service

EVENTS = simulated(duration_s=1500)


@pytest.fixture
def line(service):
    client = service.define(LINE_13.on_event_clock())
    client.send(EVENTS)
    return client


def leaving(line, train=None):
    timed = [each for each in line.get("/advice")["trains"] if each["depart_at"]]
    return max((e for e in timed if train in (None, e["train"])), key=lambda e: e["depart_at"])


def reply(line, advice, answer, **more):
    about = {name: advice[name] for name in ("train", "depart_at")}
    return line.post("/departure-replies", about | {"answer": answer} | more)


def later(time, by_s):
    return (datetime.fromisoformat(time) + timedelta(seconds=by_s)).isoformat()


def test_a_time_that_is_given_stands_whatever_the_plan_would_now_like(service):
    given, free = (service.define(LINE_13.on_event_clock()) for _ in range(2))
    for each in (given, free):
        each.send(EVENTS)
    first = leaving(given)
    assert (first["firm"], leaving(free)) == (False, first)
    reply(given, first, "given").raise_for_status()
    for each in (given, free):
        each.put("/policy", {"name": "first_come"})
        each.send(simulated(duration_s=1680)[len(EVENTS) :])
    assert leaving(free, first["train"])["depart_at"] < first["depart_at"]
    assert leaving(given, first["train"])["depart_at"] == first["depart_at"]


def test_a_time_that_has_moved_cannot_be_given(line):
    first = leaving(line)
    response = reply(line, first | {"depart_at": later(first["depart_at"], -20)}, "given")
    assert response.status_code == 409
    assert f"has moved to {first['depart_at'][11:19]}" in response.json()["detail"]
    assert "say why" in reply(line, first, "not_possible").json()["detail"]


def test_a_time_that_is_not_possible_gives_way_and_outlasts_a_crash(tmp_path):
    command = "serve", "--data-dir", "data"
    with Service(tmp_path, *command) as service:
        line = service.define(LINE_13.on_event_clock())
        line.send(EVENTS)
        first = leaving(line)
        leave_at = later(first["depart_at"], 300)
        reply(line, first, "not_possible", reason="no driver", leave_at=leave_at).raise_for_status()
        reply(line, leaving(line, first["train"]), "given").raise_for_status()
        service.kill()
    for _ in ("from the log", "from a snapshot"):
        with Service(tmp_path, *command) as service:
            now = leaving(LineClient(service, line.id), first["train"])
            assert (now["depart_at"], now["reason"], now["given"]) == (leave_at, "no driver", True)


def test_the_platform_hears_when_the_desk_moves_a_given_time(service):
    line = service.define(small_y())
    line.send([depart(0, "A", "t1"), arrive(80, "A", "t2"), depart(100, "A", "t2"), beat(110)])
    first = leaving(line)
    reply(line, first, "given").raise_for_status()
    hold = line.post("/overrides", {"type": "hold", "train": "A"}).json()
    [alarm] = line.get("/state")["alarms"]
    assert f"and not at {first['depart_at'][11:19]}" in alarm["text"]
    held = leaving(line)
    reply(line, held, "given").raise_for_status()
    assert line.get("/state")["alarms"] == []
    line.http.delete(f"{line.path}/overrides/{hold['id']}").raise_for_status()
    [alarm] = line.get("/state")["alarms"]
    assert f"and not at {held['depart_at'][11:19]}" in alarm["text"]


def test_a_closed_branch_has_no_departure_times(service, redis):
    line = service.define(small_y())
    line.send([*trip(0, "A", "t6 a1"), beat(200)])
    assert leaving(line)["depart_at"]
    line.post("/overrides", {"type": "close_branch", "branch": 1}).raise_for_status()
    assert not any(each["depart_at"] for each in line.get("/advice")["trains"])
    [(_, last)] = redis.xrevrange(line.key("departures"), count=1)
    assert json.loads(last["data"])["reason"] == "its branch is closed"


def test_a_given_time_that_has_to_change_raises_an_alarm_until_it_is_given_again(service):
    line = service.define(small_y())
    line.send([depart(0, "A", "t1"), arrive(80, "A", "t2"), depart(100, "A", "t2"), beat(110)])
    reply(line, leaving(line), "given").raise_for_status()
    line.send([arrive(260, "A", "t3")])
    [alarm] = line.get("/state")["alarms"]
    assert alarm["text"].startswith("Tell the driver of A at t3 to leave at 06:04:40")
    line.post("/acknowledgements", {"train": "A", "alarm": alarm["id"]}).raise_for_status()
    assert line.get("/state")["alarms"] == [alarm | {"acknowledged": True}]
    reply(line, leaving(line), "given").raise_for_status()
    assert line.get("/state")["alarms"] == []


def test_every_action_that_a_train_offers_has_a_what_if_and_can_be_done(line):
    offered = {
        t["train"]: line.get(f"/trains/{t['train']}")["actions"] for t in line.get("/trains")
    }
    assert {each for actions in offered.values() for each in actions} == {"pin", "hold", "release"}
    assert "pin" not in offered[line.get("/passing-order")["order"][0]["train"]]
    for train, actions in offered.items():
        for action in actions:
            override = {"type": action, "train": train, "expires_in_s": 300}
            verdict = line.post("/what-if", {"override": override}).raise_for_status().json()
            assert action != "hold" or verdict["lost_s"] > verdict["planned_lost_s"] - 0.5
    for action in ("pin", "hold", "release"):
        train = next(name for name, actions in offered.items() if action in actions)
        made = line.post("/overrides", {"type": action, "train": train}).raise_for_status().json()
        assert "lift" in line.get(f"/trains/{train}")["actions"]
        line.post("/what-if", {"lift": made["id"]}).raise_for_status()


def test_a_pin_outlasts_its_trains_way_to_the_junction(line):
    last = line.get("/passing-order")["order"][-1]
    assert seconds(datetime.fromisoformat(last["expected_at"])) > 1500 + 600
    pin = line.post("/overrides", {"type": "pin", "train": last["train"]}).json()
    assert pin["expires_at"] > last["expected_at"]


def test_a_recorded_evening_raises_few_alarms():
    line = read_line(shared("lines/boston-red.json"))
    events = read_events(shared("data/red-line-2022-11-21.events.csv"), Layout(line)).events
    link = LocalLink(line)
    standing = [{each.id for each in alarms(link._look().planned)} for _ in readings(link, events)]
    raised = sum(
        len(now - before) for before, now in zip([set(), *standing], standing, strict=False)
    )
    assert 0 < raised / (len(standing) * READING_EVERY_S / 3600) <= 6
    assert sum(map(bool, standing)) / len(standing) < 0.15
