"""The recorded line: a twin of the Red Line's evening of 21 November 2022."""

from dataclasses import replace
from functools import cache

from adapters.calls import follow
from adapters.files.events import read_events
from adapters.files.lines import read_line
from adapters.simulator.scenario import Scenario
from adapters.simulator.twin import Twin, build_twin
from benchmarks.lines import SHARED
from control.laws.set_point import HOUR_S
from schemas import Line
from schemas.layout import Layout

DISTURBANCES = {
    "ordinary": [],
    "stall": [
        {
            "type": "stall",
            "at_s": 600,
            "place": {"part": "branch1", "along": 0.75},
            "duration_s": 720,
        }
    ],
    "slow zone": [
        {
            "type": "slow",
            "at_s": 600,
            "first": {"part": "branch1", "along": 0.2},
            "last": {"part": "branch1", "along": 0.4},
            "extra_s": 420,
        }
    ],
}


@cache
def rough_line() -> Line:
    return read_line(SHARED / "lines/boston-red.json")


@cache
def twin() -> Twin:
    """A platform is free 30 s after a departure, and terminals have two tracks."""
    line = rough_line()
    events = read_events(SHARED / "data/red-line-2022-11-21.events.csv", Layout(line)).events
    built = build_twin(line, follow(line, events))
    changes = [
        {"separation_s": 30} | ({"tracks": 2} if segment.terminal else {})
        for segment in Layout(line).segments
    ]
    return replace(built, line=built.line.with_segments(changes))


def scenario(name: str, trains: int, **fields: object) -> Scenario:
    return Scenario(
        trains=trains,
        watch_s=3 * HOUR_S,
        settle_s=HOUR_S,
        duration_s=5 * HOUR_S,
        dwell_noise_s=0,
        late_start_s=20,
        disturbances=DISTURBANCES[name],
        **fields,
    )
