"""Is the first train in the order the one that passes next, on lines imported from real feeds?

Trains run exactly to one weekday's timetable, and nobody follows the advice. The messages are made
from the GTFS files directly, with no part of the importer.
"""

import csv
import io
import zipfile
from bisect import bisect_right
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from google.transit.gtfs_realtime_pb2 import FeedMessage

from adapters import LocalLink
from adapters.gtfs.importer import Choice, import_line
from adapters.gtfs.realtime.feed import Feed
from adapters.gtfs.realtime.scope import Scope
from adapters.gtfs.segments import Assumptions
from benchmarks.recorded import SHARED
from benchmarks.report import Report
from schemas.layout import Layout

POLL_S = 10
READ_S = 30
DWELL_S = 20  # These timetables have one time for each stop.
LEAST_LAYOVER_S, LONGEST_LAYOVER_S = 60, 2400
TARGET = 0.97


class Operator(NamedTuple):
    feed: str
    routes: tuple[str, ...]
    day: date
    trunk_stop: str  # The first past the convergence.


OPERATORS = {
    "Los Angeles": Operator(
        "los-angeles-gtfs-2023.zip", ("802", "805"), date(2024, 1, 17), "80210"
    ),
    "Washington": Operator(
        "washington-gtfs.zip", ("GREEN", "YELLOW"), date(2023, 12, 6), "PF_F02_C"
    ),
    "BART": Operator("bart-gtfs.zip", ("5", "11"), date(2019, 8, 7), "SANL"),
    "Paris 13": Operator("paris-13-gtfs-2019.zip", ("13",), date(2019, 6, 4), "2406"),
}


class Call(NamedTuple):
    stop: str
    arrives: float
    leaves: float


@dataclass
class Run:
    trip: str
    route: str
    calls: list[Call]
    vehicle: str = ""
    listed_until: float = 0  # Its vehicle stands at the last stop until its next trip.


def day_of(path: Path, operator: Operator) -> list[Run]:
    with zipfile.ZipFile(path) as archive:

        def rows(name: str) -> Iterator[dict[str, str]]:
            text = archive.read(name).decode("utf-8-sig") if name in archive.namelist() else ""
            return csv.DictReader(io.StringIO(text))

        day, weekday = f"{operator.day:%Y%m%d}", f"{operator.day:%A}".lower()
        services = {
            row["service_id"]
            for row in rows("calendar.txt")
            if row["start_date"] <= day <= row["end_date"] and row[weekday] == "1"
        }
        for row in (each for each in rows("calendar_dates.txt") if each["date"] == day):
            (services.add if row["exception_type"] == "1" else services.discard)(row["service_id"])
        routes = {
            row["route_id"]
            for row in rows("routes.txt")
            if {row["route_id"], row["route_short_name"]} & {*operator.routes}
        }
        runs = {
            row["trip_id"]: Run(row["trip_id"], row["route_id"], [])
            for row in rows("trips.txt")
            if row["route_id"] in routes and row["service_id"] in services
        }
        zone = ZoneInfo(next(rows("agency.txt"))["agency_timezone"])
        midnight = datetime.combine(operator.day, time(), zone).timestamp()
        stations = {r["stop_id"]: r["parent_station"] or r["stop_name"] for r in rows("stops.txt")}
        for row in rows("stop_times.txt"):
            if run := runs.get(row["trip_id"]):
                hours, minutes, seconds = map(int, row["departure_time"].split(":"))
                leaves = midnight + 3600 * hours + 60 * minutes + seconds
                run.calls.append(Call(row["stop_id"], leaves - DWELL_S, leaves))
    return _with_vehicles(sorted(runs.values(), key=lambda run: run.calls[0].leaves), stations)


def _with_vehicles(runs: list[Run], stations: dict[str, str]) -> list[Run]:
    """First in, first out, wherever trips end."""
    waiting: dict[str, list[Run]] = defaultdict(list)
    for number, run in enumerate(runs):
        first = run.calls[0]
        before = min(
            (
                each
                for each in waiting[stations[first.stop]]
                if LEAST_LAYOVER_S <= first.leaves - each.calls[-1].leaves <= LONGEST_LAYOVER_S
            ),
            key=lambda each: each.calls[-1].leaves,
            default=None,
        )
        run.vehicle, run.listed_until = f"V{number}", run.calls[-1].leaves
        if before:
            waiting[stations[first.stop]].remove(before)
            run.vehicle, before.listed_until = before.vehicle, first.arrives
        waiting[stations[run.calls[-1].stop]].append(run)
    return runs


