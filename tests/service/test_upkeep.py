"""Editing a line safely, resetting it, and looking back at it."""

import asyncio
import json
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import chain

import pytest

from schemas.layout import Layout
from service.line import past
from service.line.journal import Journal
from service.store.connection import connected
from service.store.log import LineLog, Write
from service.store.records import Defined, Observed
from tests.support.feeds import arrive, beat, depart, seconds, simulated, trip
from tests.support.lines import LINE_13, small_y
from tests.support.processes import LineClient, Service, fourche


def test_an_edit_of_a_line_that_has_changed_meanwhile_is_refused(service):
    line, written = service.define(), small_y().model_dump()
    read = {"if-match": service.http.get(line.path).headers["etag"]}
    first = service.http.put(line.path, json=written | {"name": "first"}, headers=read)
    second = service.http.put(line.path, json=written | {"name": "second"}, headers=read)
    assert (first.status_code, second.status_code, line.get("")["name"]) == (200, 412, "first")
    assert first.headers["etag"] == service.http.get(line.path).headers["etag"]
    assert service.http.delete(line.path, headers=read).status_code == 412
    assert service.http.put("/v1/lines/none", json=written, headers=read).status_code == 412


@pytest.mark.parametrize(
    ("route", "edits"),
    [
        ("/policy", [{"name": name} for name in ("feedback", "first_come")]),
        ("/set-point", [{"mode": "frequency", "trains_per_hour": n} for n in (10, 12)]),
    ],
)
def test_so_is_an_edit_of_a_setting(service, route, edits):
    path = service.define().path + route
    read = {"if-match": service.http.get(path).headers["etag"]}
    first, second = (service.http.put(path, json=each, headers=read) for each in edits)
    assert (first.status_code, second.status_code) == (200, 412)
    assert first.headers["etag"] == service.http.get(path).headers["etag"]


def test_a_reset_forgets_the_times_and_keeps_the_trains(service):
    line = service.define(LINE_13.on_event_clock())
    nominal, events = line.get("/estimate")["free"], simulated(duration_s=900)
    line.send(events[:-300])
    assert line.get("/estimate")["free"] != nominal
    assert service.http.post(f"{line.path}/reset", headers={"if-match": '"old"'}).status_code == 412
    line.post("/reset", None).raise_for_status()
    estimate = line.get("/estimate")
    assert (estimate["free"], estimate["trains"], estimate["measured_share"]) == (nominal, 34, 0)
    line.send(events[-300:])
    assert line.get("/estimate")["measured_share"] > 0


def test_a_period_is_read_back_after_an_edit_and_not_once_it_is_trimmed(tmp_path):
    def look(route, start, end):
        return service.http.get(line.path + route, params={"start": start, "end": end})

    command = "serve", "--data-dir", "data", "--retention-hours", 0
    with Service(tmp_path, *command) as service:
        line, written = service.define(), small_y().model_dump()
        line.send([arrive(0, "early", "b1")])
        line.get("/advice")
        start = datetime.now(UTC)
        events = [*trip(0, "A", "t6 a1"), beat(200)]
        line.send(events)
        [told] = [each for each in line.get("/advice")["trains"] if each["train"] == "A"]
        line.put("/policy", {"name": "first_come"})
        end = datetime.now(UTC)
        line.send([beat(210)])
        line.put("", written | {"branches": written["branches"][::-1]}).raise_for_status()

        past = look("/past", start.isoformat(), end.isoformat()).json()
        assert [each["what"] for each in past["changes"]] == ["chose the policy first_come"]
        given = {
            (d["train"], d["node"], d["time"]) for a in past["advice"] for d in a["departures"]
        }
        assert ("A", told["node"], told["depart_at"]) in given
        (tmp_path / "day.jsonl").write_text(
            look("/events", start.isoformat(), end.isoformat()).text
        )
    (tmp_path / "y.json").write_text(json.dumps(written))
    replayed = fourche("replay", tmp_path / "day.jsonl", "--line", tmp_path / "y.json", "--json")
    assert json.loads(replayed.stdout)["accepted"] == len(events)
    with Service(tmp_path, *command) as service:
        line = LineClient(service, line.id)
        refused = look("/events", start.isoformat(), (end + timedelta(hours=1)).isoformat())
        assert (refused.status_code, "now begins at" in refused.json()["detail"]) == (422, True)


def test_the_forecast_error_is_how_late_a_train_passed(service):
    line = service.define()
    line.send(trip(0, "A", "t6 a1 a2"))
    [slot] = line.get("/passing-order")["order"]
    expected_s = seconds(datetime.fromisoformat(slot["expected_at"]))
    line.send([depart(expected_s + 40, "A", small_y().branches[0].segments[-1].node)])
    scrape = service.http.get("/metrics").text
    assert f'fourche_forecasts_judged_total{{line="{line.id}"}} 1.0' in scrape
    assert f'fourche_forecast_error_seconds_total{{line="{line.id}"}} 40.0' in scrape


def test_a_long_past_is_read_in_pages(redis_url, service, monkeypatch):
    line = service.define()
    for name in ("first_come", "feedback", "alternation"):
        line.put("/policy", {"name": name})
    monkeypatch.setattr(past, "MOST_RECORDS", 2)

    async def pages():
        start, end = (datetime.now(UTC) + timedelta(hours=n) for n in (-1, 1))
        async with connected(redis_url) as redis:
            while start:
                period = await past.Period.find(LineLog(redis, line.id), start, end)
                page = await period.advice_and_changes(Layout(small_y()))
                start = page.next
                yield [each.what.split()[-1] for each in page.changes]

    async def read():
        return [page async for page in pages()]

    listed = asyncio.run(read())
    assert len(listed) > 1
    assert [*chain(*listed)] == ["line", "first_come", "feedback", "alternation"]


def test_the_past_of_a_line_that_was_deleted_is_refused_with_that_cause(service):
    line = service.define()
    line.http.delete(line.path).raise_for_status()
    line.put("", small_y().model_dump(mode="json")).raise_for_status()
    answer = line.http.get(f"{line.path}/past?start=2020-01-01T00:00:00Z&end=2100-01-01T00:00:00Z")
    assert answer.status_code == 422
    assert "an earlier line of this id was removed" in answer.json()["detail"]


def test_the_past_shows_when_no_service_ran(redis_url, service):
    noon = datetime(2026, 3, 2, 12, tzinfo=UTC).timestamp()

    async def write():
        async with connected(redis_url) as redis:
            journal = Journal(LineLog(redis, "outage"))
            records = [Defined(at=noon, line=small_y().model_copy(update={"clock": "wall"}))]
            records += [Observed(at=noon + at, events=[]) for at in (30, 160, 900, 930)]
            await journal.commit(*(partial(Write, each) for each in records))
            await journal.log.register()

    asyncio.run(write())
    during = "start=2026-03-02T13:05:00+01:00&end=2026-03-02T12:06:00Z"
    assert LineClient(service, "outage").get(f"/past?{during}")["gaps"] == [
        {"start": "2026-03-02T12:02:40Z", "end": "2026-03-02T12:15:00Z", "cause": "not_recorded"}
    ]
    before = "start=2026-03-02T12:00:00Z&end=2026-03-02T12:02:00Z"
    assert LineClient(service, "outage").get(f"/past?{before}")["gaps"] == []
