"""The three recorded days of the MBTA Red Line, as events."""

import csv
import gzip
from collections import defaultdict, deque
from pathlib import Path

from adapters.files.events import read_events
from schemas import Event
from schemas.fields import moment
from schemas.layout import Layout

FILES = {
    "2014": "red-line-2014-02-03.events.csv",
    "2022": "red-line-2022-11-21.events.csv",
    "2024": "red-line-2024-02-07.lamp.csv.gz",
}
LONGEST_LAYOVER_S = 30 * 60


def read_day(path: Path, layout: Layout) -> list[Event]:
    return _from_stop_rows(path) if ".lamp." in path.name else read_events(path, layout).events


def chained(events: list[Event], layout: Layout) -> list[Event]:
    """A feed of trip ids with lasting ids instead: at terminals, first in is first out."""
    last_of = {event.train: event for event in events}
    waiting: dict[int, deque[Event]] = defaultdict(deque)
    first_trip: dict[str, str] = {}
    for event in events:
        trip, segment = event.train or "", layout.index[event.node or ""]
        if trip not in first_trip:
            # The source lacks some trips' first departure.
            queue = waiting[segment if layout.segments[segment].terminal else segment - 1]
            while queue and (event.time - queue[0].time).total_seconds() > LONGEST_LAYOVER_S:
                queue.popleft()
            first_trip[trip] = first_trip[queue.popleft().train or ""] if queue else trip
        elif event is last_of[trip] and layout.segments[segment].terminal:
            waiting[segment].append(event)
    return [each.model_copy(update={"train": first_trip[each.train or ""]}) for each in events]


def _from_stop_rows(path: Path) -> list[Event]:
    """A row's arrival is its stop time; its departure is the vehicle's next move time."""
    by_vehicle, events = defaultdict(list), []
    with gzip.open(path, "rt") as file:
        for row in csv.DictReader(file):
            if time := row["stop_timestamp"] or row["move_timestamp"]:
                by_vehicle[row["vehicle_id"]].append((int(time), row))
    for train, stops in by_vehicle.items():
        rows = [row for _, row in sorted(stops, key=lambda stop: stop[0])]
        for row, following in zip(rows, [*rows[1:], {}], strict=True):
            times = {"arrival": row["stop_timestamp"], "departure": following.get("move_timestamp")}
            events += [
                Event(time=moment(int(time)), type=kind, train=train, node=row["stop_id"])
                for kind, time in times.items()
                if time
            ]
    return sorted(events, key=lambda each: each.time)
