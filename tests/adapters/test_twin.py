"""A twin, built from events alone, against the line that made them."""

from dataclasses import replace
from random import Random

import pytest
from pytest import approx

from adapters.calls import follow
from adapters.simulator.comparison import Trial, compare
from adapters.simulator.scenario import Scenario
from adapters.simulator.twin import Draws, build_twin
from benchmarks import recorded
from schemas.errors import InputError
from schemas.layout import Layout, departure
from tests.support.feeds import simulated
from tests.support.lines import shared, small_y
from tests.support.worlds import real_line

TRUE, _ = real_line(Random(2))
ROUGH = TRUE.with_segments(
    [{"run_s": 100, "max_trains": None, "tracks": None}] * len(Layout(TRUE).segments)
)
STALLS = [
    {"type": "stall", "at_s": at_s, "place": {"node": "t3"}, "duration_s": 500}
    for at_s in (5000, 12_000)
]


def test_it_finds_the_lines_times_with_the_queues_left_out():
    scenario = Scenario(trains=6, duration_s=20_000, dwell_noise_s=0, disturbances=STALLS)
    events = Trial(TRUE, "", scenario, "timetable", 1, setting=0.07).events(20_000)
    twin = build_twin(ROUGH, follow(ROUGH, events))
    assert twin.trains == 6
    assert Layout(twin.line).rooms[3].trains > 1
    for own, true in zip(Layout(twin.line).segments, Layout(TRUE).segments, strict=True):
        if own.node != "t3":
            assert own.run_s + own.dwell_s == approx(true.run_s + true.dwell_s, abs=3)
    assert sum(each.dwell_s > 500 for each in twin.samples[3]) == 2


def test_its_feed_is_as_poor_as_the_recordings():
    events = [each for each in simulated(TRUE, trains=6) if each.type == "departure"]
    twin = build_twin(TRUE, follow(TRUE, events))
    assert twin.reported == {departure(each) for each in range(len(twin.samples))}


def test_a_day_deals_each_recorded_passage_once():
    events = simulated(small_y(), trains=4, duration_s=9000, dwell_noise_s=20)
    twin = replace(build_twin(small_y(), follow(small_y(), events)), by_time_of_day=True)
    draws, mean_s = Draws(twin, 1, 0.0), twin.line.trunk[1].dwell_s
    drawn_s = [mean_s + draws.off_mean_s("A", 1, each.time)[1] for each in twin.samples[1]]
    recorded_s = [each.dwell_s for each in twin.samples[1]]
    assert drawn_s != approx(recorded_s)
    assert sorted(drawn_s) == approx(sorted(recorded_s))


def test_too_short_a_recording_is_refused():
    with pytest.raises(InputError, match="give a longer recording"):
        build_twin(TRUE, follow(TRUE, simulated(TRUE, trains=6, duration_s=900)))


def test_on_the_recorded_line_it_beats_both_rules_from_the_rough_file():
    shared("data/red-line-2022-11-21.events.csv")
    scenario = Scenario(
        **recorded.scenario("slow zone", 16).model_dump() | {"watch_s": 5400, "read_every_s": 45}
    )
    trials = [
        Trial(recorded.rough_line(), "", scenario, policy, 1, twin=recorded.twin())
        for policy in ("lookahead", "timetable", "even_headways")
    ]
    ours, *rules = (score for _, score in compare(trials))
    assert ours.lost_s < 0.9 * min(each.lost_s for each in rules)
    assert ours.firm_times_changed < 0.02 * ours.firm_times
