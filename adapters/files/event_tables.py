"""The forms that a table of events has: a row for each event, or a row for each stop."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from functools import partial
from zoneinfo import ZoneInfo

from adapters.files.conventions import UnsettledError
from adapters.files.numbers import Durations, Numbers
from adapters.files.table import Form, Row, Table, column_name
from adapters.files.times import Cell, Times
from schemas.errors import InputError, quote
from schemas.fields import known_zone

# A place in the file, and a way to read the event there, so that a bad one stops no other.
Entry = tuple[str, Callable[[], object]]

_TRAIN = "train train_id vehicle_id vehicle train_number train_no unit rame zug"
_NODE = (
    "node node_id stop_id platform_id stop stop_code station_id station_code station location "
    "platform stop_name station_name arret haltestelle"
)
_TRIP = "trip trip_id trip_id_performed course journey_id run_id"
_SERVICE_DATE = "service_date service_day operating_date operating_day operation_date"
_OPTIONAL = {
    "train": _TRAIN,
    "date": f"date event_date day jour datum {_SERVICE_DATE}",
    "am_pm": "am_pm meridiem",
    "timezone": "timezone tz",
    "trip": _TRIP,
    "branch": "branch destination headsign trip_headsign",
    "label": "label vehicle_label",
}


def _actual(word: str, short: str, others: str) -> str:
    return " ".join(
        [
            *(f"{p}{w}{s}" for p in ("actual_", "act_", "observed_", "") for w in (word, short)
              for s in ("_time", "_timestamp", "")),
            f"{word}_actual {word}_time_actual {others}",
        ]
    )  # fmt: skip


_ARRIVAL = _actual("arrival", "arr", "arrived arrived_at arrive arrivee heure_arrivee ankunft")
_DEPARTURE = _actual("departure", "dep", "departed departed_at depart heure_depart abfahrt")

EVENTS = Form(
    {
        "time": "time timestamp event_time event_timestamp datetime actual_time ts heure "
        "horodatage zeit uhrzeit",
        "type": "type event_type event kind evenement ereignis",
    },
    {"node": _NODE, **_OPTIONAL, "duration_s": "duration duree dauer", "id": "id event_id"},
)
# The MBTA's LAMP export: when a train set out for the row's stop, and when it got there.
MOVES = Form({"node": _NODE, "moved": "move_timestamp", "arrival": "stop_timestamp"}, _OPTIONAL)
FORMS = (
    EVENTS,
    MOVES,
    Form({"node": _NODE, "departure": _DEPARTURE}, {"arrival": _ARRIVAL, **_OPTIONAL}),
    Form({"node": _NODE, "arrival": _ARRIVAL}, _OPTIONAL),
)

_TIMES = ("time", "moved", "arrival", "departure")
_MIDNIGHT = re.compile(r"0?0:00(:00)?")
_NOTHING = {"-", "--", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n"}
_TYPES = {
    word: kind
    for kind, words in {
        "arrival": "a arr arrive arrived arrives arrivée arrivee ankunft an",
        "departure": "d dep depart departed departs départ abfahrt ab",
    }.items()
    for word in words.split()
}


def entries(table: Table, zone: ZoneInfo | None) -> Iterator[Entry]:
    reader = _Reader(table, zone)
    if table.form is EVENTS:
        return ((row.place, partial(reader.event, row)) for row in table.rows)
    return reader.moves() if table.form is MOVES else reader.stops()


class _Reader:
    def __init__(self, table: Table, zone: ZoneInfo | None) -> None:
        self._table = table
        by_trip = sum(_train(row) == row.cells.get("trip", "") for row in table.rows)
        if by_trip:
            table.tell(f"rows whose trip is taken for a train, as they name none: {by_trip:,}.")
        self._zones = {name: _zone(name, table) for name in {*table.values("timezone")}}
        date = table.headers.get("date")
        self._times = Times(
            (filter(None, (self._cell(row, each) for each in _TIMES)) for row in table.rows),
            zone,
            replace(table.conventions, tell=table.tell),
            has_service_dates=bool(date and date.name in _SERVICE_DATE.replace("_", "").split()),
        )
        self._durations = Durations(table, Numbers.of(table, "duration_s"), "duration_s")

    def event(self, row: Row) -> dict[str, object]:
        cells, kind = row.checked(), column_name(row.cells.get("type", ""))
        return {
            **cells,
            **({"type": _TYPES.get(kind, kind)} if kind else {}),
            **({"time": self._time(row, "time")} if self._cell(row, "time") else {}),
            "train": _train(row),
            "duration_s": self._durations.read(row, "duration_s"),
        }

    def stops(self) -> Iterator[Entry]:
        for row in self._timed_rows():
            for kind in ("arrival", "departure"):
                if self._cell(row, kind):
                    yield row.place, partial(self._call, row, kind, row, kind)

    def moves(self) -> Iterator[Entry]:
        """A train left a stop when it set out for its next one. Rows are in no order."""
        by_train: dict[str | None, list[tuple[float, Row]]] = defaultdict(list)
        for row in self._timed_rows():
            field = "arrival" if self._cell(row, "arrival") else "moved"
            try:
                time = self._time(row, field).timestamp()
            except InputError:
                yield row.place, partial(self._time, row, field)
                continue
            by_train[_train(row)].append((time, row))
        for timed in by_train.values():
            rows = [row for _, row in sorted(timed, key=lambda each: each[0])]
            for row, following in zip(rows, [*rows[1:], None], strict=True):
                if self._cell(row, "arrival"):
                    yield row.place, partial(self._call, row, "arrival", row, "arrival")
                if following and self._cell(following, "moved"):
                    yield row.place, partial(self._call, row, "departure", following, "moved")

    def _timed_rows(self) -> list[Row]:
        rows = [row for row in self._table.rows if any(self._cell(row, each) for each in _TIMES)]
        if untimed := len(self._table.rows) - len(rows):
            self._table.tell(f"rows with no time, and so no event: {untimed:,}.")
        return rows

    def _call(self, row: Row, kind: str, timed: Row, field: str) -> dict[str, object]:
        return {
            **timed.checked(),
            "type": kind,
            "time": self._time(timed, field),
            "train": _train(row),
            "node": row.checked().get("node"),
        }

    def _time(self, row: Row, field: str) -> datetime:
        cell, arrived = self._cell(row, field), None
        assert cell
        if field == "departure" and (arrival := self._cell(row, "arrival")):
            with suppress(InputError):
                arrived = self._times.read(arrival)
        try:
            return self._times.read(cell, arrived)
        except InputError as error:
            raise type(error)(f"{field}: {error}") from None

    def _cell(self, row: Row, field: str) -> Cell | None:
        text = row.cells.get(field)
        if not text or text.casefold() in _NOTHING:
            return None
        other = row.cells.get("departure" if field == "arrival" else "arrival", "")
        if _MIDNIGHT.fullmatch(text) and re.match(r"(0?[1-9]|1\d|2[0-2]):", other):
            return None  # It stands for no time, at a trip's first or last stop.
        is_utc = self._table.headers[field].unit in ("utc", "gmt")
        zone = UTC if is_utc else self._zones.get(row.cells.get("timezone", ""))
        text = f"{text} {row.cells.get('am_pm', '')}".strip()
        return Cell(text, row.cells.get("date"), _train(row), zone)


def _train(row: Row) -> str | None:
    name = row.cells.get("train", "-")
    return row.cells.get("trip") if name.casefold() in _NOTHING else name


def _zone(name: str, table: Table) -> tzinfo:
    zone = UTC if name.upper() in ("UTC", "GMT", "Z") else known_zone(name)
    if found := zone or table.conventions.zone:
        return found
    raise UnsettledError(
        f"{table.grid.source}: {quote(name)} is not a time zone; name it with --timezone"
    )
