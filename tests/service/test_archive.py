import json
import subprocess

import pytest

from tests.support.feeds import as_json, beat, seconds, simulated
from tests.support.lines import LINE_13
from tests.support.processes import FOURCHE, LineClient, Service, eventually, fourche
from tests.support.stores import KINDS, Server

ROUTES = ["", "/estimate", "/set-point", "/passing-order", "/feed", "/history", "/segments"]


@pytest.mark.parametrize("kind", KINDS)
def test_retention_trims_only_what_is_read_and_in_a_snapshot(tmp_path, kind):
    events = simulated(duration_s=7000)
    with Server(tmp_path, kind=kind) as store:
        command = ["serve", "--redis-url", store.url, "--retention-hours", 0]
        with Service(tmp_path, *command) as service:
            line = service.define(LINE_13.on_event_clock())
            for start in range(0, 6000, 100):
                store.client.xadd(
                    line.key("events"), {"data": json.dumps(as_json(events[start : start + 100]))}
                )
            eventually(lambda: store.client.xlen(line.key("events")) < 12)
            [(oldest, _)] = store.client.xrange(line.key("log"), count=1)
            assert oldest == f"{store.client.hget(line.key('snapshot'), 'position')}-0"
            service.kill()
        store.client.xadd(line.key("events"), {"data": json.dumps(as_json(events[6000:]))})
        with Service(tmp_path, *command) as service:
            eventually(lambda: LineClient(service, line.id).get("/feed")["accepted"] == len(events))


def test_export_and_import_move_a_line_whole(service, redis_url, redis, tmp_path):
    line, file = service.define(LINE_13.on_event_clock()), tmp_path / "line.jsonl"
    line.send(simulated(duration_s=900))
    line.put("/set-point", {"mode": "frequency", "trains_per_hour": 30})
    before = [line.get(route) for route in ROUTES]
    assert fourche("export", line.id, file, "--redis-url", redis_url).returncode == 0
    assert "already" in fourche("import", file, "--redis-url", redis_url).stderr

    cut = tmp_path / "cut.jsonl"
    cut.write_text("".join(file.read_text().splitlines(keepends=True)[:-2]))
    assert "cut short" in fourche("import", cut, "--data-dir", tmp_path / "new").stderr
    records = redis.xlen(line.key("log"))
    assert (
        f"with {records} records" in fourche("import", file, "--data-dir", tmp_path / "new").stdout
    )
    with Service(tmp_path, "serve", "--data-dir", "new") as moved:
        assert [LineClient(moved, line.id).get(route) for route in ROUTES] == before


def test_an_import_replaces_a_running_line_and_a_broken_one(tmp_path):
    events, backups = simulated(duration_s=900), tmp_path / "backups"
    with Server(tmp_path) as store:
        at = "--redis-url", store.url
        with Service(tmp_path, "serve", *at, "--retention-hours", 0) as service:
            line, broken = (service.define(LINE_13.on_event_clock()) for _ in range(2))
            for each in (line, broken):
                each.send(events[:600])
            before = [line.get(route) for route in ROUTES[:5]]
            assert fourche("export", "--all", backups, *at).returncode == 0
            file = backups / f"{line.id}.jsonl.gz"
            line.send(events[600:])
            line.put("/policy", {"name": "first_come"})

            (tmp_path / "cut.gz").write_bytes(file.read_bytes()[:-40])
            assert fourche("import", tmp_path / "cut.gz", "--replace", *at).returncode == 1
            assert line.get("/policy") == {"name": "first_come"}
            assert "Replaced" in fourche("import", file, "--replace", *at).stdout
            assert [line.get(route) for route in ROUTES[:5]] == before
            assert line.get("/history")["changes"][-1]["what"] == "replaced the line with an export"
            line.send([beat(seconds(events[600].time) + 300)])
            assert line.get("/advice")["status"] == "warming_up"
        store.client.delete(broken.key("snapshot"))
        refused = fourche("export", "--all", tmp_path / "partly", *at)
        assert (refused.returncode, len([*(tmp_path / "partly").iterdir()])) == (1, 1)
        assert f"line {broken.id} was not exported" in refused.stderr
        with Service(tmp_path, "serve", *at) as service:
            assert service.http.get(broken.path).status_code == 503
            files = [each.rename(each.with_suffix(".bak")) for each in [*backups.iterdir()]]
            assert fourche("import", *files, "--replace", *at).returncode == 0
            assert LineClient(service, broken.id).get("/estimate") == before[1]


def test_an_export_is_imported_from_a_pipe(service, redis_url, tmp_path):
    line, file, at = service.define(), tmp_path / "line.jsonl", ("--redis-url", redis_url)
    assert fourche("export", line.id, file, *at).returncode == 0
    command = [FOURCHE, "import", "/dev/stdin", "--id", "piped", *at]
    subprocess.run(command, input=file.read_bytes(), check=True)
    assert LineClient(service, "piped").get("") == line.get("")


def test_an_import_over_the_same_stream_reads_only_what_came_after_the_export(tmp_path):
    with Server(tmp_path) as store, Service(tmp_path, "serve", "--redis-url", store.url) as service:
        line, at = service.define(), ("--redis-url", store.url)

        def add(time):
            batch = [*as_json([beat(time)]), {"type": "nonsense"}]
            store.client.xadd(line.key("events"), {"data": json.dumps(batch)})
            eventually(lambda: line.get("/feed")["accepted"] == time)

        add(1)
        assert fourche("export", line.id, tmp_path / "line.gz", *at).returncode == 0
        add(2)
        assert fourche("import", tmp_path / "line.gz", "--replace", *at).returncode == 0
        add(3)
        assert [line.get("/feed")[each] for each in ("duplicates", "rejected")] == [0, 3]
