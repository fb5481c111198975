import json
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.service import openapi_file
from tests.support.feeds import arrive, as_json, event, simulated, trip
from tests.support.lines import LINE_13, small_y
from tests.support.processes import eventually


def test_a_line_comes_back_as_it_was_given(service):
    assert service.define(LINE_13).get("") == LINE_13.model_dump(mode="json")


def test_a_list_is_sorted_into_accepted_duplicate_and_rejected(service):
    line = service.define()
    [good] = as_json([arrive(0, "A", "t1")])
    receipt = line.post("/events", [good, good | {"time": "2026-03-02T07:00:00"}, good]).json()
    assert (receipt["accepted"], receipt["duplicates"]) == (1, 1)
    assert [each["index"] for each in receipt["rejected"]] == [1]
    assert line.post("/events", good | {"train": "B", "node": "a1"}).json()["accepted"] == 1
    assert line.get("/estimate")["trains"] == len(line.get("/trains")) == 2


@pytest.mark.parametrize(
    ("method", "route", "body", "status", "detail"),
    [
        ("GET", "x/estimate", "", 404, "define it with PUT"),
        ("GET", "{/estimate", "", 422, "id: "),
        ("GET", "/nothing", "", 404, "Not Found"),
        ("PATCH", "/policy", "", 405, "Method Not Allowed"),
        ("POST", "/events", "[{", 400, "not valid JSON"),
        ("POST", "/events", "7", 422, "one event, or a list"),
        ("PUT", "", "{", 400, "not valid JSON"),
        ("PUT", "", '{"trunk": [{"node": "a"}]}', 422, "trunk[0].run_s: Field required"),
        ("PUT", "/policy", '{"name": "fastest"}', 422, "name: Input should be 'alternation'"),
        ("PUT", "/set-point", '{"mode": "frequency"}', 422, "trains_per_hour: Field required"),
        ("PUT", "/set-point", '{"mode": "frequency", "trains_per_hour": NaN}', 422, "trains_per"),
        ("PUT", "/set-point", '{"mode": "demand", "passengers_per_hour": {"t1": 9}}', 422, "capac"),
    ],
)
def test_errors_are_problem_documents(service, method, route, body, status, detail):
    line = service.define()
    headers = {"content-type": "application/json"}
    response = service.http.request(method, line.path + route, content=body, headers=headers)
    assert response.headers["content-type"] == "application/problem+json"
    assert response.status_code == response.json()["status"] == status
    assert detail in response.json()["detail"]


def test_lines_keep_their_own_set_point_and_policy(service):
    line, untouched = service.define(LINE_13), service.define(LINE_13)
    line.put("/set-point", {"mode": "frequency", "trains_per_hour": 42.7})
    line.put("/policy", {"name": "first_come"})
    answer = line.get("/set-point")
    assert (answer["trains"], answer["delta_trains"], answer["feasible"]) == (55, 2, False)
    assert line.get("/policy") == {"name": "first_come"} != untouched.get("/policy")
    assert untouched.get("/set-point")["mode"] == "fixed_fleet"


def test_concurrent_senders_count_each_event_once(service):
    line, events = service.define(LINE_13.on_event_clock()), simulated(duration_s=200)
    with ThreadPoolExecutor(8) as pool:
        receipts = list(pool.map(line.send, [events] * 8))
    assert sum(each["accepted"] for each in receipts) == len(events)


def test_an_edit_keeps_what_is_still_true(service):
    line = service.define()
    line.send(trip(0, "A", "t1 t2 t3", run_s=90))
    edited = line.get("")
    edited["trunk"][1]["run_s"] = 70
    line.put("", edited).raise_for_status()
    assert [each["operated_run_s"] for each in line.get("/segments")[:3]] == [80, 70, 90]
    assert line.get("/estimate")["trains"] == 1


def test_an_edit_that_would_break_the_set_point_is_refused(service):
    line = service.define(small_y(train_capacity=500))
    line.put("/set-point", {"mode": "demand", "passengers_per_hour": {"t1": 5000}})
    assert "change it first" in line.put("", small_y().model_dump()).json()["detail"]
    assert line.get("/set-point")["trains_per_hour"] == 10


def test_a_wall_clock_line_goes_stale_by_itself_and_says_so_on_the_stream(service, redis):
    line = service.define(small_y(clock="wall", limits={"stale_after_s": 1}))
    line.send([arrive(0, "A", "a1").model_copy(update={"time": datetime.now(UTC)})])

    def last_status():
        entries = redis.xrevrange(line.key("orders"), count=1)
        return entries and json.loads(entries[0][1]["data"])["status"]

    eventually(lambda: last_status() == "stale")


def test_metrics_give_targets_and_actuals(service):
    line, events = service.define(LINE_13.on_event_clock()), simulated(duration_s=900)
    line.send([*events, events[0], event(0, "arrival", "A", "nowhere")])
    line.put("/set-point", {"mode": "frequency", "trains_per_hour": 30})
    series = {
        (
            sample.name,
            *(value for name, value in sorted(sample.labels.items()) if name != "line"),
        ): sample.value
        for family in text_string_to_metric_families(service.http.get("/metrics").text)
        for sample in family.samples
        if sample.labels.get("line") == line.id
    }
    assert (series["fourche_trains",], series["fourche_target_trains",]) == (34, 43)
    assert series["fourche_delta_trains",] == series["fourche_target_delta_trains",] == 1
    assert series["fourche_cycle_seconds", "free"] == line.get("/estimate")["free"]["cycle_s"]
    assert series["fourche_headway_seconds", "trunk"] == pytest.approx(150, abs=15)
    assert series["fourche_order_changes_total",] == series["fourche_feed_age_seconds",] == 0
    outcomes = [
        series["fourche_events_total", each] for each in ("accepted", "duplicate", "rejected")
    ]
    assert outcomes == [len(events), 1, 1]


def test_the_openapi_file_is_current():
    assert openapi_file.PATH.read_text("utf-8") == openapi_file.generated(), "run `make openapi`"


def test_the_openapi_file_resolves_and_its_examples_work(service):
    text = openapi_file.PATH.read_text("utf-8")
    description = yaml.safe_load(text)
    assert set(re.findall(r"#/components/schemas/([\w-]+)", text)) <= set(
        description["components"]["schemas"]
    )
    sent = 0
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            for content in operation.get("requestBody", {}).get("content", {}).values():
                for example in content.get("examples", {}).values():
                    url = path.replace("{id}", "example")
                    response = service.http.request(method, url, json=example["value"])
                    assert response.is_success, response.text
                    assert not response.json().get("rejected")
                    sent += 1
    assert sent >= 7
