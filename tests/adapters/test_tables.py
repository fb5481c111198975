"""Tables as people save them."""

import json
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pyarrow
import pytest
from openpyxl import Workbook
from pyarrow import parquet

from adapters.files.conventions import Conventions, UnsettledError
from adapters.files.demand import read_demand
from adapters.files.events import read_events
from adapters.files.lines import read_line
from control.analysis.day_plan import day_plan
from schemas import Line
from schemas.analysis import PlanRequest
from schemas.errors import InputError
from schemas.layout import Layout
from tests.support.lines import shared
from tests.support.processes import fourche

CASES = Path(__file__).parent / "cases/files"
LINE = read_line(CASES / "line.json")
LAYOUT = Layout(LINE)
NEW_YORK = ZoneInfo("America/New_York")


def saved(tmp_path, text, name="table.csv"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


def times(path, **conventions):
    recording = read_events(path, LAYOUT, Conventions(**conventions))
    assert recording.refused == []
    return [f"{each.time.astimezone(LAYOUT.zone):%d/%m %H:%M:%S}" for each in recording.events]


def with_times(tmp_path, *rows, header="time"):
    text = "".join(f"{row};T1;b-n;arrival\n" for row in rows)
    return saved(tmp_path, f"{header};train;node;type\n{text}")


def runs(path, **conventions):
    line = read_line(path, Conventions(**conventions))
    return [each.run_s for part in line.parts for each in part]


def with_runs(tmp_path, *cells, header="run_s"):
    rows = (
        f"{part};{n};{cell};20;30\n"
        for n, (part, cell) in enumerate(zip("0012", cells, strict=True))
    )
    return saved(tmp_path, f"part;node;{header};dwell_s;separation_s\n{''.join(rows)}")


@pytest.mark.parametrize("path", sorted(CASES.glob("events-*")), ids=lambda path: path.stem)
def test_each_case_gives_the_same_stop(path):
    expected = {
        "events-pm": ["23/03 19:15:03", "23/03 19:15:25"],
        "events-past-24h": ["22/03 23:59:50", "23/03 00:00:10"],
    }.get(path.stem, ["23/03 07:15:03", "23/03 07:15:25"])
    events = read_events(path, LAYOUT).events
    assert [(e.type, e.train, e.node) for e in events] == [
        (kind, "T1", "b-n") for kind in ("arrival", "departure")
    ]
    assert times(path) == expected


@pytest.mark.parametrize(
    "text",
    [
        "23.03.2026 07.15.03",
        "23-Mar-26 07:15:03",
        "Monday, March 23rd, 2026 7:15:03 a.m.",
        "lun. 23 mars 2026 07h15:03",
        "23. März 2026, 07:15:03",
        "Mon Mar 23 07:15:03 CET 2026",
        "Mon, 23 Mar 2026 06:15:03 GMT",
        "07:15:03 23/03/2026",
        "3/23/26 7:15:03\u202fAM",
        "2026-03-23T01:15:03-05:00",
        "2026/3/23 6:15:03,2 UTC",
        "2026-03-23 08:15:03 +0200",
        "20260323T061503Z",
        "20260323071503",
        "2026-03-22 31:15:03",
        "1774246503000",
        "1774246503.4",
    ],
)
def test_a_time_in_any_usual_form(tmp_path, text):
    assert times(with_times(tmp_path, text)) == ["23/03 07:15:03"]


def test_one_date_settles_the_order_of_all(tmp_path):
    notes = []
    path = with_times(tmp_path, "02/03/2026 07:00", "13/03/2026 07:00")
    assert times(path, tell=notes.append) == ["02/03 07:00:00", "13/03 07:00:00"]
    assert notes == [f"{path}: dates are read day first, as '13/03/2026' shows."]


@pytest.mark.parametrize(
    ("header", "rows", "option", "conventions", "last"),
    [
        ("time", ["02/03/2026 07:00"], "--dates month-first", {"dates": "month-first"}, "03/02 07"),
        ("time", ["23/03/26 07:00"], "--dates year-first", {"dates": "day-first"}, "23/03 07"),
        ("time", ["07:00"], "--date 2026", {"day": date(2026, 3, 2)}, "02/03 07"),
        ("time", ["46104.5"], "--times spreadsheet", {"times": "spreadsheet"}, "23/03 12"),
        ("date;time", ["20260323;36000"], "--times seconds", {"times": "seconds"}, "23/03 10"),
        ("service_date;time", ["20260323;0:10"], "--day-starts", {"day_starts_s": 9e3}, "24/03"),
        ("time", ["2026-03-23 07:00 EDT"], "--timezone", {"zone": NEW_YORK}, "23/03 12"),
        ("when", ["2026-03-23 07:00"], "--column time=", {"columns": {"time": "When"}}, "23/03 07"),
    ],
)  # fmt: skip
def test_a_doubt_is_refused_with_the_option_that_settles_it(
    tmp_path, header, rows, option, conventions, last
):
    path = with_times(tmp_path, *rows, header=header)
    with pytest.raises(UnsettledError, match=option):
        times(path)
    assert times(path, **conventions)[-1].startswith(last)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["13/03/2026 07:00", "03/14/2026 07:00"], "dates in different orders"),
        (["1.77425E+12"], "a spreadsheet has rounded"),
        (["23 March 07:00"], "not a date with a year"),
        (["2026-03-23"], "is not a time"),
        (["2026-03-23 13:00 PM"], "an hour that no clock shows"),
    ],
)
def test_a_time_that_cannot_be_known_is_refused(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        times(with_times(tmp_path, *rows))


def test_the_trains_show_whether_a_date_changes_at_midnight(tmp_path):
    for second_date in ("2026-03-23", "2026-03-24"):
        rows = "2026-03-23;23:59", f"{second_date};00:01"
        path = with_times(tmp_path, *rows, header="service_date;time")
        assert times(path) == ["23/03 23:59:00", "24/03 00:01:00"]
    path = saved(tmp_path, "date,train,stop,arr,dep\n2026-03-23,T1,b-n,23:59:50,00:00:10")
    assert times(path) == ["23/03 23:59:50", "24/03 00:00:10"]


def test_tides_stop_visits_and_what_is_left_out_of_them(tmp_path):
    path = saved(
        tmp_path,
        "service_date,trip_id_performed,vehicle_id,stop_id,schedule_arrival_time,"
        "actual_arrival_time,actual_departure_time,boarding_1\n"
        "2026-03-23,x1,T1,a-n,2026-03-23T06:00:00Z,,2026-03-23T06:13:30Z,9\n"
        "2026-03-23,x1,T1,b-n,2026-03-23T06:00:00Z,2026-03-23T06:15:03Z,NA,4\n"
        "2026-03-23,x1,T1,j-n,2026-03-23T06:00:00Z,,,\n",
    )
    result = fourche("replay", path, "--line", CASES / "line.json", "--json")
    assert json.loads(result.stdout)["accepted"] == 2
    assert "left out 'schedule_arrival_time', 'boarding_1'." in result.stderr
    assert "rows with no time, and so no event: 1." in result.stderr
    assert {each.trip for each in read_events(path, LAYOUT).events} == {"x1"}


def test_parquet_a_workbook_and_json_with_other_names(tmp_path):
    at = datetime(2026, 3, 23, 6, 15, 3, tzinfo=UTC)
    row = {"VehicleID": 12, "StopID": "b-n", "Event": "ARR"}
    stamps = pyarrow.array([at], pyarrow.timestamp("ns", "UTC"))
    table = pyarrow.Table.from_pylist([row]).append_column("timestamp", stamps)
    parquet.write_table(table, tmp_path / "day.parquet")
    book = Workbook()
    book.active.append([*row, "Date", "Time (UTC)"])
    book.active.append([*row.values(), at.date(), at.time()])
    book.save(tmp_path / "day.xlsx")
    saved(tmp_path, json.dumps([row | {"ts": at.timestamp() * 1000}]), "day.json")
    for path in tmp_path.iterdir():
        [event] = read_events(path, LAYOUT).events
        assert (event.time, event.type, event.train) == (at, "arrival", "12")


def test_a_lamp_export_is_read_as_it_is():
    layout = Layout(read_line(shared("lines/boston-red.json")))
    recording = read_events(shared("data/red-line-2024-02-07.lamp.csv.gz"), layout)
    at_andrew = [
        (each.type, each.time.timestamp())
        for each in recording.events
        if (each.train, each.node) == ("R-547AA5B8", "70084")
    ]
    assert at_andrew[:2] == [("arrival", 1707302571), ("departure", 1707302589)]
    assert (len(recording.events), recording.refused) == (6106, [])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("line-minute-marks.csv", [90, 120, 65, 90]),
        ("line-mmss.csv", [90, 120, 65, 90]),
        ("line-duration-cells.xlsx", [90] * 4),
    ],
)
def test_durations_as_planners_write_them(name, expected):
    assert runs(CASES / name) == expected


