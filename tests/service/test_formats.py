"""Each folder under formats/ was written by the release of that format, and is never rewritten.

Its service was stopped once, for a snapshot, and killed later, with overrides standing. `answers`
is what it said last.
"""

import json
import shutil
import tarfile

import pytest
import redis as redis_py
from pytest import approx

from service.store.embedded import embedded_store
from service.store.formats.codec import FORMAT_VERSION, decode_record, encode
from service.store.records import Defined, Observed
from tests.support.feeds import beat, event
from tests.support.lines import ROOT, small_y
from tests.support.processes import LineClient, Service, fourche
from tests.support.stores import Server

SAMPLES = ROOT / "tests/service/formats"
VERSIONS = range(1, FORMAT_VERSION + 1)


def unpacked(version, folder):
    with tarfile.open(SAMPLES / f"{version}/data.tar.gz") as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder


def within(old, new):
    """`new`, less the fields that later releases have added."""
    if isinstance(old, dict):
        return {name: within(value, new[name]) for name, value in old.items()}
    if isinstance(old, list) and len(old) == len(new):
        return [*map(within, old, new)]
    return new


def assert_whole(service, version):
    line = LineClient(service, "sample")
    said = json.loads((SAMPLES / f"{version}/answers.json").read_text("utf-8"))
    now = {route: within(answer, line.get(route)) for route, answer in said.items()}
    for route in ("", "/policy", "/overrides", "/feed", "/estimate", "/segments", "/set-point"):
        assert now[route] == said[route]
    for route, name, fields in [
        ("/history", "changes", ["time", "by", "what"]),
        ("/history", "passings", ["time", "train", "advised", "followed"]),
        ("/passing-order", "order", ["train", "branch", "not_before"]),
        ("/advice", "trains", ["train", "node", "not_before", "reason"]),
    ]:
        assert within([dict.fromkeys(fields)] * len(said[route][name]), now[route][name]) == [
            {field: each[field] for field in fields} for each in said[route][name]
        ]
    assert [(t["train"], t["node"]) for t in now["/trains"]] == [
        (t["train"], t["node"]) for t in said["/trains"]
    ]
    then = said["/history"]["sums"]
    assert now["/history"]["sums"][:20] == then[:20]
    assert now["/history"]["sums"][-1]["cycle_s"] == approx(then[-1]["cycle_s"], abs=5)
    return line


@pytest.mark.parametrize("version", VERSIONS)
def test_a_data_folder_opens_whole_and_takes_new_records(tmp_path, version):
    unpacked(version, tmp_path / "data")
    with Service(tmp_path, "serve", "--data-dir", "data") as service:
        line = assert_whole(service, version)
        line.send([beat(2300)])
        before = line.get("/state") | {"silent_s": None}
        service.kill()
    for _ in ("from the old snapshot and a mixed log", "from a new snapshot"):
        with Service(tmp_path, "serve", "--data-dir", "data") as service:
            assert LineClient(service, "sample").get("/state") | {"silent_s": None} == before


@pytest.mark.parametrize("version", VERSIONS)
def test_a_redis_of_its_own_opens_whole(tmp_path, version):
    with (
        embedded_store(unpacked(version, tmp_path / "data")) as url,
        redis_py.from_url(url, protocol=2) as old,
        Server(tmp_path, kind="debian") as store,
    ):
        log, snapshot = "fourche:{sample}:log", "fourche:{sample}:snapshot"
        assert int(old.hget(snapshot, "position")) < old.xlen(log)
        for entry_id, fields in old.xrange(log):
            store.client.xadd(log, fields, entry_id)
        store.client.hset(snapshot, mapping=old.hgetall(snapshot))
        store.client.sadd("fourche:lines", "sample")
        with Service(tmp_path, "serve", "--redis-url", store.url) as service:
            assert_whole(service, version)


@pytest.mark.parametrize("version", VERSIONS)
def test_an_export_opens_whole(tmp_path, version):
    export = shutil.copy(SAMPLES / f"{version}/export.jsonl.gz", tmp_path)
    assert fourche("import", export, "--data-dir", tmp_path / "data").returncode == 0
    with Service(tmp_path, "serve", "--data-dir", "data") as service:
        assert_whole(service, version)


def test_what_the_validators_would_now_refuse_still_opens():
    stored = json.loads(encode(Defined(at=0, line=small_y())))
    stored["line"]["trunk"][0]["run_s"] = 0.0
    assert decode_record(FORMAT_VERSION, json.dumps(stored)).line.trunk[0].run_s == 0


def test_every_field_of_an_event_is_stored():
    events = [event(0, "run", "A", "t1", duration_s=3, id="e", trip="7", branch=2, label="x")]
    assert None not in vars(events[0]).values()
    assert decode_record(FORMAT_VERSION, encode(Observed(at=0, events=events))).events == events


@pytest.mark.parametrize("with_snapshot", [True, False])
def test_a_log_with_every_kind_of_record_opens(service, redis_url, redis, with_snapshot):
    line = LineClient(service, f"format-1-{with_snapshot}")
    if with_snapshot:
        fourche("import", SAMPLES / "1.jsonl", "--id", line.id, "--redis-url", redis_url)
    else:
        for row in (SAMPLES / "1.jsonl").read_text("utf-8").splitlines()[1:-1]:
            fields = json.loads(row)
            redis.xadd(line.key("log"), fields, f"{fields.pop('number')}-0")
        redis.sadd("fourche:lines", line.id)
    estimate = line.get("/estimate")
    assert (estimate["trains"], estimate["measured_share"], line.get("/feed")["accepted"]) == (
        5,
        1,
        120,
    )
    assert (line.get("/set-point")["trains_per_hour"], line.get("/policy")["name"]) == (
        18,
        "lookahead",
    )
    assert [each["type"] for each in line.get("/overrides")] == ["release"]
    assert len(line.get("/history")["changes"]) == 9
