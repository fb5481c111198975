"""Demand from a table: trips between stations, a square matrix of them, or counts by stop."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from unicodedata import normalize

from adapters.files.table import (
    MissingColumnsError,
    Row,
    column_name,
    parse_grid,
    parse_table,
    read_table,
)
from adapters.files.text import read_bytes
from control.analysis.flows import Stations
from schemas.analysis import Period, Trips
from schemas.errors import InputError, quote
from schemas.layout import TRUNK, Layout

Hours = tuple[str, str]

_PERIOD = ("period", "time_period_name", "time_period")
_TRIPS = [("origin", "from"), ("destination", "to"), ("passengers", "trips")]
_COUNTS = [
    ("stop", "node", "station", "stop_name", "stop_id"),
    ("boardings", "ons", "average_ons"),
    ("alightings", "offs", "average_offs"),
]
_OPTIONAL = [_PERIOD, ("direction", "direction_id")]
_TIME = re.compile(r"(\d\d?)[:h.](\d\d)(:\d\d)?\s*([ap]m)?", re.IGNORECASE)


@dataclass
class _Gathered:
    hours: Hours
    trips: list[Trips] = field(default_factory=list)
    boardings: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    alightings: dict[str, float] = field(default_factory=lambda: defaultdict(float))


def read_hours(path: Path) -> dict[str, Hours]:
    """A table of periods, for demand that only names them."""
    hours = {}
    for row in read_table(path, [_PERIOD, "start", "end"]):
        with row.reading() as cells:
            if cells["period"] in hours:
                raise InputError(f"period {quote(cells['period'])} is given twice; keep one")
            hours[cells["period"]] = time_of_day(cells["start"]), time_of_day(cells["end"])
    return hours


def time_of_day(text: str) -> str:
    match = _TIME.fullmatch(text.strip())
    if not match or int(match[1]) > 24 or int(match[2]) > 59:
        raise InputError(f"{quote(text)} is not a time of day; write it like 07:30")
    hour = int(match[1]) % 12 + 12 * (match[4].lower() == "pm") if match[4] else int(match[1])
    return f"{hour:02}:{match[2]}"


def read_demand(
    path: Path, layout: Layout, hours: Mapping[str, Hours], where: Mapping[str, str]
) -> list[Period]:
    """`where` picks rows by the value in a column."""
    data, reader = read_bytes(path), _Reader(layout, hours)
    for columns, take in ((_TRIPS, reader.take_trips), (_COUNTS, reader.take_counts)):
        try:
            take(_selected(list(parse_table(data, str(path), columns, _OPTIONAL)), where, path))
            break
        except MissingColumnsError:
            continue
    else:
        reader.take_trips(_selected(list(_matrix(data, str(path), reader.stations)), {}, path))
    return [
        Period(
            name=name,
            start=each.hours[0],
            end=each.hours[1],
            trips=each.trips,
            boardings=each.boardings,
            alightings=each.alightings,
        )
        for name, each in reader.periods.items()
    ]


class _Reader:
    def __init__(self, layout: Layout, hours: Mapping[str, Hours]) -> None:
        self._layout = layout
        self._hours = {column_name(name): (name, times) for name, times in hours.items()}
        self._rows: dict[tuple[object, ...], Row] = {}
        self.stations = Stations(layout)
        self.periods: dict[str, _Gathered] = {}

    def take_trips(self, rows: list[Row]) -> None:
        for row in rows:
            with row.reading() as cells:
                ends = [self.stations.platforms(cells[end])[0] for end in ("origin", "destination")]
                self._period(row, *ends).trips.append(
                    Trips(
                        origin=cells["origin"],
                        destination=cells["destination"],
                        passengers=_count(row, "passengers"),
                    )
                )

    def take_counts(self, rows: list[Row]) -> None:
        outbound = self._outbound_label(rows)
        for row in rows:
            with row.reading() as cells:
                stop, direction = cells["stop"], _direction(row)
                boarding, alighting = self._platforms(stop, direction, outbound)
                period = self._period(row, *boarding, direction)
                for node in boarding:
                    period.boardings[node] += _count(row, "boardings") / len(boarding)
                for node in alighting:
                    period.alightings[node] += _count(row, "alightings") / len(alighting)

    def _platforms(self, stop: str, direction: str, outbound: str | None) -> list[list[str]]:
        """The nodes where a row's passengers board, and those where they alight."""
        layout = self._layout
        if stop in layout.index:
            node = layout.segments[layout.index[stop]].node
            if node != stop and len(layout.named[stop]) > 1:
                raise InputError(
                    f"{quote(stop)} is an alias of several nodes; use a node's own id, "
                    "or the station's name with a direction"
                )
            return [[node]] * 2
        self.stations.platforms(stop)
        if not direction or outbound is None:
            raise InputError(
                f"the direction at {quote(stop)} is not known; use node ids, or a direction "
                "column with boardings at the trunk's terminal"
            )
        return [
            [layout.segments[platform].node for platform in platforms]
            for boarding in (True, False)
            for platforms in [
                self.stations.facing(stop, outbound=direction == outbound, boarding=boarding)
            ]
        ]

    def _outbound_label(self, rows: Iterable[Row]) -> str | None:
        """The file's name for the direction in which people board at the trunk's terminal."""
        terminal, boardings = self.stations.terminals[TRUNK], defaultdict[str, float](float)
        labels = set()
        for row in rows:
            with row.reading() as cells:
                if "direction" in cells and cells["stop"] not in self._layout.index:
                    labels.add(_direction(row))
                    if len(labels) > 2:
                        raise InputError(f"a third direction, {quote(cells['direction'])}; use two")
                    if terminal in self.stations.platforms(cells["stop"]):
                        boardings[_direction(row)] += _count(row, "boardings")
        return max(boardings, key=boardings.__getitem__) if any(boardings.values()) else None

    def _period(self, row: Row, *key: object) -> _Gathered:
        cells = row.cells
        if "start" in cells or "end" in cells:
            hours = time_of_day(cells["start"]), time_of_day(cells["end"])
            name = cells.get("period", "–".join(hours))
        elif "period" not in cells and len(self._hours) == 1:
            [(name, hours)] = self._hours.values()
        elif column_name(cells.get("period", "")) in self._hours:
            name, hours = self._hours[column_name(cells["period"])]
        else:
            raise InputError(
                f"the hours of period {quote(cells.get('period', ''))} are not known; "
                "add start and end columns, or pass --period or --periods"
            )
        period = self.periods.setdefault(name, _Gathered(hours))
        if period.hours != hours or hours[0] == hours[1]:
            raise InputError(f"period {quote(name)} needs one start, and an end that differs")
        if (earlier := self._rows.setdefault((name, *key), row)) is not row:
            differing = [
                c
                for c, value in cells.items()
                if earlier.cells.get(c) != value and not value.isdigit()
            ]
            hint = (
                f"--where {differing[0]}={quote(cells[differing[0]])}" if differing else "--where"
            )
            raise InputError(f"it repeats {earlier.place}; remove one, or choose with {hint}")
        return period


