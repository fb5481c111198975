import shutil
import zipfile
from collections import Counter
from pathlib import Path

import pytest
from pytest import approx

from adapters.gtfs.importer import Choice, import_line
from adapters.gtfs.segments import Assumptions
from adapters.gtfs.shape import find_y
from adapters.simulator.comparison import Trial
from adapters.simulator.scenario import Scenario
from schemas import Line
from schemas.errors import InputError
from tests.support.lines import shared
from tests.support.processes import fourche

CASES = Path(__file__).parent / "cases/gtfs"
PLAIN_Y = [
    ["Birch", "Alder", "Birch", "Cross"],
    ["Dale", "Elm", "Dale", "Cross"],
    ["Fern", "Gorse", "Holly", "Gorse", "Fern", "Cross"],
]


def both_ways(*routes, times=10):
    return Counter({tuple(way): times for route in routes for way in (route, route[::-1])})


def stations(line):
    trunk, *branches = ({each.name for each in part if each.name} for part in line.parts)
    return len(trunk), *(len(branch - trunk) for branch in branches)


def imported(feed, *routes, **choice):
    folder = feed if isinstance(feed, Path) else next(CASES.glob(f"{feed}-*"))
    line, notes, _ = import_line(folder, Choice(routes or ["Y"], **choice), Assumptions(block_s=0))
    return line, "\n".join(notes)


def names(line):
    return [[each.name for each in part] for part in line.parts]


def times(line):
    return {(s.run_s, None if s.terminal else s.dwell_s) for part in line.parts for s in part}


def changed(tmp_path, case="s00", **additions):
    """A copy of a case, with rows added to its files."""
    folder = Path(shutil.copytree(next(CASES.glob(f"{case}-*")), tmp_path / "feed"))
    for name, rows in additions.items():
        with (folder / f"{name}.txt").open("ab") as file:
            file.write(rows if isinstance(rows, bytes) else rows.encode())
    return folder


def trip(name, stops, link_s=120):
    return "".join(
        f"{name},{n},{stop},{9}:{n * link_s // 60:02}:00,9:{n * link_s // 60:02}:20\n"
        for n, stop in enumerate(stops.split())
    )


@pytest.mark.parametrize(
    ("case", "note"),
    [
        ("s00", "Branch 2, 12 min out and back: Fern – Gorse – Holly"),
        ("s02", "is an alias of each: birch, dale, cross, gorse, fern"),
        ("s04", "Found a trunk of 3 stations from Alder to Cross"),
        ("s05", "Interpolated the blank times at Birch"),
        ("s06", "usual headway is 150 s"),
        ("s08", "means over 5 trips"),
        ("s10", "as aliases: alder-track1, alder-track2"),
        ("s11", "Left out, as few trips call there or none comes back: Halt"),
        ("s12", "Trunk, 8 min out and back: Alder – Birch – Cross"),
        ("s15", "comes back: Dale forecourt, Elm forecourt"),
        ("s17", "Found a trunk of 3 stations from Alder to Cross"),
    ],
)
def test_a_feeds_habit_does_not_change_the_line(case, note):
    line, notes = imported(case)
    assert (names(line), times(line)) == (PLAIN_Y, {(100, 20), (100, None)})
    assert line.timezone == "Europe/Paris"
    assert note in notes


def test_two_routes_make_one_line_and_one_alone_points_to_the_other():
    feed = next(CASES.glob("s01-*"))
    result = fourche("import-gtfs", feed, "--route", "West", "--route", "East", "--block-s", 0)
    assert names(Line.model_validate_json(result.stdout)) == PLAIN_Y
    alone, neither = (fourche("import-gtfs", feed, *more) for more in (["--route", "West"], []))
    assert not Line.model_validate_json(alone.stdout).branches
    assert (neither.returncode, neither.stdout) == (1, "")
    for result in (alone, neither):
        assert "--route West --route East: 3 + 2 + 3 stations, from Alder by Cross" in result.stderr


def test_two_stations_of_one_name_stay_apart():
    line, notes = imported("s03")
    assert names(line)[1:] == [
        ["Market", "Elm", "Market", "Cross"],
        ["Fern", "Market", "Holly", "Market", "Fern", "Cross"],
    ]
    assert "two stations are called Market" in notes


def test_a_passing_point_has_no_dwell():
    line, _ = imported("s13")
    assert [(s.run_s, s.dwell_s) for s in line.trunk if s.name == "Birch"] == [(120, 0)] * 2


def test_a_platform_of_another_route_is_no_alias(tmp_path):
    feed = changed(
        tmp_path,
        "s10",
        routes="r9,Other,1\n",
        trips="r9,all,other\n",
        stop_times=trip("other", "alder-track2"),
    )
    assert imported(feed)[0].trunk[1].aliases == ["alder-o", "alder", "alder-track1"]