def _message(now: float) -> FeedMessage:
    return FeedMessage(header={"gtfs_realtime_version": "2.0", "timestamp": int(now)})


def positions(runs: list[Run], now: float) -> FeedMessage:
    message = _message(now)
    for run in runs:
        call = next((each for each in run.calls if now < each.leaves), run.calls[-1])
        vehicle = {
            "trip": {"trip_id": run.trip, "route_id": run.route},
            "vehicle": {"id": run.vehicle},
            "stop_id": call.stop,
            "current_status": "STOPPED_AT" if now >= call.arrives else "IN_TRANSIT_TO",
            "timestamp": int(now),
        }
        message.entity.add(id=run.vehicle, vehicle=vehicle)
    return message


def trip_updates(runs: list[Run], now: float, kept_s: float = 0) -> FeedMessage:
    """As BART's own: a trip id, and the stops to come. No route, no vehicle and no timestamp."""
    message = _message(now)
    for run in runs:
        updates = [
            {"stop_id": stop, "arrival": {"time": int(arrives)}, "departure": {"time": int(leaves)}}
            for stop, arrives, leaves in run.calls
            if now < leaves + kept_s
        ]
        if updates:
            update = {"trip": {"trip_id": run.trip}, "stop_time_update": updates}
            message.entity.add(id=run.trip, trip_update=update)
    return message


def readings(
    path: Path,
    operator: Operator,
    make: Callable[[list[Run], float], FeedMessage],
    hours: tuple[float, float],
) -> Counter[str]:
    """`right`, `wrong`, and any status but `ok`, from a quarter of an hour after the start."""
    runs, (line, _, timetable) = (
        day_of(path, operator),
        import_line(path, Choice(operator.routes), Assumptions()),
    )
    layout, link = Layout(line), LocalLink(line)
    link.choose_policy("first_come")
    feed = Feed(Scope(operator.routes, timetable, layout))
    junction = {stop for gate in layout.last[1:] for stop in _ids(layout, gate)}
    passings = sorted(
        (one.leaves, run.vehicle)
        for run in runs
        for one, another in pairwise(run.calls)
        if one.stop in junction and another.stop == operator.trunk_stop
    )
    vehicles = {name: run.vehicle for run in runs for name in (run.trip, run.vehicle)}
    midnight = datetime.combine(operator.day, time(), layout.zone).timestamp()
    start, end = (int(midnight + 3600 * each) for each in hours)
    coming, running, found = deque(runs), list[Run](), Counter[str]()
    for now in range(start + 3, end, POLL_S):
        while coming and coming[0].calls[0].arrives <= now:
            running.append(coming.popleft())
        running = [run for run in running if now < run.listed_until]
        receipt = link.send(feed.read(make(running, now)).events)
        assert not receipt.rejected, receipt.rejected
        if (now - start) // POLL_S % (READ_S // POLL_S) == 0:
            answer = link.passing_order()
            due = bisect_right(passings, (now, "~"))
            if now - start >= 900 and due < len(passings):
                # Whole minutes can make two trains pass at once.
                next_ones = {each for at, each in passings[due : due + 2] if at == passings[due][0]}
                is_right = answer.order and vehicles[answer.order[0].train] in next_ones
                verdict = "right" if is_right else "wrong"
                found[verdict if answer.status == "ok" else answer.status] += 1
    return found


def _ids(layout: Layout, segment: int) -> list[str]:
    return [layout.segments[segment].node, *layout.segments[segment].aliases]


def first_train(report: Report) -> None:
    cases = [*((name, positions) for name in OPERATORS), ("BART", trip_updates)]
    for name, make in cases:
        found = readings(SHARED / "data" / OPERATORS[name].feed, OPERATORS[name], make, (6, 22))
        report.at_least(f"{name}, {make.__name__}", found["right"] / found.total(), TARGET)
        report.note(", ".join(f"{count} {verdict}" for verdict, count in found.most_common()))


if __name__ == "__main__":
    Report.main([first_train])
