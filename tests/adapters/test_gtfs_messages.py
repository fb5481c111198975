"""What GTFS-Realtime messages give."""

import json
from functools import cache, partial
from pathlib import Path

import pytest
from google.protobuf import text_format
from google.transit.gtfs_realtime_pb2 import FeedMessage

from adapters import LocalLink
from adapters.gtfs.importer import Choice, import_line
from adapters.gtfs.realtime.feed import Feed
from adapters.gtfs.realtime.scope import Scope
from adapters.gtfs.routes import read_routes
from adapters.gtfs.segments import Assumptions
from adapters.gtfs.timetable import read_timetable
from benchmarks import published
from schemas.layout import Layout
from tests.support.lines import shared
from tests.support.processes import fourche

CASES = Path(__file__).parent / "cases/gtfs"
NOW = 1_772_434_800  # 08:00 in Paris.
TWO_STOPS = "+alder-o 0, -alder-o 30, +birch-o 120, -birch-o 150"


def folder(case):
    return next(CASES.glob(f"{case}-*"))


def messages(case):
    return [text_format.Parse(p.read_text(), FeedMessage()) for p in sorted(folder(case).iterdir())]


@cache
def imported(case):
    return import_line(folder(case), Choice(["Y"]), Assumptions())


def events(case, scope=None):
    feed = Feed(scope or Scope())
    given = messages(case) if isinstance(case, str) else case
    return [event for each in given for event in feed.read(each).events]


def brief(found):
    signs = {"arrival": "+", "departure": "-", "withdrawal": "gone"}
    return ", ".join(
        f"{signs[e.type]}{e.node or ''} {e.time.timestamp() - NOW:.0f}"
        for e in found
        if e.type in signs
    )


def beats(found):
    return [e.time.timestamp() - NOW for e in found if e.type == "heartbeat"]


def message(at, *entities):
    header = {"gtfs_realtime_version": "2.0", "timestamp": NOW + at}
    return FeedMessage(header=header, entity=[{"id": "e", **each} for each in entities])


def position(stop=None, status="IN_TRANSIT_TO", trip="w-out", **more):
    fields = {"trip": {"trip_id": trip}, "vehicle": {"id": "t1"}, "current_status": status}
    return {"vehicle": fields | {"stop_id": stop} | more}


def update(*stops, trip="w-out"):
    """Each stop with its arrival and departure."""
    updates = [
        {"stop_id": stop, "arrival": {"time": NOW + came}, "departure": {"time": NOW + left}}
        for stop, came, left in stops
    ]
    return {"trip_update": {"trip": {"trip_id": trip}, "stop_time_update": updates}}


def on_line(case="s00"):
    line, _, timetable = imported(case)
    return Scope(["Y"], timetable, Layout(line))


@pytest.mark.parametrize(
    ("case", "expected", "trains"),
    [
        ("r00", TWO_STOPS, {"t1"}),
        ("r01", "-alder-o 120, -birch-o 240", {"t1"}),
        ("r04", "+birch-o 0, +gorse-i 0", {"a", "b"}),
        ("r05", TWO_STOPS, {"t1"}),
        ("r07", "-alder-o 120, -birch-o 240", {"t1"}),
        ("r09", "+alder-o 0, gone 30, +alder-o 400", {"t1", "t2"}),
        ("r10", "+alder-o 60, -alder-o 90, +birch-o 180, -birch-o 210", {"t1"}),
        ("r11", TWO_STOPS, {"t1"}),
        ("r14", "+alder-o 0, +birch-o 120, +cross-o 240, +dale-o 360", {"t1"}),
        ("r15", "+birch-o 0, +gorse-i 0", {"a", "b"}),
        ("r16", TWO_STOPS, {"unit1"}),
        ("r18", "+dale-o 0", {"t1"}),
    ],
)
def test_a_feeds_habit_gives_the_true_events(case, expected, trains):
    found = events(case, Scope(["r1"]))
    assert (brief(found), {each.train for each in found} - {None}) == (expected, trains)