@pytest.mark.parametrize(
    "additions",
    [
        {"stop_times": trip("odd", "alder-o birch-o cross-o", link_s=1500)},
        {"stop_times": trip("odd", "alder-o birch-o cross-o", link_s=0)},
        {"stop_times": trip("odd", "alder-o dale-o elm-o")},
        {"stop_times": "odd,1,alder-o,soon,\nodd,x,birch-o,9:00:00,\nodd,3,gone,9:01:00,\n"},
        {"stops": b'bus1,"Caf\xe9 du Nord,0,\nbus2,"Two\nlines",0,\nbus3,Last,0,\n'},
    ],
    ids=["slow", "instant", "express", "unreadable", "quotes and code page"],
)
def test_an_odd_trip_or_cell_spoils_nothing(tmp_path, additions):
    line, _ = imported(changed(tmp_path, trips="r1,all,odd\n", **additions))
    assert (names(line), times(line)) == (PLAIN_Y, {(100, 20), (100, None)})


def test_a_day_or_a_stop_leaves_trips_out(tmp_path):
    feed = changed(
        tmp_path,
        calendar="fair,1,1,1,1,1,0,0,20260101,20271231\n",
        stops="fair,Fairground,0,\n",
        trips="r1,fair,to\nr1,fair,fro\n",
        stop_times=trip("to", "alder-o birch-o fair") + trip("fro", "fair birch-i alder-i"),
    )
    with pytest.raises(InputError, match=r"a tree with 4 ends .*--day or --without-stop"):
        imported(feed)
    for choice in ({"day": "2026-03-07"}, {"day": "Sunday"}, {"without": ["fairground"]}):
        assert names(imported(feed, **choice)[0]) == PLAIN_Y
    with pytest.raises(InputError, match="give --day a date from 2026-01-01 to 2027-12-31"):
        imported(feed, day="2031-01-01")


def test_a_zipped_folder_in_another_encoding(tmp_path):
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
        for path in next(CASES.glob("s00-*")).iterdir():
            text = path.read_text().replace("\n", "\r\n")
            archive.writestr(f"gtfs/{path.name}", text.encode("utf-16"))
    assert names(imported(tmp_path / "feed.zip", "r1")[0]) == PLAIN_Y
    with pytest.raises(InputError, match="no route 'Red'; the feed has Y"):
        imported(tmp_path / "feed.zip", "Red")


@pytest.mark.parametrize(
    ("feed", "routes", "sizes"),
    [
        ("los-angeles-gtfs-2023.zip", ["802", "805"], (6, 2, 8)),
        ("washington-gtfs.zip", ["GREEN", "YELLOW"], (13, 8, 9)),
        ("bart-gtfs.zip", ["5", "11"], (15, 3, 5)),
    ],
)
def test_a_published_feed_imports_as_it_is(feed, routes, sizes):
    assert stations(imported(shared(f"data/{feed}"), *routes)[0]) == sizes


def test_line_13_imports_with_limits_that_suit_it_and_runs():
    feed = shared("data/paris-13-gtfs-2019.zip")
    line, notes, _ = import_line(feed, Choice(["13"]), Assumptions())
    assert stations(line) == (18, 6, 8)
    assert any("serves two nodes" in note for note in notes)
    [headway_s] = [int(each.split()[5]) for each in notes if "usual headway" in each]
    assert 100 <= headway_s <= 240
    assert line.limits.max_terminal_hold_s == approx(2 * headway_s, abs=8)
    score = Trial(line, "calm", Scenario(duration_s=1800, settle_s=400), "feedback", 1).run()
    assert 20 < score.trains_per_hour < 30


def test_expresses_short_turns_and_depot_runs_do_not_hide_the_y():
    y = find_y(both_ways("ABCDE", "ABCFGH", "ACFH", "BCD") + Counter([("B", "Z")]))
    assert (y.trunk, y.branches) == (list("CBA"), (list("CDE"), list("CFGH")))


def test_trips_that_skip_alternate_stations_make_one_line():
    y = find_y(both_ways("ABDJK", "ACDJLM") + both_ways("ABCDJK", times=3))
    assert (y.trunk, y.branches) == (list("JDCBA"), (list("JK"), list("JLM")))


@pytest.mark.parametrize(
    ("routes", "shape"),
    [
        (["ABCD"], "a straight line with no junction, from A to D"),
        (["ABCDA"], "a ring"),
        (["ABCD", "ABCE", "FBCD"], "a tree with 4 ends"),
        (["AB", "CD"], "2 separate pieces"),
        (["ABC", "ABD", "CBD"], "trains run between all three"),
        (["ABC", "BD"], "one is only a shuttle"),
    ],
)
def test_another_shape_is_named(routes, shape):
    with pytest.raises(InputError, match=shape):
        find_y(both_ways(*routes))


def test_the_terminal_is_where_nearly_all_trains_turn():
    y = find_y(both_ways("ABCD", "ABCEF") + both_ways("ZABCD", times=3))
    assert y.trunk == list("CBA")
