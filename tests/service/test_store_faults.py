"""A store that is rolled back, emptied, demoted, full, loading, frozen or damaged."""

import asyncio
import json
import re
import signal
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from random import Random

import pytest
import redis

from service.cli.serve import serve
from service.line.ingest import Ingest
from service.line.journal import Journal
from service.store.connection import StoreDownError, connected
from service.store.embedded import EmbeddedStoreError, embedded_store
from service.store.formats.codec import encode
from service.store.log import LineLog, Write
from service.store.records import Defined, Observed
from tests.support.feeds import arrive, as_json, beat, simulated
from tests.support.lines import LINE_13, small_y
from tests.support.processes import LineClient, Service, eventually, fourche
from tests.support.stores import KINDS, Server, cluster


def serving(folder, store, *flags, **environment):
    return Service(folder, "serve", "--redis-url", store.url, *flags, **environment)


def copy_of(url):
    with redis.from_url(url) as store:
        return {key: store.dump(key) for key in store.scan_iter("fourche:[{l]*")}


def roll_back(url, copy):
    with redis.from_url(url) as store, store.pipeline() as steps:
        steps.flushall()
        for key, value in copy.items():
            steps.restore(key, 0, value)
        steps.execute()


def test_an_override_taken_after_a_rollback_stands_on_both_replicas(tmp_path):
    with Server(tmp_path) as store, serving(tmp_path, store) as one:
        line = one.define()
        line.send([arrive(0, "A", "a1")])
        copy = copy_of(store.url)
        for second in range(1, 9):
            line.send([beat(second)])
        one.process.send_signal(signal.SIGSTOP)
        try:
            roll_back(store.url, copy)
            another = serving(tmp_path, store)
            twin = LineClient(another, line.id)
            hold = twin.post("/overrides", {"type": "hold", "train": "A"}).json()
        finally:
            one.process.send_signal(signal.SIGCONT)
        with another:
            line.send([beat(20)])
            assert line.get("/overrides") == twin.get("/overrides") == [hold]
            assert "its state now stands" in one.output.read_text()
            assert "its state now stands" not in another.output.read_text()


def test_an_import_into_an_emptied_store_is_not_taken_for_a_rollback(tmp_path):
    with Server(tmp_path) as store, serving(tmp_path, store) as service:
        line, file, at = service.define(), tmp_path / "line.gz", ("--redis-url", store.url)
        fourche("export", line.id, file, *at).check_returncode()
        line.put("/policy", {"name": "first_come"}).raise_for_status()
        service.process.send_signal(signal.SIGSTOP)
        try:
            store.client.flushall()
            fourche("import", file, *at).check_returncode()
        finally:
            service.process.send_signal(signal.SIGCONT)
        assert line.get("/policy") == {"name": "lookahead"}


@pytest.mark.parametrize("seed", range(8))
def test_what_the_store_in_use_has_acknowledged_is_never_overwritten(tmp_path, seed):
    """Two journals write, read and save at random. Each write adds a train, to be looked for."""

    async def run(url):
        luck, owed, copies = Random(seed), set(), []
        async with connected(url) as client:
            journals = [Journal(LineLog(client, "y", luck.choice([0, 1e6]))) for _ in range(2)]
            await journals[0].commit(lambda: Write(Defined(at=0, line=small_y())))
            await journals[1].catch_up()
            for step in range(80):
                journal, dice = luck.choice(journals), luck.random()
                if dice < 0.5:
                    write = Write(Observed(at=0, events=[arrive(0, str(step), "t1")]))
                    await journal.commit(lambda: write)  # noqa: B023
                    owed.add(str(step))
                elif dice < 0.6:
                    await journal.save()
                elif dice < 0.75:
                    copies.append((copy_of(url), set(owed)))
                elif dice < 0.87:
                    # Back along its own past, which is all that a replica or a file can hold.
                    del copies[luck.randint(0, len(copies)) :]
                    copy, owed = (copies[-1][0], set(copies[-1][1])) if copies else ({}, set())
                    roll_back(url, copy)
                else:
                    await journal.catch_up()
                    assert owed <= journal.controller.estimator.fleet.trains.keys()
            for journal in (*journals, *journals, fresh := Journal(LineLog(client, "y"))):
                await journal.catch_up()
                assert owed <= journal.controller.estimator.fleet.trains.keys()
            assert {encode(each.snapshot()) for each in journals} == {encode(fresh.snapshot())}

    with Server(tmp_path, config="save ''") as store:
        asyncio.run(run(store.url))


def test_a_quiet_line_is_written_back_to_an_empty_store_at_once(tmp_path):
    with Server(tmp_path) as store:
        with serving(tmp_path, store) as service:
            line = service.define()
            line.send([arrive(0, "A", "a1")])
            store.client.flushall()
            service.said("(writing the state back)")
            eventually(lambda: store.client.exists(line.key("log")))
            service.kill()
        with serving(tmp_path, store) as service:
            assert LineClient(service, line.id).get("/estimate")["trains"] == 1


