import csv
import json
import xml.etree.ElementTree as ET

from pytest import approx

from tests.support.lines import ROOT, shared, small_y, straight
from tests.support.processes import fourche


def texts(path):
    return " ".join(ET.parse(path).getroot().itertext())


def test_analyse_gives_capacity_and_one_steady_state():
    assert "38.9 trains an hour, first reached with 55 trains" in fourche("analyse").stdout
    assert (
        "With 34 trains and a balance of 1: phase I-b" in fourche("analyse", "--trains", 34).stdout
    )


def test_the_red_lines_weekday_plan_and_its_pictures(tmp_path):
    ridership = shared("data/red-line-ridership.csv")
    command = [
        "plan",
        ridership,
        "--line",
        shared("lines/boston-red.json"),
        "--train-capacity",
        1000,
    ]
    command += [
        "--periods",
        ROOT / "docs/examples/mbta-periods.csv",
        "--where",
        "day_type_name=weekday",
    ]
    assert "--where season=" in fourche(*command).stderr
    command += ["--where", "season=Fall 2019"]
    plan = json.loads(fourche(*command, "--json", "--picture", tmp_path / "day.svg").stdout)
    periods = {each["name"]: each for each in plan["periods"]}
    assert len(periods) == 9
    assert (
        periods["AM_PEAK"]["trains"]
        > periods["MIDDAY_BASE"]["trains"]
        >= periods["NIGHT"]["trains"]
    )

    # The file's own loads, which the plan does not read.
    with ridership.open(encoding="utf-8-sig") as file:
        rows = [
            r
            for r in csv.DictReader(file)
            if (r["season"], r["time_period_name"]) == ("Fall 2019", "AM_PEAK")
        ]
    busiest = max(each["load_per_hour"] for each in periods["AM_PEAK"]["platforms"])
    assert 2 * busiest == approx(max(int(row["average_flow"]) for row in rows), rel=0.01)

    assert "needed for the load" in texts(tmp_path / "day.svg")
    (tmp_path / "peak.json").write_text(fourche(*command, "--line-for", "am_peak").stdout)
    for what in ("demand", "margin"):
        fourche("plot", what, tmp_path / f"{what}.svg", "--line", tmp_path / "peak.json")
        assert what in texts(tmp_path / f"{what}.svg")


def test_names_stay_text_in_pictures(tmp_path):
    (tmp_path / "y.json").write_text(small_y(name="<b>$x^$").model_dump_json())
    (tmp_path / "s.json").write_text('{"trains": 5, "duration_s": 900}')
    line = ["--line", tmp_path / "y.json"]
    fourche("plot", "phases", tmp_path / "p.svg", *line, "--trains", 5)
    assert "<b>$x^$" in texts(tmp_path / "p.svg")
    fourche("simulate", *line, "--scenario", tmp_path / "s.json", "--picture", tmp_path / "t.png")
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")
    assert ".svg or .png" in fourche("plot", "phases", tmp_path / "p.gif").stderr


def on_a_straight_line(tmp_path, command, counts, *options, **fields):
    (tmp_path / "line.json").write_text(straight(train_capacity=600, **fields).model_dump_json())
    (tmp_path / "counts.csv").write_text(f"period,stop,direction,boardings,alightings\n{counts}")
    done = fourche(*command, tmp_path / "counts.csv", "--line", tmp_path / "line.json", *options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_plan_takes_counts_from_either_end_and_the_lines_own_margin(tmp_path):
    for first, last in ("AD", "EB"):
        counts = f"0700-0900,{first},x,3000,0\n0700-0900,C,x,1000,0\n0700-0900,{last},x,0,4000"
        margin = {"run_margin_s": 20}
        plan = on_a_straight_line(tmp_path, ["plan"], counts, "--json", regulation=margin)
        [period] = json.loads(plan)["periods"]
        busiest = "D-out" if first == "A" else "B-in"
        assert (period["busiest_node"], period["load_per_hour"]) == (busiest, 2000)
        assert period["margin_capacity_per_hour"] > 0


def test_a_table_of_demand_does_not_switch_on_dwell_advice(tmp_path):
    (tmp_path / "s.json").write_text('{"trains": 3, "duration_s": 1500, "dwell_noise_s": 30}')
    options = ["--scenario", tmp_path / "s.json", "--policy", "first_come", "--json"]
    counts = "07:00–08:00,A,x,100,0\n07:00–08:00,B,x,9000,0\n07:00–08:00,C,x,0,9100"
    command = ["simulate", "--during", "07:00-08:00", "--train-capacity", 9000, "--demand"]
    without, advised = (
        json.loads(on_a_straight_line(tmp_path, command, counts, *options, **fields))["runs"]
        for fields in ({}, {"regulation": {}})
    )
    assert without != advised


def test_analyse_gives_a_row_for_each_phase_of_a_loop(tmp_path):
    written = straight().model_dump()
    written["trunk"][0]["run_s"] = 200
    (tmp_path / "line.json").write_text(json.dumps(written))
    rows = fourche("analyse", "--line", tmp_path / "line.json").stdout.splitlines()[-2:]
    assert [row.split()[3] for row in rows] == ["free-flow", "capacity"]
