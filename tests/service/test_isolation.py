"""One line's, one feed's or one sender's trouble stays its own."""

import json
import socket
import sys

import pytest

from schemas import limits
from service.store.connection import COMMANDS_AT_ONCE
from tests.support.feeds import arrive, as_json, beat, depart, linked, seconds, simulated, trip
from tests.support.lines import LINE_13, small_y
from tests.support.processes import LineClient, Service, eventually, make_token
from tests.support.stores import Server


def lose_the_snapshot(store, line):
    store.delete(line.key("snapshot"))


def give_it_an_unknown_zone(store, line):
    snapshot = json.loads(store.hget(line.key("snapshot"), "data"))
    snapshot["controller"]["line"]["timezone"] = "Mars/Olympus"
    store.hset(line.key("snapshot"), "data", json.dumps(snapshot))


def write_over_the_log(store, line):
    store.set(line.key("log"), "another program's")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lose_the_snapshot, "are missing"),
        (give_it_an_unknown_zone, "Olympus"),
        (write_over_the_log, ":log holds the wrong kind"),
    ],
)
def test_a_line_that_cannot_load_is_reported_and_can_be_replaced_or_deleted(tmp_path, spoil, cause):
    with Server(tmp_path) as store:
        command = "serve", "--redis-url", store.url, "--retention-hours", 0
        with Service(tmp_path, *command) as service:
            lines = [service.define() for _ in range(3)]
            for line in lines:
                line.send([arrive(0, "A", "a1")])
        for line in lines[1:]:
            spoil(store.client, line)
        with Service(tmp_path, *command) as service:
            sound, replaced, deleted = (LineClient(service, each.id) for each in lines)
            assert sound.get("/estimate")["trains"] == 1
            refused = service.http.get(f"{replaced.path}/advice")
            assert (refused.status_code, cause in refused.json()["detail"]) == (503, True)
            assert f'line_up{{line="{deleted.id}"}} 0.0' in service.http.get("/metrics").text
            replaced.put("", small_y().model_dump()).raise_for_status()
            service.http.delete(deleted.path).raise_for_status()
            assert replaced.send([arrive(0, "A", "a1")])["accepted"] == 1
            assert store.client.exists(replaced.key("set-aside:log"))
            assert service.http.get("/v1/lines").json() == sorted([sound.id, replaced.id])


@pytest.mark.parametrize("key", ["log", "orders"])
def test_a_running_line_whose_key_is_written_over_says_so_and_loses_nothing(service, redis, key):
    line = service.define()
    line.send([arrive(0, "A", "a1")])
    line.get("/passing-order")
    redis.set(line.key(key), "another program's")
    line.post("/events", as_json([arrive(5, "B", "a4")]))
    for _ in range(2):
        refused = service.http.get(f"{line.path}/passing-order")
        assert refused.status_code == 503
        assert refused.json()["detail"].startswith(f"{line.key(key)} holds the wrong kind")
    assert f'line_up{{line="{line.id}"}} 0.0' in service.http.get("/metrics").text

    redis.delete(line.key(key))
    line.send([arrive(5, "B", "a4")])
    order = line.get("/passing-order")["order"]
    assert [each["train"] for each in order] == ["B", "A"]
    assert json.loads(redis.xrange(line.key("orders"))[-1][1]["data"])["order"] == order
    redis.set(line.key(key), "another program's")
    assert service.http.delete(line.path).status_code == 204


def test_a_deleted_line_goes_from_every_replica_and_its_id_starts_afresh(tmp_path):
    with Server(tmp_path) as store:
        command = "serve", "--redis-url", store.url
        with Service(tmp_path, *command) as one, Service(tmp_path, *command) as another:
            line = one.define()
            twin = LineClient(another, line.id)
            twin.send([arrive(0, "A", "a1")])
            assert one.http.delete(line.path).status_code == 204
            assert twin.post("/events", as_json([beat(5)])).status_code == 404
            assert another.http.get("/v1/lines").json() == []
            assert one.http.delete(line.path).status_code == 404
            assert store.client.keys(line.key("*")) == [line.key("log")]
            twin.put("", small_y().model_dump()).raise_for_status()
            assert line.get("/feed")["accepted"] == 0
            assert line.send([arrive(0, "A", "a1")])["accepted"] == 1
        assert "Traceback" not in one.output.read_text() + another.output.read_text()


def test_an_edit_keeps_a_closure_on_its_branch_and_does_not_orphan_a_hold(service):
    line, written = service.define(), small_y().model_dump()
    swapped = written | {"branches": written["branches"][::-1]}
    line.send([arrive(0, "A", "a1")])
    line.post("/overrides", {"type": "close_branch", "branch": 1}).raise_for_status()
    hold = line.post("/overrides", {"type": "hold", "train": "A"}).json()
    refused = line.put("", swapped)
    assert (refused.status_code, "lift it first" in refused.json()["detail"]) == (409, True)
    line.put("", written | {"name": "Renamed"}).raise_for_status()
    assert line.get("/advice")["trains"][0]["not_before"] == hold["expires_at"]
    service.http.delete(f"{line.path}/overrides/{hold['id']}").raise_for_status()
    line.put("", swapped).raise_for_status()
    assert line.get("/advice")["closed_branch"] == line.get("/overrides")[0]["branch"] == 2


