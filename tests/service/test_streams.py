import json
import random
import time
from datetime import datetime

import pytest

from service.store.connection import SOCKET_TIMEOUT_S
from tests.support.feeds import arrive, as_json, beat, depart, linked, seconds, simulated, trip
from tests.support.lines import LINE_13, small_y
from tests.support.processes import LineClient, Service, eventually
from tests.support.stores import KINDS, Server


@pytest.fixture(scope="module", params=KINDS)
def redis_url(request, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("store"), kind=request.param) as server:
        yield server.url


@pytest.fixture(scope="module")
def service(redis_url, tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service"), "serve", "--redis-url", redis_url) as running:
        yield running


def batches(events, largest):
    sizes, start = random.Random(largest), 0
    while start < len(events):
        size = sizes.randint(1, largest)
        yield events[start : start + size]
        start += size


@pytest.mark.parametrize("largest", [1, 40, 2000])
@pytest.mark.parametrize("way", ["http", "stream"])
def test_every_way_in_gives_the_same_trains_and_times(service, redis, way, largest):
    stall = {"type": "stall", "at_s": 300, "place": {"part": "branch1"}, "duration_s": 200}
    events = [e for n, e in enumerate(simulated(duration_s=900, disturbances=[stall])) if n % 23]
    line = service.define(LINE_13.on_event_clock())
    for batch in batches(events, largest):
        if way == "http":
            line.send(batch)
        else:
            fields = as_json(batch)[0] if len(batch) == 1 else {"data": json.dumps(as_json(batch))}
            redis.xadd(line.key("events"), fields)
    eventually(lambda: line.get("/feed")["accepted"] == len(events))
    expected, answer = linked(events, LINE_13).estimate().model_dump(), line.get("/estimate")
    for field in ("trains", "delta_trains", "operated"):
        assert answer[field] == expected[field]


def test_bad_entries_go_to_the_rejected_stream_and_block_nothing(service, redis):
    line = service.define()
    one, another = as_json([arrive(0, "A", "t1"), arrive(0, "B", "a1")])
    entries = [
        {"data": "{nonsense"},
        one | {"train": b"\xff"},
        {"data": json.dumps([one | {"node": "t9"}, one])},
        another | {"duration_s": "", "id": ""},
    ]
    ids = [redis.xadd(line.key("events"), entry) for entry in entries]
    eventually(lambda: line.get("/estimate")["trains"] == 2)
    refused = [fields for _, fields in redis.xrange(line.key("rejected"))]
    assert [each["entry_id"] for each in refused] == ids[:3]
    assert [each["reason"][:12] for each in refused] == [
        "data: not va",
        "a field is n",
        "node: 't9' i",
    ]
    assert refused[0]["data"] == "{nonsense"


def test_entries_wait_for_their_line_and_an_idle_stream_is_still_read(service, redis):
    line = LineClient(service, "early")
    redis.xadd(line.key("events"), as_json([arrive(0, "A", "t1")])[0])
    line.put("", small_y().model_dump())
    eventually(lambda: line.get("/estimate")["trains"] == 1)
    time.sleep(SOCKET_TIMEOUT_S + 0.5)
    redis.delete(line.key("events"))
    redis.xadd(line.key("events"), as_json([arrive(0, "B", "a1")])[0], "1-0")  # Below the cursor.
    eventually(lambda: line.get("/estimate")["trains"] == 2)
    assert '"error"' not in service.output.read_text()


def test_the_orders_stream_gets_each_change_once(service, redis):
    line = service.define()
    for events in (
        [*trip(0, "A", "t6 a1 a2")],
        [arrive(280, "A", "a3")],
        [depart(281, "B", "b3")],
        [depart(300, "A", "a3")],
    ):
        line.send(events)
        line.get("/passing-order")
    orders = [json.loads(fields["data"]) for _, fields in redis.xrange(line.key("orders"))]
    assert [[slot["train"] for slot in each["order"]] for each in orders] == [["A"], ["B", "A"]]


def test_the_departures_stream_tells_each_change_and_what_happened(service, redis):
    line = service.define(small_y(limits={"firm_s": 60, "max_terminal_hold_s": 0}))
    for events in (
        trip(0, "A", "a4 t1 t2"),
        [beat(250)],
        [beat(251)],
        [arrive(312, "A", "t3")],
        [depart(341, "A", "t3")],
    ):
        line.send(events)
        line.get("/advice")
    notices = [json.loads(fields["data"]) for _, fields in redis.xrange(line.key("departures"))]

    def at(time):
        return time and seconds(datetime.fromisoformat(time))

    assert [
        (n["kind"], at(n["depart_at"]), at(n["was_at"]), at(n["left_at"])) for n in notices
    ] == [
        ("planned", 305, None, None),
        ("firm", 305, 305, None),
        ("changed", 335, 305, None),
        ("left", 335, None, 341),
    ]
    assert {(each["train"], each["node"]) for each in notices} == {("A", "t3")}
    assert notices[2]["reason"] == "it cannot turn round in time"
    [kept] = line.get("/history")["departures"]
    assert (at(kept["depart_at"]), at(kept["left_at"]), kept["followed"]) == (335, 341, True)
