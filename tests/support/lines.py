import json
import os
import shutil
from pathlib import Path

import pytest

from adapters.simulator.library import line_13
from schemas import Line

ROOT = Path(__file__).parents[2]
LINE_13 = line_13()


def missing(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def program(name):
    return shutil.which(name) or missing(f"{name} is not installed")


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        missing(f"other people's data is not in the project, and {path} is absent")
    return path


def small_y(**fields):
    """t1 to t6, then a1 to a4 or b1 to b4: 100 s a segment, and terminals at t3, a2 and b2."""

    def part(prefix, count, terminal):
        return [
            {"node": f"{prefix}{n}", "run_s": 80, "dwell_s": 20, "separation_s": 20}
            | ({"terminal": True, "aliases": [f"{prefix}{n}-bay"]} if n == terminal else {})
            for n in range(1, count + 1)
        ]

    branches = [
        {"name": "Ash", "segments": part("a", 4, 2)},
        {"name": "Birch", "segments": part("b", 4, 2)},
    ]
    return Line.model_validate(
        {"clock": "events", "trunk": part("t", 6, 3), "branches": branches, **fields}
    )


def straight(**fields):
    """From A by B-out to E, and back by D-in: 100 s a segment. B, C and D are aliases too."""
    nodes = [*(f"{name}-out" for name in "BCD"), "E", *(f"{name}-in" for name in "DCB"), "A"]
    segments = [
        {"node": node, "name": node[0], "run_s": 80, "dwell_s": 20, "separation_s": 20}
        | ({"aliases": [node[0]]} if node[1:] else {"terminal": True})
        for node in nodes
    ]
    return Line.model_validate({"clock": "events", "trunk": segments, **fields})


def exact_cases():
    return [json.loads(row) for row in shared("data/exact-headways.jsonl").read_text().splitlines()]


def line_of(case):
    trunk, one, two = (
        [
            {"node": f"{part}-{n}", "run_s": travel, "dwell_s": 0, "separation_s": separation}
            for n, (travel, separation) in enumerate(zip(*times, strict=True))
        ]
        for part, times in enumerate(zip(case["travel_s"], case["separation_s"], strict=True))
    )
    return Line.model_validate({"trunk": trunk, "branches": [{"segments": one}, {"segments": two}]})
