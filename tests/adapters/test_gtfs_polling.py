import csv
import gzip
import json
import subprocess
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import groupby, islice
from pathlib import Path

import pytest
from google.transit.gtfs_realtime_pb2 import FeedMessage

from adapters.files.events import read_events
from adapters.files.lines import read_line
from adapters.gtfs.realtime.feed import Feed
from adapters.gtfs.realtime.messages import parse
from adapters.gtfs.realtime.polling import poll
from adapters.gtfs.realtime.scope import Scope
from schemas.errors import InputError
from schemas.layout import Layout
from tests.support.feeds import linked
from tests.support.lines import shared, small_y
from tests.support.processes import FOURCHE, Service, eventually, fourche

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
    feed = Feed(Scope(layout=Layout(small_y())))

    def kinds(at, *vehicles, wall_s=None):
        data = message(NOW + at, *((n, s, stop, NOW + when) for n, s, stop, when in vehicles))
        return [
            f"{e.type} {e.node or ''}".strip()
            for e in feed.read(parse(data), wall_s and NOW + wall_s).events
        ]

    bus = ("bus", "STOPPED_AT", "z", 0)
    assert kinds(0, ("A", "STOPPED_AT", "t1", 0), bus) == ["arrival t1", "heartbeat"]
    assert kinds(0, ("A", "STOPPED_AT", "t1", 0)) == []
    assert (
        kinds(5, ("A", "INCOMING_AT", "t1", 5))
        == kinds(9, ("A", "STOPPED_AT", "t1", 9))
        == ["heartbeat"]
    )
    assert kinds(30, ("A", "IN_TRANSIT_TO", "t2", 30)) == ["departure t1", "heartbeat"]
    assert kinds(35, ("A", "STOPPED_AT", "t1", 9)) == ["heartbeat"]
    assert kinds(40, ("A", "IN_TRANSIT_TO", "t2", 40), wall_s=500) == []
    assert kinds(300, ("A", "IN_TRANSIT_TO", "t2", 40)) == []
    assert kinds(700) == ["withdrawal"]
    with pytest.raises(InputError, match="not a GTFS-Realtime message"):
        parse(b"<html>")


def test_it_backs_off_and_keeps_what_was_not_delivered():
    good = message(NOW, ("A", "STOPPED_AT", "a", NOW))
    answers, delivered = iter([(500, b""), (200, b"?"), (429, b""), (200, good), (200, good)]), []

    def deliver(events):
        delivered.append([each.type for each in events])
        if len(delivered) == 1:
            raise InputError("the service is away")

    with served(lambda _: next(answers)) as url:
        waits = list(islice(poll([url], {}, Feed(Scope()), deliver, 2, is_live=False), 5))
    assert waits == [4, 8, 45, 2, 2]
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


def test_a_feed_that_fails_or_freezes_stops_no_other_and_is_reported(caplog):
    frozen, delivered = message(NOW, ("A", "STOPPED_AT", "a", NOW)), []

    def fresh(_):
        return 200, message(now := int(time.time()), ("B", "STOPPED_AT", "b", now))

    with (
        served(lambda _: (500, b"")) as failing,
        served(lambda _: (200, frozen)) as old,
        served(lambda _: (200, message(NOW))) as empty,
        served(fresh) as live,
    ):
        urls = [failing, old, empty, live]
        assert next(poll(urls, {}, Feed(Scope()), delivered.extend, 2, is_live=True)) == 2
    assert [each.train for each in delivered] == ["A", "B", None]
    assert "feed 1: the feed answered 500" in caplog.text
    assert "feed 2: the feed is frozen or late" in caplog.text
    assert "feed 3: no train can be followed: vehicles or trips listed: 0" in caplog.text


def test_one_command_runs_the_console_and_records_for_a_review(tmp_path):
    stops = iter(["alder-o", "birch-o", "cross-o"])

    def answer(_):
        now = int(time.time())
        return 200, message(now, ("A", "STOPPED_AT", next(stops, "dale-o"), now))

    feed = Path(__file__).parent / "cases/gtfs/s00-plain"
    options = "--route", "Y", "--interval-s", 0.2, "--record", "day.jsonl"
    with served(answer) as url, Service(tmp_path, "live", feed, url, *options) as service:
        assert service.http.get(service.said(r"Open (\S+) for the console")).status_code == 200
        eventually(lambda: "dale-o" in service.http.get("/v1/lines/Y/trains").text)
    assert service.process.returncode == 0
    assert "fourche review day.jsonl --line day.line.json" in service.output.read_text()
    layout = Layout(read_line(tmp_path / "day.line.json"))
    recorded = read_events(tmp_path / "day.jsonl", layout).events
    assert [each.node for each in recorded if each.node] == [
        "alder-o",
        "birch-o",
        "cross-o",
        "dale-o",
    ]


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
    line = read_line(shared("lines/boston-red.json"))
    link, pending, compared = linked(line=line, policy="feedback"), iter(polled), 0
    recorded = read_events(shared("data/red-line-2022-11-21.events.csv"), Layout(line)).events

    with served(lambda _: (200, message((each := next(pending))[0], *each[1]))) as url:
        polls = poll([url], {}, Feed(Scope(layout=Layout(line))), link.send, 0, is_live=False)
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
