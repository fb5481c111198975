from datetime import datetime

import pytest

from tests.support.feeds import beat, depart, seconds, simulated
from tests.support.lines import LINE_13

EVENTS = [*simulated(duration_s=900), beat(900)]


@pytest.fixture(params=["lookahead", "alternation"])
def line(service, request):
    line = service.define(LINE_13.on_event_clock())
    line.put("/policy", {"name": request.param})
    line.send(EVENTS)
    return line


def order(line):
    return [slot["train"] for slot in line.get("/passing-order")["order"]]


def override(line, **body):
    response = line.post("/overrides", body)
    assert response.status_code == 201, response.text
    return response.json()


def test_a_pinned_train_goes_first_until_it_has_passed(line):
    second = line.get("/passing-order")["order"][1]
    override(line, type="pin", train=second["train"])
    assert order(line)[0] == second["train"]
    assert "pinned first by the dispatcher" in line.get("/passing-order")["reason"]
    line.send([depart(1100, second["train"], f"la-fourche-s{second['branch']}")])
    assert line.get("/overrides") == []


def test_a_pin_overtakes_nobody_on_its_branch(line):
    before = order(line)
    override(line, type="pin", train=before[3])
    assert order(line)[:2] == [before[1], before[3]]


def test_a_held_train_is_planned_round_until_it_is_released(line):
    first = order(line)[0]
    held = override(line, type="hold", train=first, expires_in_s=900)
    [told] = [each for each in line.get("/advice")["trains"] if each["train"] == first]
    assert (told["node"], told["not_before"]) == (held["node"], held["expires_at"])
    assert order(line)[0] != first
    override(line, type="release", train=first)
    assert [each["type"] for each in line.get("/overrides")] == ["release"]
    assert not any(e["not_before"] for e in line.get("/advice")["trains"] if e["train"] == first)


def test_a_closed_branch_opens_when_the_override_expires_or_is_lifted(line):
    def branches():
        return {slot["branch"] for slot in line.get("/passing-order")["order"]}

    closure = override(line, type="close_branch", branch=1, expires_in_s=30)
    assert seconds(datetime.fromisoformat(closure["expires_at"])) == 930
    assert (branches(), line.get("/advice")["closed_branch"]) == ({2}, 1)
    line.send([beat(931)])
    assert branches() == {1, 2}
    path = f"{line.path}/overrides/{override(line, type='close_branch', branch=2)['id']}"
    assert branches() == {1}
    assert [line.http.delete(path).status_code for _ in range(2)] == [204, 404]
    assert branches() == {1, 2}


def test_impossible_requests_say_why(line):
    on_trunk = line.get("/trains")[0]["train"]
    for route, body, cause in [
        ("/overrides", {"type": "pin", "train": "T99"}, "not in service"),
        ("/overrides", {"type": "pin", "train": on_trunk}, "is on the trunk"),
        ("/what-if", {"delays": [{"train": "T99", "delay_s": 5}]}, "not in service"),
        ("/what-if", {"order": [order(line)[2]]}, "cannot pass there"),
    ]:
        assert cause in line.post(route, body).json()["detail"]


def test_what_if_scores_and_changes_nothing(line, redis):
    before, records = line.get("/passing-order"), redis.xlen(line.key("log"))
    first, second, *_ = order(line)
    same = line.post("/what-if", {}).json()
    swapped = line.post("/what-if", {"order": [second, first]}).json()
    delayed = line.post("/what-if", {"delays": [{"train": first, "delay_s": 400}]}).json()
    assert same["lost_s"] == same["planned_lost_s"] < swapped["lost_s"]
    assert [slot["train"] for slot in swapped["order"][:2]] == [second, first]
    assert delayed["lost_s"] > same["lost_s"]
    assert delayed["order"][0]["train"] == second
    assert (line.get("/passing-order"), redis.xlen(line.key("log"))) == (before, records)
