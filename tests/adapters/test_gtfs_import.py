import pytest
from adapters.gtfs.schedule import read_schedule
from pytest import approx

from adapters.gtfs.importer import Assumptions, import_line
from adapters.gtfs.shape import find_y
from adapters.simulator.comparison import Trial
from adapters.simulator.scenario import Scenario
from schemas.errors import InputError
from tests.support.lines import shared


def both_ways(*routes, times=10):
    return [list(way) for route in routes for way in (route, route[::-1])] * times


def stations(line):
    trunk, *branches = ({each.name for each in part if each.name} for part in line.parts)
    return len(trunk), *(len(branch - trunk) for branch in branches)


def test_line_13_imports_and_runs():
    line, notes = import_line(
        read_schedule(shared("data/paris-13-gtfs-2019.zip"), "13"), Assumptions()
    )
    assert stations(line) == (18, 6, 8)
    assert any("serves two nodes" in note for note in notes)
    score = Trial(line, "calm", Scenario(duration_s=1800, settle_s=400), "feedback", 1).run()
    assert 20 < score.trains_per_hour < 30


def test_a_folder_with_platforms_dwells_and_a_night_trip(tmp_path):
    rows = []
    for trip, (stops, side) in enumerate(
        [("ABCD", "n"), ("DCBA", "s"), ("ABCEF", "n"), ("FECBA", "s")]
    ):
        for n, stop in enumerate(stops):
            rows.insert(0, f"{trip},{stop}{side},{10 * n},25:{2 * n:02}:00,25:{2 * n:02}:30")
    tables = {
        "agency": ["agency_timezone", "Europe/Oslo"],
        "routes": ["route_id,route_long_name", "r,Blue"],
        "trips": ["route_id,trip_id", *(f"r,{n}" for n in range(4))],
        "stops": ["stop_id,stop_name,parent_station"]
        + [f"{s}{side},{s} {side},{s * bool(side)}" for s in "ABCDEF" for side in ("", "n", "s")],
        "stop_times": ["trip_id,stop_id,stop_sequence,arrival_time,departure_time", *rows],
    }
    for name, lines in tables.items():
        (tmp_path / f"{name}.txt").write_text("\r\n".join(lines), encoding="utf-8-sig")
    line, _ = import_line(read_schedule(tmp_path, "blue"), Assumptions(block_s=0))
    assert [[each.node for each in part] for part in line.parts] == [
        ["Bs", "As", "Bn", "Cn"],
        ["Dn", "Cs"],
        ["En", "Fn", "Es", "Cs-2"],
    ]
    assert (line.trunk[0].run_s, line.trunk[0].dwell_s, line.trunk[1].aliases) == (90, 30, ["An"])
    with pytest.raises(InputError, match="no route 'Red'; the feed has Blue"):
        read_schedule(tmp_path, "Red")


def test_expresses_short_turns_and_depot_runs_do_not_hide_the_y():
    y = find_y(both_ways("ABCDE", "ABCFGH", "ACFH", "BCD") + both_ways("BZ", times=1)[:1])
    assert (y.trunk, y.branches) == (list("CBA"), (list("CDE"), list("CFGH")))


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


def test_the_limits_suit_the_timetables_headway():
    schedule = read_schedule(shared("data/paris-13-gtfs-2019.zip"), "13")
    line, notes = import_line(schedule, Assumptions())
    [note] = [each for each in notes if "usual headway" in each]
    headway_s = int(note.split()[5])
    assert 100 <= headway_s <= 240
    assert line.limits.max_terminal_hold_s == approx(2 * headway_s, abs=8)