def _direction(row: Row) -> str:
    return normalize("NFC", row.cells.get("direction", "")).casefold()


def _count(row: Row, column: str) -> float:
    count = row.number(column)
    if count is None or not 0 <= count <= 1e7:
        raise InputError(f"{column}: needs a number of passengers, 0 or more")
    return count


def _selected(rows: list[Row], where: Mapping[str, str], path: Path) -> list[Row]:
    for column, value in where.items():
        values = {row.cells.get(column_name(column), "") for row in rows}
        rows = [
            r for r in rows if r.cells.get(column_name(column), "").casefold() == value.casefold()
        ]
        if not rows:
            found = ", ".join(map(quote, sorted(values)[:8]))
            raise InputError(
                f"{path}: no row has {quote(value)} under {quote(column)}; it has {found}"
            )
    if not rows:
        raise InputError(f"{path}: has no rows below its header")
    return rows


def _matrix(data: bytes, source: str, stations: Stations) -> Iterator[Row]:
    """Origins down the side, and destinations along the top."""
    records, decimal_mark = parse_grid(data, source)
    for _, header in records:
        if sum(map(stations.knows, header)) >= 2:
            break
    else:
        raise InputError(
            f"{source}: not a demand table; it needs the columns origin, destination and "
            "passengers, or stop, boardings and alightings, or stations along the top and the side"
        )
    side = next((n for n, name in enumerate(header) if not stations.knows(name)), 0)
    for number, cells in records:
        origin = "".join(cells[side : side + 1])
        for column, (destination, count) in enumerate(zip(header, cells, strict=False)):
            is_remark = not stations.knows(destination) and not count[:1].isdigit()
            is_total = "total" in (origin.casefold(), destination.casefold())
            if column != side and count not in ("", "-") and not is_remark and not is_total:
                named = {"origin": origin, "destination": destination, "passengers": count}
                yield Row(f"{source}, row {number}", named, decimal_mark, any(cells[len(header) :]))
