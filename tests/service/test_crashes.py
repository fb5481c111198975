import os
import signal
import subprocess
from contextlib import suppress

import pytest
import redis as redis_py

from tests.support.crashes import survive_kills
from tests.support.feeds import arrive, as_json, simulated
from tests.support.lines import LINE_13
from tests.support.processes import Service, eventually
from tests.support.stores import KINDS, Server


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("victim", ["service", "redis"])
def test_nothing_acknowledged_is_lost_and_nothing_counts_twice(tmp_path, victim, kind):
    assert survive_kills(tmp_path, victim, kills=3, kind=kind) > 500


def is_refusing(service, line):
    refused = line.post("/events", as_json([arrive(5, "B", "liege-s")]))
    assert (refused.status_code, refused.headers["retry-after"]) == (503, "1")
    return line.get("/passing-order")["status"], service.http.get("/readyz").status_code


@pytest.mark.parametrize("kind", KINDS)
def test_a_store_that_is_out_of_memory_reads_as_down(tmp_path, kind):
    with (
        Server(tmp_path, kind=kind) as store,
        Service(tmp_path, "serve", "--redis-url", store.url) as service,
    ):
        line = service.define(LINE_13.on_event_clock())
        line.send(simulated(duration_s=400))
        assert line.get("/passing-order")["status"] == "ok"
        store.client.config_set("maxmemory", 1)
        assert is_refusing(service, line) == ("stale", 503)
        store.client.config_set("maxmemory", 0)
        assert line.get("/passing-order")["status"] == "ok"


def test_the_embedded_store_is_started_again(tmp_path):
    with Service(tmp_path, "serve", "--data-dir", "data") as service:
        line = service.define()
        line.send([arrive(0, "A", "a1")])
        with redis_py.from_url(service.said(r'embedded store at ([^\s"]+)')) as store:
            os.kill(store.info()["process_id"], signal.SIGKILL)
        eventually(lambda: line.post("/events", as_json([arrive(5, "B", "b1")])).is_success)
        assert line.get("/estimate")["trains"] == 2


def test_a_full_disk_refuses_writes_and_recovers(tmp_path):
    disk, events = tmp_path / "disk", simulated(duration_s=3000)
    disk.mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", disk], capture_output=True
    ).returncode:
        pytest.skip("a small disk cannot be mounted here")
    try:
        with Service(tmp_path, "serve", "--data-dir", disk / "data") as service:
            line = service.define(LINE_13.on_event_clock())
            line.send(events[:1000])
            with suppress(OSError):
                (disk / "filler").write_bytes(bytes(2**21))
            assert line.post("/events", as_json(events[1000:])).status_code == 503
            assert line.get("/passing-order")["status"] == "stale"
            (disk / "filler").unlink()
            eventually(lambda: line.post("/events", as_json(events[1000:])).is_success)
            assert line.get("/feed")["accepted"] == len(events)
            assert line.get("/passing-order")["status"] == "ok"
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)