@pytest.mark.parametrize("case", ["r03", "r05", "r12"])
def test_the_timetable_gives_stops_routes_and_destinations(case):
    found = events(case, Scope(["Y"], imported("s00").timetable))
    assert brief(found) == TWO_STOPS
    assert (found[0].trip, found[0].branch) == ("w-out", "elm-o")


@pytest.mark.parametrize(
    ("case", "options", "cause"),
    [
        ("r03", [], "4 with a stop sequence but no stop_id, which needs the timetable (--gtfs)"),
        (
            "r12",
            ["--route", "Y"],
            "4 on other routes ('r1'); give --route a route_id, or add --gtfs",
        ),
        ("r17", [], "2 with coordinates but no stop_id"),
    ],
)
def test_a_feed_that_yields_nothing_says_why_and_fails(tmp_path, case, options, cause):
    for number, each in enumerate(messages(case)):
        (tmp_path / f"{number}.pb").write_bytes(each.SerializeToString())
    result = fourche("gtfs-realtime", tmp_path, *options)
    assert (result.returncode, result.stdout) == (1, "")
    assert "used: 0" in result.stderr
    assert cause in result.stderr


def test_a_frozen_feed_is_not_kept_fresh_by_a_time_in_the_future():
    later = messages("r19")[0]
    later.header.timestamp += 3000  # When that time has come.
    assert beats(events([*messages("r19"), later])) == [0]


@pytest.mark.parametrize(
    ("case", "timetable", "stands_at"), [("r13", "s10", "alder-i"), ("r20", "s00", "cross-i-2")]
)
def test_a_shared_or_unscheduled_platform_is_the_right_node(case, timetable, stands_at):
    link = LocalLink(imported(timetable).line)
    assert not link.send(events(case, on_line(timetable))).rejected
    [train] = link._look().trains()
    assert (train.train, train.node, link.feed().faults["jumped"]) == ("t1", stands_at, 0)


def test_ids_that_serve_both_directions_are_followed_inbound():
    link, found = LocalLink(imported("s02").line), events("r02", on_line("s02"))
    link.send(found)
    [slot] = link.passing_order().order
    assert (slot.train, slot.branch, link.feed().faults["jumped"]) == ("t1", 2, 0)
    assert (slot.expected_at - found[-1].time).total_seconds() == pytest.approx(110, abs=25)


def test_no_departure_is_invented():
    def given(*reports):
        return brief(events([message(at, each) for at, each in reports], on_line()))

    stopped = partial(position, status="STOPPED_AT")
    # Unseen for minutes, and now far on.
    assert given((0, stopped("alder-o")), (280, position("dale-o"))) == "+alder-o 0"
    # A position that wobbles back.
    wobble = [(10 * n, position(f"{s}-o")) for n, s in enumerate(["alder", "birch"] * 2)]
    assert given(*wobble) == "-alder-o 10"
    # The next trip starts at the same terminal.
    turning = [
        position("dale-o"),
        position("elm-o"),
        *(position(s, trip="w-in") for s in ("elm-i", "dale-i")),
    ]
    assert given(*zip(range(0, 400, 100), turning, strict=True)) == (
        "-dale-o 100, +elm-i 200, -elm-i 300"
    )


def test_coordinates_are_enough_with_the_timetable(tmp_path):
    for path in folder("s00").iterdir():
        rows = path.read_text().splitlines()
        if path.name == "stops.txt":  # A kilometre apart.
            rows = [f"{row},48.{80 + (n - 1) // 3},2.3" for n, row in enumerate(rows)]
            rows[0] = "stop_id,stop_name,location_type,parent_station,stop_lat,stop_lon"
        (tmp_path / path.name).write_text("\n".join(rows))
    places = {0: 48.8, 30: 48.803, 120: 48.8101, 150: 48.813}
    given = [
        message(at, position(position={"latitude": n, "longitude": 2.3}))
        for at, n in places.items()
    ]
    assert (
        brief(events(given, Scope([], read_timetable(tmp_path, read_routes(tmp_path)))))
        == TWO_STOPS
    )


