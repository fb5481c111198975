"""A million events wait in one line's stream while another is fed: `make bench-backlog`."""

import json
import resource
import time
from datetime import timedelta

from benchmarks.report import Report
from benchmarks.serving import resident_mb, scratch
from schemas.limits import BATCH_EVENTS
from tests.support.feeds import as_json, beat, simulated
from tests.support.lines import LINE_13
from tests.support.processes import FOURCHE, LineClient, Service
from tests.support.stores import Server

EVENTS = 1_000_000
CAP_MB = 512


def backlog(report: Report) -> None:
    _read(report, in_an_entry=500)


def longest_entries(report: Report) -> None:
    _read(report, in_an_entry=BATCH_EVENTS)


def _read(report: Report, in_an_entry: int) -> None:
    day = simulated(duration_s=7200)
    with scratch() as folder, Server(folder) as store:
        with Service(folder, "serve", "--redis-url", store.url, command=FOURCHE) as service:
            waiting, other = LineClient(service, "waiting"), service.define()
            for start in range(0, EVENTS, in_an_entry):
                batch = [
                    day[n % len(day)].model_copy(
                        update={"time": day[n % len(day)].time + timedelta(days=n // len(day))}
                    )
                    for n in range(start, start + in_an_entry)
                ]
                store.client.xadd(waiting.key("events"), {"data": json.dumps(as_json(batch))})
            # On all that it may write to, which is more than is ever resident.
            resource.prlimit(service.process.pid, resource.RLIMIT_DATA, (CAP_MB * 2**20,) * 2)
            before_mb = most_mb = resident_mb(service)
            waiting.put("", LINE_13.on_event_clock().model_dump()).raise_for_status()
            started, posts_ms = time.perf_counter(), []
            while len(posts_ms) % 20 or waiting.get("/feed")["accepted"] < EVENTS:
                sent = time.perf_counter()
                other.send([beat(len(posts_ms))])
                posts_ms.append(1000 * (time.perf_counter() - sent))
                most_mb = max(most_mb, resident_mb(service))
                time.sleep(0.02)
            report.note(f"read at {EVENTS / (time.perf_counter() - started):.0f} events/s")
        report.at_most("memory at its most (MB)", most_mb, CAP_MB)
        report.at_most("its growth (MB)", most_mb - before_mb, 50)
        report.at_most(f"the slowest of {len(posts_ms)} other posts (ms)", max(posts_ms), 250)


if __name__ == "__main__":
    Report.main([backlog, longest_entries])
