import json
from importlib.util import find_spec

import pytest

from benchmarks.lines import line_13_with_demand
from tests.support.lines import missing, small_y
from tests.support.processes import fourche


def runs(tmp_path, scenario, *flags):
    if not find_spec("libsumo"):
        missing("SUMO is not installed; `make sumo` adds it")
    (tmp_path / "s.json").write_text(json.dumps(scenario))
    result = fourche(
        "simulate", "--engine", "sumo", "--scenario", tmp_path / "s.json", "--json", *flags
    )
    assert result.returncode == 0, result.stderr  # A collision or a teleport would fail it.
    return json.loads(result.stdout)["runs"]


def test_lookahead_beats_alternation_round_a_stall_in_sumo(tmp_path):
    stall = {
        "type": "stall",
        "at_s": 0,
        "place": {"part": "branch1", "along": 0.75},
        "duration_s": 600,
    }
    scenario = {"settle_s": 400, "duration_s": 4000, "disturbances": [stall]}
    theirs, ours = runs(tmp_path, scenario, "--policy", "alternation", "--policy", "lookahead")
    assert ours["lost_s"] < theirs["lost_s"]
    assert ours["trains_per_hour"] == pytest.approx(3600 * 34 / 5052, rel=0.08)


@pytest.mark.parametrize(
    ("line", "trains"),
    [
        (small_y(convergence_model=2), 5),
        (
            small_y().with_segments(
                [{"dwell_s": 0, "run_s": 30} if n in (9, 13) else {} for n in range(14)]
            ),
            5,
        ),
        (line_13_with_demand(), 30),
    ],
    ids=["shared convergence", "no platform at the convergence", "demand"],
)
def test_other_lines_run_with_trains_coming_and_going(tmp_path, line, trains):
    (tmp_path / "y.json").write_text(line.model_dump_json())
    moves = [
        {"type": kind, "at_s": 100, "place": {"part": part}}
        for kind, part in (("insert", "branch1"), ("withdraw", "trunk"))
    ]
    scenario = {"trains": trains, "settle_s": 400, "duration_s": 1500, "disturbances": moves}
    [run] = runs(tmp_path, scenario, "--line", tmp_path / "y.json", "--policy", "lookahead")
    assert run["trains_per_hour"] > 13
