"""The figures of docs/operations.md: `make bench-service`. It fails if a target is missed."""

import asyncio
import gc
import json
import os
import re
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from itertools import islice
from statistics import median

import httpx
import redis
import uvloop

from adapters.simulator.scenario import Scenario
from adapters.simulator.simulation import Simulation
from benchmarks.plan_time import percentiles_ms
from benchmarks.report import Report
from benchmarks.serving import Connection, resident_mb, running_service, scratch
from control.controller import Controller
from schemas import Event, Line
from tests.support.feeds import EPOCH, as_json, simulated
from tests.support.lines import LINE_13
from tests.support.processes import LineClient, Service, eventually, free_port
from tests.support.stores import Server

ON_EVENTS = LINE_13.on_event_clock()
WEEK_S = 7 * 86_400


def _bodies(events: Sequence[Event], size: int) -> list[bytes]:
    written = as_json(events)
    if size == 1:
        return [json.dumps(each).encode() for each in written]
    return [json.dumps(written[n : n + size]).encode() for n in range(0, len(written), size)]


def _seconds_to_post(url: str, path: str, bodies: list[bytes], connections: int) -> float:
    async def post(pending: Iterator[bytes]) -> None:
        connection = await Connection.open(url)
        for body in pending:
            await connection.call("POST", path, body)
        connection.writer.close()

    async def run() -> float:
        pending, started = iter(bodies), time.perf_counter()
        await asyncio.gather(*(post(pending) for _ in range(connections)))
        return time.perf_counter() - started

    return uvloop.run(run())


def _answers(url: str) -> bool:
    with suppress(httpx.TransportError):
        return httpx.get(url, trust_env=False).is_success
    return False


def ingest(report: Report) -> None:
    events, port = simulated(trains=48, duration_s=42_000), free_port()
    bare_url = f"http://127.0.0.1:{port}"
    command = [sys.executable, "-m", "uvicorn", "benchmarks.bare:app", "--port", str(port)]
    with ExitStack() as stack:
        bare = stack.enter_context(subprocess.Popen([*command, "--log-level", "error"]))
        stack.callback(bare.terminate)
        service = stack.enter_context(running_service(stack.enter_context(scratch())))
        eventually(lambda: _answers(f"{bare_url}/openapi.json"))
        for process in (bare, service.process):  # Shared cores differ in speed, by up to twice.
            os.sched_setaffinity(process.pid, {min(os.sched_getaffinity(0))})

        for form, size, count, connections, target in (
            ("many", 500, len(events), 2, 0.15),
            ("one", 1, 10_000, 32, 0.35),
        ):
            bodies, rounds = _bodies(events[:count], size), []
            for _ in range(7):
                line = service.define(ON_EVENTS)
                ours = _seconds_to_post(service.url, f"{line.path}/events", bodies, connections)
                assert line.get("/feed")["accepted"] == count
                bare_s = _seconds_to_post(bare_url, f"/{form}", bodies, connections)
                rounds.append((count / ours, count / bare_s))
                service.http.delete(line.path).raise_for_status()
            rate, plain = map(median, zip(*rounds, strict=True))
            name = f"batches of {size} on {connections} connections, {rate:.0f} events/s"
            report.at_least(f"{name}, over the bare route's {plain:.0f}", rate / plain, target)

        with redis.from_url(service.said(r'embedded store at ([^\s"]+)')) as store:
            for name, entries in (
                ("lists of 500", [{"data": body} for body in _bodies(events, 500)]),
                ("single events", as_json(events)),
            ):
                line, pipeline = LineClient(service, f"stream-{len(entries)}"), store.pipeline()
                for entry in entries:
                    pipeline.xadd(line.key("events"), entry)
                pipeline.execute()
                started = time.perf_counter()
                line.put("", ON_EVENTS.model_dump())
                eventually(lambda: line.get("/feed")["accepted"] == len(events))  # noqa: B023
                rate = len(events) / (time.perf_counter() - started)
                report.note(f"stream of {name}: {rate:.0f} events/s")


def _total(scrape: str, series: str) -> float:
    return sum(map(float, re.findall(rf"^fourche_{series}\S* (\S+)", scrape, re.MULTILINE)))


