"""`fourche review`, on days whose truth is known, and on the Red Line's."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import time
from statistics import fmean

import pytest
from pytest import approx

from adapters.files.events import read_events
from adapters.review import waits
from adapters.review.day import read_day
from adapters.review.gain import estimate_gain
from adapters.review.rerun import Rerun
from adapters.review.running import feed_quality, running
from adapters.simulator.twin import build_twin
from benchmarks import recorded
from schemas.layout import Layout
from tests.support.browser import chromium
from tests.support.feeds import as_json, beat, in_time_order, seconds, simulated, trip
from tests.support.lines import shared, small_y
from tests.support.processes import fourche

NAME = "<script>alert(1)</script> & Co\x1b[2J"
LINE = small_y(name=NAME).with_segments([{"name": NAME}] + [{}] * 13)
STALL = {"type": "stall", "at_s": 5000, "place": {"node": "t5"}, "duration_s": 400}


def written(folder, events):
    (folder / "y.json").write_text(LINE.model_dump_json())
    (folder / "day.json").write_text(json.dumps(as_json(events)))
    return "review", folder / "day.json", "--line", folder / "y.json"


def test_excess_wait_by_a_worked_example():
    layout = Layout(small_y())
    table = waits.by_platform_and_hour(layout, {0: [0, 100, 400], 6: [0, 400, 800]}, 0, 3600)
    assert (table[0][0].wait_s, table[0][0].excess_wait_s) == (125, 25)
    assert waits.overall_s(layout, table) == ((125 + 200) / 2, 25 / 2)


def test_a_day_gets_a_summary_and_a_page_that_stands_alone(tmp_path):
    events = simulated(LINE, trains=4, duration_s=10_000, dwell_noise_s=15, disturbances=[STALL])
    command = [*written(tmp_path, events), "--seeds", 2, "--out", tmp_path / "page.html"]
    review = json.loads(fourche(*command, "--json").stdout)
    worst = review["running"]["gaps"][0]
    assert (worst["began_node"], review["running"]["most_trains"]) == ("t5", 4)
    assert worst["headway_s"] - worst["usual_headway_s"] > 300
    assert review["said"]["departure_times"] > 50
    assert review["gain"]["fidelity"]["recorded_excess_wait_s"] > 5

    with chromium() as browser:
        page, requests = browser.new_page(viewport={"width": 390, "height": 800}), []
        page.on("request", lambda each: requests.append(each.url))
        page.goto((tmp_path / "page.html").as_uri())
        assert NAME in page.locator("h1").text_content()
        assert page.locator(".verdict").text_content() == review["gain"]["verdict"]
        assert (page.locator("script").count(), len(requests)) == (0, 1)
        assert page.locator(".time-distance polyline").count() > 50
        assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_thin_data_claims_no_gain(tmp_path):
    command = written(tmp_path, simulated(LINE, trains=4, duration_s=1500))
    summary = fourche(*command, "--out", tmp_path / "page.html").stdout
    assert "No gain is claimed" in summary
    assert "\x1b" not in summary
    assert "No gain is claimed" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize(
    ("events", "options", "message"),
    [
        ([beat(0)], [], "only heartbeats"),
        (trip(0, "A", "t1 t2 t3"), [], "give a longer recording"),
        (trip(0, "A", "t1 t2"), ["--day", "2020-01-01"], "it has 2026-03-02"),
        (simulated(LINE, trains=4, duration_s=1500), ["--out", "absent/page.html"], "folder"),
    ],
)
def test_what_cannot_be_reviewed_is_refused(tmp_path, events, options, message):
    result = fourche(*written(tmp_path, events), *options)
    assert result.returncode == 1
    assert message in result.stderr


def gain_of(line, events, recorded_s=None):
    day = read_day(line, events, None)
    with ThreadPoolExecutor(1) as pool:
        ran = running(day)
        ran.excess_wait_s = recorded_s or ran.excess_wait_s
        return estimate_gain(day, feed_quality(day, []), ran, 2, pool)


@pytest.mark.parametrize("silence_s", [600, 20_000])
def test_an_outage_or_a_break_claims_no_gain_and_can_be_left_out(silence_s):
    day = simulated(LINE, trains=4, duration_s=9000 + silence_s, dwell_noise_s=15)
    events = [each for each in day if not 4000 < seconds(each.time) < 4000 + silence_s]
    gain = gain_of(LINE, events)
    assert (gain.claimed, gain.ways) == (False, [])
    assert "min from 07:06, so the service or the feed had stopped" in gain.verdict
    long_gaps = [g for g in running(read_day(LINE, events, None)).gaps if g.headway_s > silence_s]
    assert [each.in_silence for each in long_gaps] == [True] * len(long_gaps)
    assert bool(long_gaps) == (silence_s < waits.LONGEST_HEADWAY_S)
    before = read_day(LINE, events, None, end=time(7, 0))
    assert feed_quality(before, []).longest_silence_s < 100


def test_a_twin_that_is_far_from_the_day_claims_no_gain():
    gain = gain_of(LINE, simulated(LINE, trains=4, duration_s=5000), recorded_s=60)
    assert (gain.claimed, gain.ways) == (False, [])
    assert "over 15% apart" in gain.verdict


def test_with_no_noise_the_twin_runs_the_recorded_day_with_its_pull_outs_and_pull_ins():
    moves = [
        {"type": "insert", "at_s": 2000, "place": {"node": "a2"}},
        {"type": "withdraw", "at_s": 6000, "place": {"node": "t3"}},
    ]
    events = simulated(LINE, trains=3, duration_s=9000, dwell_noise_s=0, disturbances=moves)
    day = read_day(LINE, in_time_order(events), None)
    outcome = Rerun.of(day, build_twin(LINE, day.followed)).run("as_operated", 1)
    assert running(day).most_trains == 4
    assert outcome.excess_wait_s == approx(running(day).excess_wait_s, rel=0.05)
    assert seconds(running(day).end) > 8000


def test_the_twin_of_the_2022_evening_is_within_15_per_cent_of_it():
    path, line = shared("data/red-line-2022-11-21.events.csv"), recorded.rough_line()
    day = read_day(line, read_events(path, Layout(line)).events, None)
    rerun = Rerun.of(day, build_twin(line, day.followed))
    twin_s = fmean(rerun.run("as_operated", seed).excess_wait_s for seed in range(1, 11))
    assert twin_s == approx(running(day).excess_wait_s, rel=0.15)


def test_a_day_of_short_turns_claims_no_gain():
    path, line = shared("data/red-line-2024-02-07.lamp.csv.gz"), recorded.rough_line()
    gain = gain_of(line, read_events(path, Layout(line)).events)
    assert not gain.claimed
    assert "trips start between terminals" in gain.verdict
