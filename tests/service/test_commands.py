import json

import pytest
from pytest import approx

from tests.support.feeds import as_json, trip
from tests.support.lines import shared, small_y
from tests.support.processes import fourche

# The evening's median loops per vehicle, layover included.
MEDIANS = {"trunk_s": 4054, "branch1_s": 2361, "branch2_s": 3872}


@pytest.fixture
def files(tmp_path):
    (tmp_path / "y.json").write_text(small_y().model_dump_json())
    events = as_json(trip(0, "A\x1b[2J", "t6 a1 a2"))
    (tmp_path / "events.json").write_text(json.dumps([*events, {"type": "arrival"}]))
    return tmp_path / "events.json", "--line", tmp_path / "y.json"


def test_the_red_line_evening_in_process_and_through_the_service(service):
    command = ["replay", shared("data/red-line-2022-11-21.events.csv"), "--json"]
    command += ["--line", shared("lines/boston-red.json")]
    local = json.loads(fourche(*command).stdout)
    served = json.loads(fourche(*command, "--url", service.url).stdout)
    assert (local["accepted"], local["rejected"]) == (2619, [])
    for summary in (local, served):
        late = [e for e in summary["timeline"] if "2022-11-21T21:30" <= e["as_of"] < "2022-11-22"]
        assert len(late) == 30
        for estimate in late:
            assert 14 <= estimate["trains"] <= 18
            assert {part: estimate["operated"][part] for part in MEDIANS} == approx(
                MEDIANS, rel=0.1
            )


def test_replay_ends_with_a_readable_summary(files):
    output = fourche("replay", *files, "--speed", 1000).stdout
    assert "5 events accepted, 0 duplicates, 1 rejected." in output
    assert "events.json, event 6: time: Field required" in output
    assert "A\\x1b[2J  Ash" in output


def test_replay_leaves_a_live_line_alone(service, files):
    live = service.define(small_y(clock="wall"))
    assert "is live" in fourche("replay", *files, "--url", service.url, "--id", live.id).stderr
    assert live.get("")["clock"] == "wall"


def test_simulate_prints_policies_side_by_side(tmp_path, files):
    scenario = tmp_path / "short.json"
    scenario.write_text('{"trains": 5, "duration_s": 3000}')
    command = ["simulate", "--scenario", scenario, *files[1:]]
    header, *rows = fourche(*command).stdout.splitlines()
    assert "lost (s)" in header
    runs = json.loads(fourche(*command, "--json").stdout)["runs"]
    assert [row.split()[1:3] for row in rows] == [[r["policy"], f"{r['lost_s']:.1f}"] for r in runs]
    assert {"alternation", "first_come", "feedback"} <= {run["policy"] for run in runs}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["serve", "--host", "192.0.2.1"], "loopback only"),
        (["serve", "--port", 0, "--redis-url", "nonsense"], "--redis-url: "),
        (["replay", "absent.csv", "--line", "absent.json"], "absent.json: cannot be read"),
        (["simulate", "--scenario", "flood"], "one of calm, incident"),
        (["simulate", "--trains", 500], "a line that holds 138; use fewer trains"),
    ],
)
def test_mistakes_get_a_message_and_no_traceback(arguments, message):
    result = fourche(*arguments)
    assert result.returncode == 1
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_a_port_in_use_and_an_absent_store_are_named(service, tmp_path):
    assert (
        "choose another --port" in fourche("serve", FOURCHE_PORT=service.url.split(":")[2]).stderr
    )
    absent = f"unix://{tmp_path}/absent.sock"
    assert "start Redis" in fourche("serve", "--port", 0, "--redis-url", absent).stderr
