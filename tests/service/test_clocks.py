"""Clocks that step, and hours in which no train runs."""

import sys
import time
from datetime import UTC, datetime, timedelta

import pytest

from estimator.clock import MANY_TOO_LATE
from schemas.fields import moment
from schemas.service_hours import ServiceHours, is_in_service
from tests.support.feeds import arrive, beat, later, linked, seconds, simulated
from tests.support.lines import LINE_13, small_y
from tests.support.processes import LineClient, Service, eventually

EVENTS = simulated(duration_s=1500)
BEFORE, AFTER = ([e for e in EVENTS if (seconds(e.time) < 700) == side] for side in (True, False))
YEARS_S = 36 * 365 * 86_400

# The real command, on a host whose clock is off by what a file says.
WITH_A_CLOCK = f"""#!{sys.executable}
import pathlib, time
true_time, offset = time.time, pathlib.Path("offset")
time.time = lambda: true_time() + float(offset.read_text())
from service.cli import main
main()
"""


def test_a_host_and_feed_clock_that_stepped_ahead_is_followed_back(tmp_path):
    def set_host_clock(offset_s):
        (tmp_path / "next").write_text(str(offset_s))
        (tmp_path / "next").replace(tmp_path / "offset")

    def report(offset_s, node):
        event = {"time": moment(time.time() + offset_s).isoformat(), "type": "arrival"}
        return line.post("/events", event | {"train": "A", "node": node}).json()

    command = tmp_path / "fourche"
    command.write_text(WITH_A_CLOCK)
    command.chmod(0o700)
    set_host_clock(0)
    with Service(tmp_path, "serve", "--data-dir", "data", command=command) as service:
        line = service.define(small_y(clock="wall"))
        report(0, "t1")
        set_host_clock(7200)
        report(7200, "t2")
        line.post("/overrides", {"type": "close_branch", "branch": 1}).raise_for_status()
        set_host_clock(0)
        eventually(lambda: line.get("/passing-order")["status"] == "stale", timeout_s=5)
        assert report(0, "t4") == {"accepted": 1, "duplicates": 0, "rejected": []}
        service.kill()
    with Service(tmp_path, "serve", "--data-dir", "data") as service:
        line = LineClient(service, line.id)
        [train], [closure] = line.get("/trains"), line.get("/overrides")
        assert (train["node"], line.get("/passing-order")["status"]) == ("t4", "warming_up")
        assert line.get("/feed")["faults"]["clock_set_back"] == 1
        left = datetime.fromisoformat(closure["expires_at"]) - datetime.now(UTC)
        assert 550 < left.total_seconds() <= 601


@pytest.mark.parametrize(
    "wrong",
    [[beat(YEARS_S), beat(YEARS_S + 1)], later(BEFORE[-200:], YEARS_S), later(BEFORE[-200:], 7200)],
    ids=["heartbeats in 2062", "trains in 2062", "trains two hours ahead"],
)
def test_the_event_clock_comes_back_with_the_true_events(service, wrong):
    line = service.define(LINE_13.on_event_clock())
    line.send(BEFORE)
    line.send(wrong)
    assert line.get("/passing-order")["status"] != "ok"
    assert line.send(AFTER)["without_effect"] < MANY_TOO_LATE
    estimate, undisturbed = line.get("/estimate"), linked(EVENTS, LINE_13).estimate()
    assert (estimate["status"], estimate["trains"]) == ("ok", 34)
    assert datetime.fromisoformat(estimate["as_of"]) == undisturbed.as_of
    assert estimate["free"]["cycle_s"] == pytest.approx(undisturbed.free.cycle_s, rel=0.01)


@pytest.mark.parametrize(
    "wrong",
    [[beat(1300)], later(AFTER[:1], 600), later(AFTER[:300], 200)],
    ids=["a heartbeat", "one train", "the whole feed"],
)
def test_a_small_step_ahead_is_stale_until_the_true_time_has_caught_up(wrong):
    link, rest = linked([*BEFORE, *wrong], LINE_13), AFTER[len(wrong) :]
    link.send(rest[:12])
    assert "disagree with the clock" in link.passing_order().reason
    assert link.estimate().status == "stale"
    link.send(rest[12:])
    assert (link.estimate().status, link.estimate().trains) == ("ok", 34)


def test_a_heartbeat_that_overtakes_its_batch_is_no_clock_fault():
    assert linked([*BEFORE, beat(1500), *AFTER], LINE_13).estimate().status == "ok"


def test_a_backlog_of_old_events_does_not_move_the_clock_and_the_receipt_says_so():
    link = linked(EVENTS, LINE_13)
    before = link.estimate()
    assert link.send(later(BEFORE[:20], -7200)).without_effect == 20
    assert link.estimate() == before
    link.send(later(BEFORE[20:50], -7200))
    assert (link.estimate().status, link.estimate().as_of) == ("stale", before.as_of)
    assert "disagree with the clock" in link.passing_order().reason
    link.send([beat(1505)])
    assert (link.estimate().status, link.estimate().trains) == ("ok", 34)


@pytest.mark.parametrize(("left_over", "status"), [(6, "ok"), (100, "warming_up")])
def test_the_rest_of_an_evening_that_comes_in_the_morning_ends_no_override(
    service, left_over, status
):
    line, morning = service.define(LINE_13.on_event_clock()), later(BEFORE, 86_400)
    line.send([*EVENTS[:-left_over], *morning[:-10]])
    line.post("/overrides", {"type": "close_branch", "branch": 2}).raise_for_status()
    line.send([*EVENTS[-left_over:], *morning[-10:]])
    assert (line.get("/advice")["closed_branch"], line.get("/advice")["status"]) == (2, status)
    assert line.get("/estimate")["as_of"][:10] == f"{morning[-1].time:%F}"


@pytest.mark.parametrize(
    ("time", "is_open"),
    [("02T05:29", False), ("02T05:30", True), ("03T00:59", True), ("03T01:00", False),
     ("07T03:00", True), ("02T00:30", False)],
)  # fmt: skip
def test_service_hours_run_past_midnight(time, is_open):
    hours = [
        ServiceHours(start="05:30", end="01:00", days=["mon", "tue"]),
        ServiceHours(start="05:30", end="05:30", days=["fri"]),
    ]
    assert is_in_service(hours, datetime.fromisoformat(f"2026-03-{time}")) == is_open


@pytest.mark.parametrize(
    ("mistake", "remedy"), [({"end": "25:30"}, "is 01:30"), ({"days": []}, "at least 1")]
)
def test_service_hours_that_would_silence_the_alerts_are_refused(service, mistake, remedy):
    hours = [{"start": "05:30", "end": "01:30"} | mistake]
    refused = service.http.put(
        "/v1/lines/no", json=small_y().model_dump() | {"service_hours": hours}
    )
    assert (refused.status_code, remedy in refused.json()["detail"]) == (422, True)


def test_service_hours_outlast_a_restart_and_reach_the_alerts(tmp_path):
    start, end = (f"{datetime.now(UTC) + timedelta(hours=n):%H:%M}" for n in (2, 3))
    with Service(tmp_path, "serve", "--data-dir", "data") as service:
        always = service.define()
        shut = service.define(small_y(timezone="UTC", service_hours=[{"start": start, "end": end}]))
        shut.send([arrive(0, "A", "a1")])
    with Service(tmp_path, "serve", "--data-dir", "data") as service:
        scrape = service.http.get("/metrics").text
    assert f'fourche_in_service{{line="{shut.id}"}} 0.0' in scrape
    assert f'fourche_in_service{{line="{always.id}"}} 1.0' in scrape