def test_bad_ids_lock_no_real_train_out_whatever_the_batching(service, redis):
    bad = [arrive(0, f"bad{n}", "t1") for n in range(1600)]
    real = trip(10, "real", "b1 b2")
    line = service.define()
    for start in range(0, 1600, 400):
        redis.xadd(line.key("events"), {"data": json.dumps(as_json(bad[start : start + 400]))})
    eventually(lambda: line.get("/feed")["accepted"] == len(bad))
    assert line.send(real)["rejected"] == []
    trains = [each["train"] for each in line.get("/trains")]
    assert (len(trains), "real" in trains) == (limits.TRAINS, True)
    assert sorted(trains) == sorted(t.train for t in linked(bad + real)._look().trains())


def test_a_long_list_is_stored_in_parts_and_gets_one_receipt(service, redis):
    line, events = service.define(LINE_13.on_event_clock()), simulated(duration_s=1500)
    batch = as_json([*events, events[0]])
    batch[1200:1200] = ["no event"]
    receipt = line.post("/events", batch).json()
    assert (receipt["accepted"], receipt["duplicates"]) == (len(events), 1)
    assert [each["index"] for each in receipt["rejected"]] == [1200]
    stored = [json.loads(fields["data"]) for _, fields in redis.xrange(line.key("log"))]
    assert max(len(each.get("events", ())) for each in stored) == 500
    assert line.get("/estimate")["free"] == linked(events, LINE_13).estimate().free.model_dump()


def test_many_trips_in_one_list_are_not_many_trains():
    events = []
    for n in range(700):
        events += [depart(60 * n, f"trip{n}", "t1"), arrive(60 * n + 30, f"trip{n}", "t2")]
        events.append(events[-1].model_copy(update={"type": "withdrawal", "node": None}))
    feed = linked(events).feed()
    assert (feed.accepted, feed.rejected, feed.faults["crowded_out"]) == (2100, 0, 0)


def test_the_dispatchers_holds_replay_to_the_same_times_after_a_kill(tmp_path):
    events = simulated(duration_s=1500)
    with Service(tmp_path, "serve", "--data-dir", "data") as service:
        line = service.define(LINE_13.on_event_clock())
        for start in range(-300, 1500, 300):
            line.send([each for each in events if start <= seconds(each.time) < start + 300])
            for train in [each["train"] for each in line.get("/trains")][::7]:
                line.post("/overrides", {"type": "hold", "train": train, "expires_in_s": 40})
        before = [line.get(route) for route in ("/estimate", "/segments", "/overrides")]
        service.kill()
    assert before[2]
    with Service(tmp_path, "serve", "--data-dir", "data") as service:
        line = LineClient(service, line.id)
        assert [line.get(route) for route in ("/estimate", "/segments", "/overrides")] == before


def test_a_body_of_unknown_fields_gets_one_error(service):
    refused = service.define().post("/what-if", {f"f{n}": 0 for n in range(100_000)})
    assert refused.status_code == 422
    assert "'f0' and many more fields are unknown" in refused.json()["detail"]


def half_a_request(service, path):
    sender = socket.create_connection(("127.0.0.1", service.http.base_url.port), timeout=30)
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    sender.sendall(f"{head}Content-Length: 5000\r\n\r\n[".encode())
    return sender


def test_a_token_is_checked_before_the_body_and_probes_pass_by_address(tmp_path):
    token = make_token(tmp_path / "tokens.json", "monitor", "viewer")
    flags = "--tokens-file", "tokens.json", "--allowed-host", "fourche.example"
    with Service(tmp_path, "serve", "--data-dir", "data", *flags) as service:
        with half_a_request(service, "/v1/lines/y/what-if") as sender:
            assert sender.recv(12) == b"HTTP/1.1 401"
        service.said(r"(refused POST '/v1/lines/y/what-if' from 127.0.0.1 with 401)")
        headers = {"host": "10.1.2.3:8000", "authorization": f"Bearer {token}"}
        paths = "/healthz", "/readyz", "/metrics", "/v1/lines"
        statuses = [service.http.get(path, headers=headers).status_code for path in paths]
        assert statuses == [200, 200, 200, 403]


def test_a_sender_that_hangs_up_costs_one_line_of_the_log(tmp_path):
    with Service(tmp_path, "serve", "--data-dir", "data") as service:
        line = service.define()
        for route in ("/events", "/overrides"):
            half_a_request(service, line.path + route).close()
        service.said("(hung up in mid-body)")
        assert line.get("/feed")["accepted"] == 0
    assert "Traceback" not in service.output.read_text()


def test_a_scrape_of_many_lines_shares_a_few_connections(tmp_path):
    with Server(tmp_path) as store, Service(tmp_path, "serve", "--redis-url", store.url) as service:
        for _ in range(500):
            service.define()
        assert service.http.get("/metrics").text.count("fourche_line_up{") == 500
        assert store.client.info("clients")["connected_clients"] <= 500 + COMMANDS_AT_ONCE + 1


def test_a_steady_order_is_repeated_once_for_all_replicas(tmp_path):
    command = tmp_path / "fourche"
    command.write_text(
        f"#!{sys.executable}\nfrom service.cli import main\nfrom service.line import adviser\n"
        "adviser.REPEAT_AFTER_S = 2\nmain()\n"
    )
    command.chmod(0o700)
    with Server(tmp_path) as store:
        serve = "serve", "--redis-url", store.url
        with (
            Service(tmp_path, *serve, command=command) as one,
            Service(tmp_path, *serve, command=command),
        ):
            line = one.define()
            line.send(trip(0, "A", "t6 a1 a2"))

            def repeats():
                return [e for e in store.client.xrange(line.key("orders")) if "repeat" in e[1]]

            eventually(lambda: len(repeats()) >= 2)
            (first, _), (second, fields) = repeats()[:2]
            assert json.loads(fields["data"]) == line.get("/passing-order")
    assert int(second.split("-")[0]) - int(first.split("-")[0]) >= 2000
