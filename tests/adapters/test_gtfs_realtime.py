import csv
import gzip
import json
import subprocess
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import groupby, islice

import pytest
from adapters.gtfs.polling import poll
from adapters.gtfs.positions import Positions
from google.transit.gtfs_realtime_pb2 import FeedMessage

from adapters.files.events import read_events
from adapters.files.lines import read_line
from schemas import Line
from schemas.errors import InputError
from schemas.layout import Layout
from tests.support.feeds import linked
from tests.support.lines import shared, small_y
from tests.support.processes import FOURCHE, eventually, fourche

NOW = 1_772_431_200


def message(feed_time, *vehicles):
    feed = FeedMessage(header={"gtfs_realtime_version": "2.0", "timestamp": feed_time})
    for name, status, stop, at in vehicles:
        feed.entity.add(
            id=name, vehicle={"current_status": status, "stop_id": stop, "timestamp": at}
        )
    return feed.SerializeToString()


@contextmanager
def served(answer):
    """`answer` takes the request's headers, and gives a status and a body."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = answer(self.headers)
            self.send_response(status)
            self.send_header("Retry-After", "45" if status == 429 else "")
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/positions.pb"
        finally:
            server.shutdown()


def test_only_changes_are_events_and_heartbeats_need_a_fresh_feed():
    positions = Positions(stops={"a", "b"})

    def kinds(at, *vehicles, wall_s=None):
        data = message(NOW + at, *((n, s, stop, NOW + when) for n, s, stop, when in vehicles))
        return [
            f"{e.type} {e.node or ''}".strip()
            for e in positions.events(data, wall_s and NOW + wall_s)
        ]

    bus = ("bus", "STOPPED_AT", "z", 0)
    assert kinds(0, ("A", "STOPPED_AT", "a", 0), bus) == ["arrival a", "heartbeat"]
    assert kinds(0, ("A", "STOPPED_AT", "a", 0)) == []
    assert (
        kinds(5, ("A", "INCOMING_AT", "a", 5))
        == kinds(9, ("A", "STOPPED_AT", "a", 9))
        == ["heartbeat"]
    )
    assert kinds(30, ("A", "IN_TRANSIT_TO", "b", 30)) == ["departure a", "heartbeat"]
    assert kinds(35, ("A", "STOPPED_AT", "a", 9)) == ["heartbeat"]
    assert kinds(40, ("A", "IN_TRANSIT_TO", "b", 40), wall_s=500) == []
    assert kinds(300, ("A", "IN_TRANSIT_TO", "b", 40)) == []
    assert kinds(700) == ["withdrawal", "heartbeat"]
    with pytest.raises(InputError, match="not a GTFS-Realtime message"):
        positions.events(b"<html>")


def test_it_backs_off_and_keeps_what_was_not_delivered():
    good = message(NOW, ("A", "STOPPED_AT", "a", NOW))
    answers, delivered = iter([(500, b""), (200, b"?"), (429, b""), (200, good), (200, good)]), []

    def deliver(events):
        delivered.append([each.type for each in events])
        if len(delivered) == 1:
            raise InputError("the service is away")

    with served(lambda _: next(answers)) as url:
        waits = list(islice(poll(url, {}, Positions(), deliver, 2, is_live=False), 5))
    assert waits == [4, 8, 45, 32, 2]
    assert delivered == [["arrival", "heartbeat"]] * 2


def test_the_command_feeds_a_live_line_with_its_key(service):
    line = service.define(small_y(clock="wall"))

    def answer(headers):
        now = int(time.time())
        return (
            (200, message(now, ("A", "STOPPED_AT", "a1", now)))
            if headers["x-key"] == "k"
            else (403, b"")
        )

    with served(answer) as url:
        command = [FOURCHE, "gtfs-realtime", url, "--url", service.url, "--line", line.id]
        with subprocess.Popen([*command, "--api-key", "k", "--api-key-header", "x-key"]) as poller:
            try:
                eventually(lambda: line.get("/estimate")["trains"] == 1)
            finally:
                poller.kill()


def test_a_real_message_parses():
    output = fourche(
        "gtfs-realtime", shared("data/red-line-vehicle-positions.pb"), "--route", "Red"
    ).stdout
    arrivals = [each for each in map(json.loads, output.splitlines()) if each["type"] == "arrival"]
    assert len(arrivals) >= 3
    assert all(each["train"].startswith("R-") for each in arrivals)


def test_the_recorded_evening_served_as_a_feed_matches_its_event_file():
    rows = []
    for path in sorted(shared("data/red-line-2022-11-21-positions").iterdir()):
        with gzip.open(path, "rt") as file:
            rows += csv.DictReader(file)
    rows.sort(key=lambda row: row["feed_timestamp"])
    snapshots = [
        (
            int(at),
            [
                (r["vehicle_id"], r["current_status"], r["stop_id"], int(r["vehicle_timestamp"]))
                for r in group
            ],
        )
        for at, group in groupby(rows, lambda row: row["feed_timestamp"])
    ]
    polled = [next(group) for _, group in groupby(snapshots, lambda each: each[0] // 5)]
    line = read_line(shared("lines/boston-red.json"), Line)
    link, pending, compared = linked(line=line, policy="feedback"), iter(polled), 0
    recorded = read_events(shared("data/red-line-2022-11-21.events.csv"), Layout(line)).events

    with served(lambda _: (200, message((each := next(pending))[0], *each[1]))) as url:
        polls = poll(url, {}, Positions(Layout(line).index), link.send, 0, is_live=False)
        for number, (at, _) in enumerate(polled):
            assert next(polls) == 0
            if number > 1000 and number % 300 == 0:
                expected = linked(
                    [e for e in recorded if e.time.timestamp() <= at], line
                ).estimate()
                for part in ("trunk_s", "branch1_s", "branch2_s"):
                    loop_s = getattr(link.estimate().operated, part)
                    assert loop_s == pytest.approx(getattr(expected.operated, part), rel=0.05)
                compared += 1
    assert compared >= 5