def live_lines(report: Report) -> None:
    for count, trains in ((50, 48), (200, 10), (200, 34)):
        with scratch() as folder, running_service(folder) as service:
            times = uvloop.run(_times_to_fresh_order(service, count, trains))
            typical, tail = percentiles_ms(times)
            name = f"{count} lines of {trains} trains"
            report.at_most(
                f"{name}: event to fresh order, p99 of {len(times)} in ms (median {typical:.1f})",
                tail,
                30,
            )
            scrape = service.http.get("/metrics").text
            report.at_most(f"{name}: searches dropped", _total(scrape, "searches_dropped_total"), 0)
            report.note(
                f"{name}: {_total(scrape, 'search_seconds_count') / count:.1f} searches each"
            )
            if count == 50:
                report.at_most(f"{name}: memory (MB)", resident_mb(service), 200)
            else:
                report.note(f"{name}: memory {resident_mb(service):.0f} MB")


async def _times_to_fresh_order(service: Service, count: int, trains: int) -> list[float]:
    """Copies of line 13 on the wall clock, fed in real time after some history."""
    history_s, live_s, stagger_s = 900, 45, 3.7
    events = simulated(trains=trains, duration_s=history_s + live_s + stagger_s * count)
    lines, times = [service.define(LINE_13) for _ in range(count)], []
    starts = time.time() + count / 10

    async def feed(line: LineClient, pending: list[Event]) -> None:
        connection = await Connection.open(service.url)
        for each, body in zip(pending, _bodies(pending, 1), strict=True):
            await asyncio.sleep(each.time.timestamp() - time.time())
            started = time.perf_counter()
            await connection.call("POST", f"{line.path}/events", body)
            order = await connection.call("GET", f"{line.path}/passing-order")
            if time.time() > starts + 3:
                times.append(time.perf_counter() - started)
                assert b'"status":"ok"' in order
        connection.writer.close()

    feeds = []
    for number, line in enumerate(lines):
        present = EPOCH + history_s + stagger_s * number
        own = [
            each.model_copy(update={"time": each.time + timedelta(seconds=starts - present)})
            for each in events
            if -history_s < each.time.timestamp() - present < live_s
        ]
        line.send([each for each in own if each.time.timestamp() <= starts])
        feeds.append(feed(line, [each for each in own if each.time.timestamp() > starts]))
    assert time.time() < starts, "the history took too long to send"
    gc.freeze()  # Or the client's own collections would be measured.
    await asyncio.gather(*feeds)
    return times


def _costs(line: Line, events: list[Event], history: int, measured: int) -> Iterator[float]:
    """Of each thousand events, after that history."""
    controller = Controller(line)
    controller.observe(events[:history])
    for start in range(history, history + measured, 1000):
        started = time.perf_counter()
        controller.observe(events[start : start + 1000])
        yield time.perf_counter() - started


def scaling(report: Report) -> None:
    def repeated(segments: list[dict[str, object]]) -> list[dict[str, object]]:
        return [each | {"node": f"{each['node']}-{n}"} for n in range(10) for each in segments]

    written = ON_EVENTS.model_dump()
    branches = [{"segments": repeated(each["segments"])} for each in written["branches"]]
    long = Line.model_validate(
        written | {"trunk": repeated(written["trunk"]), "branches": branches}
    )
    events, many = simulated(duration_s=230_000), simulated(long, trains=340, duration_s=4200)
    cases = [(ON_EVENTS, events, 20_000), (ON_EVENTS, events, 200_000), (long, many, 20_000)]
    gc.freeze()  # As the service does. These events are the benchmark's, not the controller's.
    # The cases take turns, since the machine's speed drifts.
    turns = [t for _ in range(3) for t in zip(*(_costs(*c, 20_000) for c in cases), strict=True)]
    older, longer = (median(costs[case] / costs[0] for costs in turns) for case in (1, 2))
    report.at_most("cost per event with ten times the history", older, 1.3)
    report.at_most("cost per event with ten times the segments and trains", longer, 1.3)