def test_records_that_a_rollback_has_lost_are_not_passed_over_in_silence(tmp_path):
    with Server(tmp_path) as store, serving(tmp_path, store) as service:
        line = service.define()
        line.send([arrive(0, "A", "a1")])
        copy = copy_of(store.url)
        line.send([arrive(10, "B", "b1")])
        roll_back(store.url, copy)
        line.send([arrive(20, "C", "t1")])
        ever = {"start": "2020-01-01T00:00:00Z", "end": "2100-01-01T00:00:00Z"}
        [gap] = service.http.get(f"{line.path}/past", params=ever).json()["gaps"]
        assert gap["cause"] == "lost"
        refused = service.http.get(f"{line.path}/events", params=ever)
        start, end = re.search(r"from (\S+) to (\S+);", refused.json()["detail"]).groups()
        for around in ({"end": start}, {"start": end}):
            service.http.get(f"{line.path}/events", params=ever | around).raise_for_status()


@contextmanager
def one_address(ports):
    """New connections go to `ports[0]`, as behind a name or a proxy; old ones stay put."""

    def pump(source, sink):
        with suppress(OSError), sink:
            while data := source.recv(65536):
                sink.sendall(data)

    def accept():
        with suppress(OSError):
            while True:
                ends = listener.accept()[0], socket.create_connection(("127.0.0.1", ports[0]))
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=pump, args=pair, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield f"redis://127.0.0.1:{listener.getsockname()[1]}"


def test_it_reconnects_when_the_master_behind_its_address_is_demoted(tmp_path):
    with Server(tmp_path) as old, Server(tmp_path) as new:
        ports = [old.port]
        with one_address(ports) as url, Service(tmp_path, "serve", "--redis-url", url) as service:
            line = service.define()
            line.send([arrive(0, "A", "a1")])
            ports[0] = new.port
            old.client.replicaof("127.0.0.1", new.port)
            eventually(lambda: line.post("/events", as_json([arrive(5, "B", "b1")])).is_success)
            assert line.get("/estimate")["trains"] == 2
            assert new.client.exists(line.key("log"))


@pytest.mark.parametrize("kind", KINDS)
def test_a_full_store_is_trimmed_by_a_restart_with_less_retention(tmp_path, kind):
    with Server(tmp_path, kind=kind) as store:
        with serving(tmp_path, store) as service:
            line = service.define()
            for start in range(0, 8000, 1000):
                line.send([arrive(n / 100, "A" * 200, "a1") for n in range(start, start + 1000)])
        store.client.config_set("maxmemory", store.client.info()["used_memory"] - 500_000)
        with serving(tmp_path, store, "--retention-hours", 0) as service:
            eventually(lambda: service.http.get("/readyz").is_success)
            assert LineClient(service, line.id).send([beat(100)])["accepted"] == 1


def test_a_scrape_does_not_wait_for_a_frozen_store(tmp_path):
    with Server(tmp_path) as store, serving(tmp_path, store) as service:
        line = service.define()
        line.send([arrive(0, "A", "a1")])
        store.process.send_signal(signal.SIGSTOP)
        try:
            scrape = service.http.get("/metrics", timeout=5).text  # The shipped scrape's timeout.
        finally:
            store.process.send_signal(signal.SIGCONT)
    assert "fourche_store_up 0.0" in scrape
    assert f'fourche_advice_status{{line="{line.id}",status="stale"}} 1.0' in scrape


def test_the_variable_that_kubernetes_sets_is_not_taken_for_a_port(monkeypatch):
    monkeypatch.setenv("FOURCHE_PORT", "tcp://10.0.0.1:8000")
    assert serve.make_context("serve", []).params["port"] == 8000


def test_it_starts_while_the_store_loads_for_a_user_without_info(tmp_path):
    config = "save ''\nkey-load-delay 3000\nloading-process-events-interval-bytes 1024\n"
    config += "user fourche on >secret ~* +@all -@dangerous\n"
    with Server(tmp_path, config=config) as store:
        store.client.mset({f"filler:{n}": Random(n).randbytes(100) for n in range(1000)})
        store.client.save()
        store.kill()
        starting = threading.Thread(target=store.start)
        starting.start()
        url = store.url.replace("//", "//fourche:secret@")
        eventually(lambda: is_listening(store.port))
        with Service(tmp_path, "serve", "--redis-url", url) as service:
            assert service.define().send([arrive(0, "A", "a1")])["accepted"] == 1
        starting.join()
    assert "the store is loading" in service.output.read_text()
    assert "does not show its settings" in service.output.read_text()


def is_listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True


def test_settings_that_can_lose_events_get_a_warning(tmp_path):
    with Server(tmp_path, config="appendonly yes") as store, serving(tmp_path, store) as service:
        assert service.said('can lose acknowledged events; ([^"]*)') == "give it appendfsync always"


def test_it_is_not_ready_while_any_shard_is_down(tmp_path):
    with cluster(tmp_path) as nodes, serving(tmp_path, nodes[0]) as service:
        assert "can lose" not in service.output.read_text()
        for node in nodes:
            eventually(lambda: service.http.get("/readyz").is_success)
            node.process.send_signal(signal.SIGSTOP)
            try:
                assert service.http.get("/readyz").status_code == 503
            finally:
                node.process.send_signal(signal.SIGCONT)