def test_a_predicted_time_is_an_event_only_once_it_has_happened():
    assert events("r08") == []
    birch, cross = ("birch-o", 120, 140), ("cross-o", 240, 260)
    held = ("birch-o", 120, 200), ("cross-o", 300, 320)
    given = [
        message(100, update(birch, cross)),
        message(130, update(birch, cross)),
        message(160, update(birch, cross)),  # It is due out, and has not left.
        message(190, update(*held)),
        message(220, update(held[1])),
    ]
    assert brief(events(given)) == "+birch-o 120, -birch-o 200"


def test_delays_alone_are_read_against_the_timetable():
    def late(at, sequence):
        stops = [{"stop_sequence": sequence, "arrival": {"delay": 60}, "departure": {"delay": 60}}]
        return message(
            at, {"trip_update": {"trip": {"trip_id": "w-out"}, "stop_time_update": stops}}
        )

    given = [late(150, 2), late(190, 2), late(210, 3), late(305, 3)]
    assert brief(events(given, on_line())) == "+birch-o 180, -birch-o 200, +cross-o 300"


def test_frozen_predictions_do_not_run_on_as_a_service():
    stops = [(f"s{n}", 120 * n, 120 * n + 20) for n in range(20)]
    found = events([message(at, update(*stops)) for at in range(0, 2400, 30)])
    assert max(each.time.timestamp() for each in found) - NOW <= 300


def test_positions_are_preferred_and_updates_give_their_destination():
    feed = Feed(Scope())
    updates = message(0, update(("alder-o", -5, 10), ("elm-o", 400, 420)))
    feed.read(message(0, position("alder-o")), origin="positions")
    assert feed.read(updates, origin="updates").events == []
    [left, _] = feed.read(message(30, position("birch-o")), origin="positions").events
    assert (left.type, left.branch) == ("departure", "elm-o")


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("bart-trip-updates.pb", "listed: 91; used: 91"),
        ("netherlands-vp.pb", "1,001 with a stop sequence but no stop_id"),
        ("new-york-7", "dated ahead, and not yet seen to move"),
        ("new-york-ace.pb", "156 with a trip update, on a route that has positions"),
        ("caltrain-vp.pb", "used: 0; not used: 14 with coordinates but no stop_id"),
    ],
)
def test_a_real_message_gives_events_or_says_why_not(name, said):
    result = fourche("gtfs-realtime", shared(f"data/realtime/{name}"))
    moves = [e for e in map(json.loads, result.stdout.splitlines()) if e["type"] != "heartbeat"]
    assert said in result.stderr
    assert (result.returncode, len(moves) >= 4) == ((1, False) if "used: 0" in said else (0, True))


@pytest.mark.parametrize(
    ("name", "make"),
    [
        *((name, published.positions) for name in published.OPERATORS),
        ("BART", published.trip_updates),
        ("BART", partial(published.trip_updates, kept_s=3600)),
    ],
)
def test_the_first_train_passes_next_on_a_published_line(name, make):
    operator = published.OPERATORS[name]
    found = published.readings(shared(f"data/{operator.feed}"), operator, make, (7, 9))
    assert found["right"] >= published.TARGET * found.total() > 0


def test_a_finished_trip_that_stays_listed_gives_way_to_the_next():
    ended = position("elm-o", "STOPPED_AT")
    given = [message(0, position("elm-o")), message(10, ended)]
    given.append(message(20, ended, position("dale-i", trip="w-in")))
    assert brief(events(given, on_line())) == "+elm-o 10, -elm-o 20"


def test_an_id_that_many_vehicles_share_is_no_id():
    stops = {"a": "alder-o", "b": "dale-o", "c": "fern-i"}
    given = message(0, *(position(stop, "STOPPED_AT", trip) for trip, stop in stops.items()))
    assert {each.train for each in events([given])} == {*stops, None}