def test_durations_with_units(tmp_path):
    assert runs(with_runs(tmp_path, "1 min 30 s", "2′05″", "45s", "PT1M")) == [90, 125, 45, 60]
    assert runs(with_runs(tmp_path, "1,5", 2, 1, 3, header="Run (min)")) == [90, 120, 60, 180]


@pytest.mark.parametrize(
    ("cells", "form"),
    [(["01:30:00"] * 4, "m:ss"), (["0.001041667"] * 4, "days"), (["0:01", "0:02"] * 2, "h:mm")],
)
def test_a_duration_that_a_spreadsheet_has_changed_is_not_guessed(tmp_path, cells, form):
    path = with_runs(tmp_path, *cells)
    with pytest.raises(UnsettledError, match=f"--durations {form}"):
        runs(path)
    assert sum(runs(path, durations=form)) == 360


def test_a_workbooks_duration_is_what_its_cell_shows(tmp_path):
    book = Workbook()
    book.active.append(["part", "node", "run", "dwell", "separation"])
    for number, part in enumerate("0012"):
        book.active.append([part, number, time(1, 30), timedelta(seconds=20), 30])
        book.active.cell(number + 2, 3).number_format = "h:mm"
    book.save(tmp_path / "line.xlsx")
    assert runs(tmp_path / "line.xlsx") == [90] * 4


