import csv
import io

import pytest
from openpyxl import Workbook
from pytest import approx

from adapters.calibration import calibrate
from adapters.files.demand import read_demand
from adapters.files.lines import as_json, as_table, read_line
from control.analysis.day_plan import day_plan
from schemas.analysis import PlanRequest
from schemas.errors import InputError
from schemas.layout import Layout
from tests.support.feeds import simulated
from tests.support.lines import LINE_13, small_y

PEAK = {"peak": ("07:00", "08:00")}
DEMANDS = {
    "trips": "origin,destination,passengers\nBrochant,Liège,900\nLiège,Guy Môquet,500.5\n",
    "matrix": "Monday\n;Brochant;Liège;Guy Môquet;Note\nBrochant;-;900;0;ok\n"
    "Liège;;-;500,5\nTotal;;900",
    "by node": "stop,ons,offs,start,end\n"
    + "".join(
        f"{row},7:00,8:00 AM\n"
        for row in ("brochant-s,900,0", "liege-s,0,900", "liege-n,500.5,0", "guy-moquet-n,0,500.5")
    ),
}


def saved(tmp_path, name, text):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


def platforms(path):
    periods = read_demand(path, Layout(LINE_13), PEAK)
    return day_plan(PlanRequest(line=LINE_13, periods=periods)).periods[0].platforms


@pytest.mark.parametrize("form", DEMANDS)
def test_each_form_of_demand_gives_the_same_loads(tmp_path, form):
    loads = {
        each.node: each.load_per_hour for each in platforms(saved(tmp_path, "d.csv", DEMANDS[form]))
    }
    assert (loads["liege-s"], loads["guy-moquet-n"], loads["varenne-s"]) == (900, 500.5, 0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DEMANDS["trips"] + "Opéra,Liège,1", "row 4: 'Opéra' is not a station"),
        (DEMANDS["trips"] + "Varenne,Liège,", "row 4: passengers: needs a number"),
        ("day,from,to,trips\nmon,Liège,Varenne,1\ntue,Liège,Varenne,2", "--where day='tue'"),
        ("period,from,to,trips\nlate,Liège,Varenne,1", "hours of period 'late' are not known"),
        ("stop,ons,offs\nLiège,1,2", "the direction at 'Liège' is not known"),
        ("a,b\n1,2", "not a demand table"),
    ],
)
def test_unclear_demand_is_refused_with_its_place(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        platforms(saved(tmp_path, "d.csv", text))


def test_a_line_survives_json_csv_and_xlsx(tmp_path):
    changes = [{"name": "=SUM(A1)"}, {"name": "-x"}, *[{}] * 12]
    line = small_y().with_segments(changes)
    text = as_table(line)
    assert "'=SUM(A1)" in text
    book = Workbook()
    book.active.append(["Segments of the line"])
    for row in csv.reader(io.StringIO(text)):
        book.active.append([float(c) if c[:1].isdigit() else c.lstrip("'") or None for c in row])
    book.active["C3"].data_type = "s"
    book.save(tmp_path / "y.xlsx")
    for path in (
        saved(tmp_path, "y.csv", text),
        tmp_path / "y.xlsx",
        saved(tmp_path, "y.json", as_json(line)),
    ):
        read = read_line(path)
        assert (read.trunk, read.branches) == (line.trunk, line.branches)


def test_yaml_values_are_read_as_their_fields_need(tmp_path):
    text = """
trunk:
  - &usual {node: NO, run_s: 010, dwell_s: 20, separation_s: 30, terminal: yes, name: ~}
branches:
  - segments: [{<<: *usual, node: 007}]
  - segments: [{<<: *usual, node: 1.10}]
"""
    line = read_line(saved(tmp_path, "y.yaml", text))
    segments = [(s.node, s.run_s, s.terminal, s.name) for part in line.parts for s in part]
    assert segments == [(node, 10, True, None) for node in ("NO", "007", "1.10")]


def test_calibration_recovers_the_times_that_trains_ran():
    rough = LINE_13.with_segments(
        [
            {"run_s": s.run_s * 0.8, "dwell_s": s.dwell_s and 30}
            for part in LINE_13.parts
            for s in part
        ]
    )
    fitted, unfitted, _ = calibrate(rough, simulated(duration_s=3000, dwell_noise_s=0))
    assert unfitted == []
    assert Layout(fitted).nominal.cycle_s == pytest.approx(5052, rel=0.003)


def test_calibration_writes_limits_that_suit_the_headway_and_keeps_those_that_are_given():
    events = simulated(small_y(), trains=3, duration_s=6000, dwell_noise_s=0)
    fitted, _, headway_s = calibrate(small_y(), events)
    assert headway_s == approx(333, abs=35)
    assert fitted.limits.max_terminal_hold_s == approx(2 * headway_s, abs=8)
    assert fitted.limits.max_convergence_hold_s == approx(headway_s / 5, abs=8)
    own = calibrate(small_y(limits={"max_terminal_hold_s": 30}), events).line
    assert own.limits.max_terminal_hold_s == 30
