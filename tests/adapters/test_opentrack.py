import json
import re
import socket
import subprocess
import threading
from contextlib import closing, contextmanager
from itertools import pairwise

import pytest

from adapters.opentrack import soap
from adapters.opentrack.wire import Commander, Listener
from adapters.simulator import library
from adapters.simulator.scenario import Scenario
from benchmarks.lines import line_13_with_demand
from schemas.errors import InputError
from tests.support.lines import LINE_13
from tests.support.opentrack import StandIn, status
from tests.support.processes import FOURCHE, Service, eventually, fourche, free_port

SHORT = Scenario(settle_s=0, duration_s=900)


@contextmanager
def bridged(service, folder, *flags, line=LINE_13, with_map=True, **quirks):
    client, world = service.define(line.on_event_clock()), StandIn(line, **quirks)
    (folder / "map.json").write_text(json.dumps(world.map() if with_map else {}))
    command = [FOURCHE, "opentrack", "--url", service.url, "--line", client.id, "--listen", "0"]
    command += [
        "--opentrack",
        f"127.0.0.1:{world.command_port}",
        "--map",
        folder / "map.json",
        *flags,
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as bridge, closing(world):
        try:
            world.status_port = int(re.search(r"port (\d+)", bridge.stdout.readline())[1])
            world.open_command_port()
            yield world, client, bridge
        finally:
            bridge.kill()


@pytest.mark.parametrize(
    ("hold", "quirks"), [("route", {"keep_connection": True}), ("departure", {"replies": True})]
)
def test_the_thesis_incident_has_its_order_carried_out(service, tmp_path, hold, quirks):
    with bridged(service, tmp_path, "--hold", hold, **quirks) as (world, line, _):
        world.start(library.scenario("incident").model_copy(update={"settle_s": 400}))
        world.run_until(4200)
        passings = line.get("/history")["passings"]
        assert line.get("/estimate")["trains"] == 34
    assert [one for one, another in pairwise(world.passings) if one == another] == [2, 1]
    assert len(world.passings) >= 25
    assert all(each["followed"] for each in passings[3:])
    assert not line.get("/feed")["faults"]["jumped"]


@pytest.mark.parametrize("hold", ["route", "departure"])
def test_it_releases_every_train_when_it_loses_the_service_and_when_it_stops(tmp_path, hold):
    command = ["serve", "--data-dir", "data", "--port", free_port()]
    with (
        Service(tmp_path, *command) as service,
        bridged(service, tmp_path, "--hold", hold) as (world, line, bridge),
    ):
        world.start(SHORT)
        world.run_until(400)
        assert world.barred or world.waiting
        service.kill()
        world.run_until(430)
        eventually(lambda: world.obey(0.1) or not (world.barred or world.waiting))
        with Service(tmp_path, *command):
            eventually(
                lambda: (
                    world.run_until(world.railway.time + 1, 0.05) or world.barred or world.waiting
                )
            )
            assert line.get("/estimate")["trains"] == 34
            bridge.terminate()
            assert bridge.wait(20) == 0
            world.obey(0.2)
            assert world.barred == world.waiting == set()


def test_a_new_run_starts_afresh_and_no_pause_means_none(service, tmp_path):
    with bridged(service, tmp_path, "--no-pause") as (world, line, _):
        for trains in (34, 20):
            world.start(SHORT.model_copy(update={"trains": trains}))
            world.run_until(500)
            eventually(lambda: line.get("/estimate")["trains"] == trains)  # noqa: B023
        assert line.get("/feed")["faults"]["too_late"] == 0
        assert "pauseSimulation" not in {each.tag for each in world.heard}


def test_dwell_and_run_advice_become_commands(service, tmp_path):
    with bridged(service, tmp_path, line=line_13_with_demand()) as (world, _, _):
        world.start(SHORT)
        world.run_until(500)
    dwells = [each for each in world.heard if each.tag == "setDwellTime"]
    factors = {
        float(e.get("performanceFactorOnTime")) for e in world.heard if e.tag == "setPerformance"
    }
    assert {each.get("stationID") for each in dwells} <= set(world.stations.values())
    assert 10 < sorted(float(each.get("time")) for each in dwells)[len(dwells) // 2] < 20
    assert 0.5 < min(factors) < max(factors) <= 1


def test_a_map_is_drafted_from_a_recorded_run(service, tmp_path):
    recording = tmp_path / "run.jsonl"
    with bridged(service, tmp_path, "--no-pause", "--record", recording, with_map=False) as (
        world,
        _,
        _,
    ):
        world.start(SHORT)
        world.run_until(2600, step_s=0)
        world.send("simStopped", time=90_000)
        eventually(lambda: "simStopped" in recording.read_text()[-80:])
    (tmp_path / "line.json").write_text(LINE_13.model_dump_json())
    result = fourche("opentrack-map", recording, "--line", tmp_path / "line.json")
    assert json.loads(result.stdout) == world.map(), result.stderr


def test_bad_messages_stop_no_others():
    bomb = b'<!DOCTYPE a [<!ENTITY e "x">]><Envelope><Body><ping time="&e;"/></Body></Envelope>'
    with pytest.raises(InputError, match="DOCTYPE"):
        soap.parse(bomb)
    with closing(Listener(("127.0.0.1", 0))) as listener:
        head = b"POST /otd HTTP/1.1\r\nContent-Length: %d\r\n\r\n"
        good = status("ping", time="1.0")
        for data in (head % 10**8, head % 3 + b"<a<" + good, head % len(bomb) + bomb + good):
            with socket.create_connection(("127.0.0.1", listener.port)) as sender:
                sender.sendall(data[:30])
                assert listener.receive(1) == []
                sender.sendall(data[30:])
            assert [each.time for each in listener.receive(1)] == [1.0] * data.count(good)


def test_a_refused_command_is_tried_again_and_silence_is_no_failure():
    port, name = free_port(), 'é "<&>"'
    commander = Commander(("127.0.0.1", port), reply_wait_s=0.05, gap_s=0)
    opened = []
    threading.Timer(0.1, lambda: opened.append(socket.create_server(("127.0.0.1", port)))).start()
    assert commander.send(soap.command("setDepartureCommand", trainID=name))
    with opened[0] as server, server.accept()[0] as connection:
        [message] = soap.parse(connection.recv(4096).partition(b"\r\n\r\n")[2])
    assert message.train == name
    assert not commander.send(soap.command("startSimulation"))