def test_a_terminus_column_is_read_and_an_unknown_one_is_named(tmp_path):
    text = (CASES / "line-terminus-column.csv").read_text()
    assert len(Layout(read_line(CASES / "line-terminus-column.csv")).terminals) == 3
    path = saved(tmp_path, text.replace("terminus", "End of line"))
    assert "left out 'End of line'" in fourche("convert", path).stderr
    result = fourche("convert", path, "--column", "terminal=end of line")
    assert len(Layout(Line.model_validate_json(result.stdout)).terminals) == 3


@pytest.mark.parametrize(
    ("name", "hours", "loads"),
    [
        ("demand-inclusive-end", ("07:00", "07:15"), (1200, 0)),
        ("demand-count-column", ("07:00", "09:00"), (600, 300)),
        ("demand-thousands", ("07:00", "09:00"), (1200 / 2, 1050.5 / 2)),
        ("demand-past-24h", ("23:00", "01:00"), (600, 0)),
    ],
)
def test_demand_as_planners_write_it(name, hours, loads):
    periods = read_demand(CASES / f"{name}.csv", LAYOUT, {})
    [period] = day_plan(PlanRequest(line=LINE, periods=periods)).periods
    per_hour = {each.node: each.load_per_hour for each in period.platforms}
    assert (period.start, period.end) == hours
    assert (per_hour["w-n"], per_hour["e-n"]) == pytest.approx(loads, abs=0.1)


def test_a_count_under_an_unknown_header_is_not_taken_for_a_matrix(tmp_path):
    path = saved(tmp_path, "origin,destination,n,start,end\nA,X,1200,07:00,09:00")
    with pytest.raises(UnsettledError, match="--column passengers=HEADER"):
        read_demand(path, LAYOUT, {})


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time", "23-MAR-26 07.15.03.000000 PM"),
        ("time", "Mar 23 2026  7:15:03:000PM"),
        ("date;time;AM/PM", "03/23/2026;07:15:03;PM"),
        ("time;timezone", "2026-03-23 18:15:03;UTC"),
        ("service_date;time", "2026-03-23;1899-12-30 19:15:03"),
    ],
)
def test_a_databases_export(tmp_path, header, row):
    assert times(with_times(tmp_path, row, header=header)) == ["23/03 19:15:03"]


def test_placeholders_are_no_times_and_no_trains(tmp_path):
    text = "date,train,trip,node,arrival,departure\n2026-03-23,NULL,x1,a-n,00:00:00,07:00:30"
    [event] = read_events(saved(tmp_path, text), LAYOUT).events
    assert (event.type, event.train) == ("departure", "x1")


def test_a_clock_of_twelve_hours_with_no_half_is_refused(tmp_path):
    with pytest.raises(InputError, match="with no AM or PM"):
        times(with_times(tmp_path, "2026-03-23 12:55", "2026-03-23 1:05"))
    path = saved(tmp_path, "from,to,trips,start,end\nA,X,1,12:00,1:00")
    with pytest.raises(InputError, match="may end in the afternoon"):
        read_demand(path, LAYOUT, {})


@pytest.mark.parametrize(
    ("column", "cells", "expected"),
    [
        ("hour", [7, 9], [("07:00", "08:00"), ("09:00", "10:00")]),
        ("time", ["7:00", "7:15"], [("07:00", "07:15"), ("07:15", "07:30")]),
        ("period", ["0700-0715", "11:00-1:00 PM"], [("07:00", "07:15"), ("11:00", "13:00")]),
    ],
)
def test_a_periods_hours_with_no_end_column(tmp_path, column, cells, expected):
    path = saved(tmp_path, f"from,to,trips,{column}" + "".join(f"\nA,X,1,{c}" for c in cells))
    assert [(each.start, each.end) for each in read_demand(path, LAYOUT, {})] == expected


def test_a_line_table_with_minutes_point_seconds_totals_and_its_own_order(tmp_path):
    rows = ["2,trunk,j,2.05", "1,trunk,a,1.2", "3,trunk,Subtotal,3.25", "1,1,w,1", "1,2,e,0.45"]
    text = "seq,part,node,Run (min.sec),dwell,separation" + "".join(f"\n{r},20,30" for r in rows)
    assert runs(saved(tmp_path, text)) == [80, 125, 60, 45]
