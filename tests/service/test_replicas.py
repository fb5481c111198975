import json
import signal
from contextlib import contextmanager
from itertools import pairwise

import pytest
import redis

from tests.support.feeds import arrive, as_json, simulated
from tests.support.lines import LINE_13
from tests.support.processes import LineClient, Service, eventually
from tests.support.stores import Server, cluster, watched_pair

EVENTS = simulated(duration_s=2400)


@contextmanager
def replicas(folder, url, *flags):
    command = ["serve", "--redis-url", url, *flags]
    with Service(folder, *command) as one, Service(folder, *command) as another:
        line = one.define(LINE_13.on_event_clock())
        yield one, another, line, LineClient(another, line.id)


def published(store, line):
    entries = store.xrange(line.key("orders"))
    return [json.loads(fields["data"]) for _, fields in entries if "repeat" not in fields]


def assert_each_change_once(orders):
    told = [(o["status"], [(s["train"], s["not_before"]) for s in o["order"]]) for o in orders]
    assert len(told) > 3
    assert all(one != another for one, another in pairwise(told))
    assert [each["as_of"] for each in orders] == sorted(each["as_of"] for each in orders)


def share_the_load(store, line, twin):
    for number, start in enumerate(range(0, len(EVENTS), 60)):
        batch = EVENTS[start : start + 60]
        if number % 3 == 2:
            store.xadd(line.key("events"), {"data": json.dumps(as_json(batch))})
            eventually(lambda: line.get("/feed")["accepted"] == start + len(batch))  # noqa: B023
        else:
            (line, twin)[number % 3].send(batch)
        assert twin.get("/estimate") == line.get("/estimate")
    assert (twin.get("/feed")["accepted"], twin.get("/feed")["duplicates"]) == (len(EVENTS), 0)
    assert_each_change_once(published(store, line))


def test_any_replica_answers_and_each_change_is_published_once(tmp_path):
    with Server(tmp_path) as store, replicas(tmp_path, store.url) as (_, _, line, twin):
        share_the_load(store.client, line, twin)


def test_replicas_on_a_cluster(tmp_path):
    with cluster(tmp_path) as nodes, replicas(tmp_path, nodes[0].url) as (one, _, line, twin):
        with redis.RedisCluster.from_url(nodes[0].url, decode_responses=True, protocol=2) as store:
            share_the_load(store, line, twin)
        for _ in range(20):
            one.define().send([arrive(0, "A", "a1")])
        assert all(node.client.dbsize() for node in nodes)


def test_a_paused_replica_publishes_nothing_old_and_catches_up_past_a_trim(tmp_path):
    events = simulated(duration_s=7000)
    with (
        Server(tmp_path) as store,
        replicas(tmp_path, store.url, "--retention-hours", 0) as (_, sleeper, line, twin),
    ):
        twin.send(events[:500])
        sleeper.process.send_signal(signal.SIGSTOP)
        try:
            for start in range(500, len(events), 500):
                line.send(events[start : start + 500])
                line.get("/passing-order")
            eventually(lambda: not store.client.xrange(line.key("log"), "1", "5"))
            before = published(store.client, line)
        finally:
            sleeper.process.send_signal(signal.SIGCONT)
        eventually(lambda: twin.get("/passing-order") == line.get("/passing-order"))
        assert published(store.client, line) == before
        assert_each_change_once(before)


def test_the_survivor_advises_with_no_request_to_wake_it(tmp_path):
    with Server(tmp_path) as store, replicas(tmp_path, store.url) as (one, _, line, _):
        one.kill()
        store.client.xadd(line.key("events"), {"data": json.dumps(as_json(EVENTS[:600]))})
        assert eventually(lambda: published(store.client, line))[-1]["status"] == "ok"


@pytest.mark.parametrize("lagging", [False, True])
def test_a_sentinel_failover(tmp_path, lagging):
    with (
        watched_pair(tmp_path) as (master, follower, url),
        replicas(tmp_path, url) as (one, another, line, twin),
    ):
        line.send(EVENTS[:500])
        line.get("/passing-order")
        eventually(
            lambda: follower.client.xlen(line.key("log")) == master.client.xlen(line.key("log"))
        )
        if lagging:  # The follower misses what is acknowledged next.
            master.client.execute_command("ACL", "SETUSER", "default", "-psync", "-sync")
            master.client.client_kill_filter(_type="replica")
        line.send(EVENTS[500:1000])
        twin.get("/estimate")
        master.kill()
        eventually(lambda: twin.post("/events", as_json(EVENTS[1000:])).is_success, 60)
        eventually(lambda: line.get("/feed")["accepted"] == len(EVENTS))
        assert (
            "has lost records" in one.output.read_text() + another.output.read_text()
        ) >= lagging
