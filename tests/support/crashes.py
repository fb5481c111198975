"""Kills the service or Redis at random moments under load. The soak runs it for longer."""

import asyncio
import json
import random
import threading
import time
from contextlib import suppress

import httpx
import redis

from adapters.simulator.scenario import Scenario
from adapters.simulator.simulation import Simulation
from service.line.journal import Journal
from service.store.connection import connected
from service.store.formats.codec import encode
from service.store.log import LineLog
from tests.support.feeds import as_json, linked
from tests.support.lines import LINE_13
from tests.support.processes import LineClient, Service, eventually, free_port
from tests.support.stores import Server


class Feed(threading.Thread):
    """Sends each batch until it is acknowledged, and never again after."""

    def __init__(self, deliver):
        super().__init__()
        self.deliver, self.acknowledged, self.done = deliver, [], threading.Event()

    def run(self):
        simulation = Simulation(LINE_13, Scenario(settle_s=0), 1, link=None)
        while not self.done.is_set():
            batch = [simulation.event(each) for _ in range(4) for each in simulation.step()]
            eventually(lambda: self.try_to_deliver(batch), 60)  # noqa: B023
            self.acknowledged += batch
            time.sleep(0.01)

    def try_to_deliver(self, batch):
        with suppress(httpx.HTTPError, redis.RedisError):
            self.deliver(as_json(batch))
            return True


def survive_kills(folder, victim, kills, kind="valkey", seed=1, *, keeps_log=False):
    """Gives the number of events, after checking that none was lost or counted twice.

    With `keeps_log`, the state is also compared with a replay of the whole log.
    """
    moments = random.Random(seed)
    with Server(folder, kind=kind) as store:
        command = ["serve", "--redis-url", store.url, "--port", free_port()]
        command += [] if keeps_log else ["--retention-hours", 0]
        service = Service(folder, *command)
        posted, streamed = (service.define(LINE_13.on_event_clock()) for _ in range(2))
        feeds = {
            posted.id: Feed(lambda batch: posted.post("/events", batch).raise_for_status()),
            streamed.id: Feed(
                lambda batch: store.client.xadd(streamed.key("events"), {"data": json.dumps(batch)})
            ),
        }
        try:
            for feed in feeds.values():
                feed.start()
            for _ in range(kills):
                time.sleep(moments.uniform(0.2, 0.8))
                for line in (posted, streamed):
                    train = f"T{moments.randint(1, 34):02}"
                    order = {"type": moments.choice(["hold", "release"]), "train": train}
                    with suppress(httpx.HTTPError):
                        line.post("/overrides", order | {"expires_in_s": 3600})
                if victim == "service":
                    service.kill()
                    service = Service(folder, *command)
                else:
                    store.kill()
                    store.start()
            for feed in feeds.values():
                feed.done.set()
                feed.join()
            for line_id, feed in feeds.items():
                _check(LineClient(service, line_id), feed.acknowledged)
                if keeps_log:
                    _check_replay(store, LineClient(service, line_id))
        finally:
            for feed in feeds.values():
                feed.done.set()
            service.kill()
    return sum(len(feed.acknowledged) for feed in feeds.values())


def _check(line, events):
    eventually(lambda: line.get("/feed")["accepted"] >= len(events))
    assert line.get("/feed")["accepted"] == len(events) > 0
    expected, answer = linked(events, LINE_13).estimate().model_dump(), line.get("/estimate")
    for field in ("trains", "delta_trains", "operated", "headways"):
        assert answer[field] == expected[field]


def _check_replay(store, line):
    """The snapshot has come through every kill; without it, the log is read from its start."""

    async def loaded():
        async with connected(store.url) as client:
            journal = Journal(LineLog(client, line.id))
            await journal.catch_up()
            return json.loads(encode(journal.snapshot()))

    line.get("/advice")
    assert store.client.exists(line.key("snapshot"))
    lived = asyncio.run(loaded())
    store.client.delete(line.key("snapshot"))
    assert asyncio.run(loaded()) == lived
    assert lived["controller"]["state"]["tally"]["overrides"]