def week(report: Report) -> None:
    """Line 13, day and night, with a plan after each 100 events."""
    simulation = Simulation(LINE_13, Scenario(settle_s=0, duration_s=WEEK_S), 1, link=None)
    events = (simulation.event(m) for _ in range(WEEK_S // 5) for m in simulation.step())
    with scratch() as folder:
        with running_service(folder) as service:
            line, memory_mb, count = service.define(ON_EVENTS), {}, 0
            while batch := list(islice(events, 100)):
                count += line.send(batch)["accepted"]
                line.get("/passing-order")
                memory_mb[int(simulation.railway.time - 10) // 86_400] = resident_mb(service)
            service.kill()
        report.at_most(
            f"memory on day 7 ({memory_mb[6]:.0f} MB) over day 1", memory_mb[6] / memory_mb[0], 1.1
        )
        started = time.perf_counter()
        with running_service(folder) as service:
            assert LineClient(service, line.id).get("/feed")["accepted"] == count
            report.at_most(
                f"ready after kill -9, with {count} events stored (s)",
                time.perf_counter() - started,
                3,
            )
            with redis.from_url(service.said(r'embedded store at ([^\s"]+)')) as store:
                report.note(f"the week takes {store.info()['used_memory'] / 2**20:.0f} MB in Redis")


def takeover(report: Report) -> None:
    with scratch() as folder, Server(folder) as store:
        command = ["serve", "--redis-url", store.url]
        with Service(folder, *command) as one, Service(folder, *command):
            line = one.define(ON_EVENTS)
            one.kill()
            started = time.perf_counter()
            store.client.xadd(
                line.key("events"), {"data": _bodies(simulated(duration_s=400), 9999)[0]}
            )
            eventually(lambda: store.client.xlen(line.key("orders")))
            report.at_most(
                "another replica publishes after a kill (s)", time.perf_counter() - started, 5
            )


def consoles(report: Report) -> None:
    """Fifty readers that also fetch the charts, and then one more that never reads."""
    events = simulated(duration_s=3000)

    async def run(service: Service, with_stalled: bool) -> list[float]:
        line, delays = service.define(ON_EVENTS), []
        line.send(events[:1500])
        sent: list[tuple[datetime, float]] = []

        async def watch() -> None:
            connection, heard = await Connection.open(service.url), 0
            connection.send("GET", f"{line.path}/live")
            while True:
                frame = await connection.reader.readuntil(b"}\n\n")
                as_of = datetime.fromisoformat(
                    frame.partition(b'"as_of":"')[2].partition(b'"')[0].decode()
                )
                while heard < len(sent) and sent[heard][0] <= as_of:
                    delays.append(time.perf_counter() - sent[heard][1])
                    heard += 1

        async def draw(wait_s: float) -> None:
            connection = await Connection.open(service.url)
            while not await asyncio.sleep(wait_s):
                await connection.call("GET", f"{line.path}/charts")
                wait_s = 2

        with socket.socket() as stalled:
            if with_stalled:
                stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
                stalled.connect(("127.0.0.1", int(service.url.rpartition(":")[2])))
                stalled.sendall(
                    f"GET {line.path}/live HTTP/1.1\r\nhost: localhost\r\n\r\n".encode()
                )
            tasks = [
                asyncio.create_task(each) for n in range(50) for each in (watch(), draw(n / 25))
            ]
            feed = await Connection.open(service.url)
            await asyncio.sleep(1)
            for each, body in zip(events[1500:2300], _bodies(events[1500:2300], 1), strict=True):
                sent.append((each.time.astimezone(UTC), time.perf_counter()))
                await feed.call("POST", f"{line.path}/events", body)
                await asyncio.sleep(0.04)
            await asyncio.sleep(1)
            for task in tasks:
                task.cancel()
        assert len(delays) == 50 * len(sent)
        return delays

    for name, with_stalled in (("50 consoles", False), ("50 consoles and a stalled one", True)):
        with scratch() as folder, running_service(folder) as service:
            typical, tail = percentiles_ms(uvloop.run(run(service, with_stalled)))
            report.at_most(f"event to {name}, p99 in ms (median {typical:.0f})", tail, 250)


if __name__ == "__main__":
    Report.main([ingest, live_lines, scaling, week, takeover, consoles])