@pytest.mark.parametrize("kind", KINDS)
def test_entries_that_a_producer_trims_unread_are_logged_and_counted(tmp_path, kind):
    def produce(seconds):
        for event in as_json([*map(beat, seconds)]):
            store.client.xadd(line.key("events"), event, maxlen=5, approximate=False)

    with Server(tmp_path, kind=kind) as store:
        with serving(tmp_path, store) as service:
            line = service.define()
            produce(range(3))
            eventually(lambda: line.get("/feed")["accepted"] == 3)
        for seconds, accepted, dropped in ((range(3, 8), 8, 0), (range(8, 20), 13, 7)):
            produce(seconds)
            with serving(tmp_path, store) as service:
                line = LineClient(service, line.id)
                eventually(lambda: line.get("/feed")["accepted"] == accepted)  # noqa: B023
                counted = f'fourche_stream_entries_dropped_total{{line="{line.id}"}} {dropped}.0'
                assert counted in service.http.get("/metrics").text
    assert "7 entries were trimmed" in service.output.read_text()


def test_a_backlog_is_read_in_small_records(tmp_path):
    events = as_json(simulated(duration_s=6000))
    with Server(tmp_path) as store, serving(tmp_path, store) as service:
        line = LineClient(service, "late")
        for start in range(0, len(events), 100):
            store.client.xadd(line.key("events"), {"data": json.dumps(events[start : start + 100])})
        line.put("", LINE_13.on_event_clock().model_dump())
        eventually(lambda: line.get("/feed")["accepted"] == len(events) > 5000)
        records = [json.loads(fields["data"]) for _, fields in store.client.xrange(line.key("log"))]
    assert max(len(each.get("events", ())) for each in records) <= 500


class CutOff(LineLog):
    """Its fourth write fails."""

    writes = 0

    async def append(self, *arguments, **options):
        self.writes += 1
        if self.writes == 4:
            raise StoreDownError
        return await super().append(*arguments, **options)


@pytest.mark.parametrize("goers", [[0], [1], [0, 1]], ids=["the first", "the second", "both"])
def test_a_long_entry_is_read_in_parts_and_counts_once_whoever_goes_on_with_it(tmp_path, goers):
    events = as_json(simulated(duration_s=2400))
    events[1234] = {"type": "nonsense"}

    async def run(store):
        async with connected(store.url) as client:
            first, second = Journal(CutOff(client, "long")), Journal(LineLog(client, "long"))
            await first.commit(lambda: Write(Defined(at=0, line=LINE_13.on_event_clock())))
            for batch in (events[:10], events[10:], [], as_json([beat(2401)])):
                store.client.xadd("fourche:{long}:events", {"data": json.dumps(batch)})
            with pytest.raises(StoreDownError):
                await Ingest(first).read_stream()
            await first.save()
            await second.catch_up()
            assert second.controller.state.tally.accepted == 510
            await asyncio.gather(*(Ingest((first, second)[goer]).read_stream() for goer in goers))
            # A replica that is behind spends a read on catching up.
            while await second.log.events.oldest_unread_at(second.bookmark.cursor):
                await Ingest(second).read_stream()
            return second

    with Server(tmp_path) as store:
        journal = asyncio.run(run(store))
        records = [json.loads(f["data"]) for _, f in store.client.xrange("fourche:{long}:log")]
        [(_, refused)] = store.client.xrange("fourche:{long}:rejected")
    tally = journal.controller.state.tally
    assert (tally.accepted, tally.duplicates, tally.rejected) == (len(events), 0, 1)
    assert max(len(each.get("events", ())) for each in records) == 500
    assert json.loads(refused["data"]) == events[1234]
    assert journal.bookmark[1:] == (4, None)


def damage(folder):
    [file] = folder.glob("appendonlydir/*.incr.aof")
    with file.open("ab") as opened:
        opened.write(b"*3\r\nnot a command")


def test_a_damaged_file_gets_its_remedy_and_no_storm_of_restarts(tmp_path):
    with Service(tmp_path, "serve", "--data-dir", "data") as service:
        line = service.define()
        with redis.from_url(service.said(r'embedded store at ([^\s"]+)')) as store:
            damage(tmp_path / "data")
            with suppress(redis.ConnectionError):
                store.shutdown(nosave=True)
        service.said("(valkey-check-aof --fix)")
        time.sleep(3)
        assert service.output.read_text().count("is started again") <= 4
    with (
        pytest.raises(EmbeddedStoreError, match="check-aof") as refusal,
        embedded_store(tmp_path / "data"),
    ):
        pass
    remedy = str(refusal.value).split("`")[1]
    subprocess.run(remedy, shell=True, input=b"y\n", check=True)
    with Service(tmp_path, "serve", "--data-dir", "data") as service:
        assert service.http.get(line.path).status_code == 200
