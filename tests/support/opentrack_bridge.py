"""The real `fourche opentrack`, between a service and OpenTrack's end of the wire."""

import json
from contextlib import closing, contextmanager
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from tests.support.lines import LINE_13
from tests.support.opentrack import StandIn
from tests.support.opentrack_wire import Wire
from tests.support.processes import Running

# A departure command can hold only a course that is created a little before it is due.
MODES = {"route": {"routes_forbidden": True}, "departure": {"created_ahead_s": 10}}


@contextmanager
def bridge_on(client, url, map_file, wire, *flags):
    command = ["opentrack", "--url", url, "--line", client.id, "--listen", "0"]
    command += ["--opentrack", f"127.0.0.1:{wire.command_port}", "--map", map_file, *flags]
    with TemporaryDirectory() as folder, closing(wire):
        bridge = Running(Path(folder), *command)
        try:
            wire.status_port = int(bridge.said(r"port (\d+)\D"))
            yield bridge.process
        finally:
            bridge.kill()


@contextmanager
def bridged(service, folder, *flags, hold="route", line=LINE_13, wire=None, mapped=True, **quirks):
    client, wire = service.define(line.on_event_clock()), wire or Wire()
    world = StandIn(line, wire, **MODES[hold] | quirks)
    (folder / "map.json").write_text(json.dumps(world.map() if mapped else {}))
    with bridge_on(
        client, service.url, folder / "map.json", wire, "--hold", hold, *flags
    ) as bridge:
        yield world, client, bridge


def begin(world, scenario, seed=1):
    """The user's break gives the bridge its time to prepare, and the user ends it."""
    heard = len(world.heard)
    world.start(scenario, seed)
    world.obey(30, until=lambda: len(world.heard) > heard)
    while heard < (heard := len(world.heard)):
        world.obey(0.2)
    assert world.is_paused
    world.press_start()


def losing(share, seed=1):
    luck = Random(seed)
    return lambda command: luck.random() < share
