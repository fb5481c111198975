"""Demand from a table: trips between stations, a square matrix of them, or counts by stop."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from unicodedata import normalize

from adapters.files.conventions import UNSTATED, Conventions
from adapters.files.grid import Grid
from adapters.files.numbers import Numbers
from adapters.files.periods import PERIOD, SPAN, Hours, from_starts, hours_between, hours_in
from adapters.files.table import (
    Form,
    MissingColumnsError,
    Row,
    Table,
    column_name,
    find_table,
    grid_for,
)
from adapters.files.text import read_bytes
from control.analysis.flows import Stations
from schemas.analysis import Period, Trips
from schemas.errors import InputError, quote
from schemas.layout import TRUNK, Layout

_WHEN = {"period": PERIOD, **SPAN}
_TRIPS = Form(
    {
        "origin": "origin from origin_station from_station origin_stop origine",
        "destination": "destination to destination_station to_station destination_stop",
        "passengers": "passengers trips count passenger_count riders ridership journeys pax "
        "volume flow demand voyageurs",
    },
    _WHEN,
)
_COUNTS = Form(
    {
        "stop": "stop node station stop_name station_name stop_id",
        "boardings": "boardings ons average_ons boarding boarders board montees",
        "alightings": "alightings offs average_offs alighting alighters alight descentes",
    },
    {**_WHEN, "direction": "direction direction_id sens"},
)


@dataclass
class _Gathered:
    hours: Hours
    trips: list[Trips] = field(default_factory=list)
    boardings: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    alightings: dict[str, float] = field(default_factory=lambda: defaultdict(float))


def read_demand(
    path: Path, layout: Layout, hours: Mapping[str, Hours], conventions: Conventions = UNSTATED
) -> list[Period]:
    grid = grid_for(read_bytes(path), str(path), (_TRIPS, _COUNTS))
    try:
        table = find_table(grid, (_TRIPS, _COUNTS), conventions)
    except MissingColumnsError as error:
        if error.found > 1 or conventions.columns:
            raise
        table = _matrix(grid, Stations(layout), conventions)
    if not table.rows:
        raise InputError(f"{path}: has no rows below its header")
    reader = _Reader(layout, hours, table)
    (reader.take_counts if table.form is _COUNTS else reader.take_trips)(table.rows)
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
    def __init__(self, layout: Layout, hours: Mapping[str, Hours], table: Table) -> None:
        self._layout = layout
        self._table = table
        self._numbers = Numbers.of(table, "passengers", "boardings", "alightings")
        # Each is worked out, and told, once.
        self._between = cache(partial(hours_between, tell=table.tell))
        self._named = cache(partial(hours_in, tell=table.tell))
        self._starting: dict[str, Hours] = {}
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
                        passengers=self._count(row, "passengers"),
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
                    period.boardings[node] += self._count(row, "boardings") / len(boarding)
                for node in alighting:
                    period.alightings[node] += self._count(row, "alightings") / len(alighting)

    def _platforms(self, stop: str, direction: str, outbound: str | None) -> list[list[str]]:
        """The nodes where a row's passengers board, and those where they alight."""
        layout = self._layout
        if not self._is_station(stop, direction):
            node = layout.segments[layout.index[stop]].node
            if node != stop and len(layout.named[stop]) > 1:
                raise InputError(
                    f"{quote(stop)} is an alias of several nodes; use a node's own id, "
                    "or add a direction column"
                )
            return [[node]] * 2
        self.stations.platforms(stop)
        if not direction or outbound is None:
            raise InputError(
                f"the direction at {quote(stop)} is not known; use node ids, or a direction "
                "column with boardings at a terminal"
            )
        return [
            [layout.segments[platform].node for platform in platforms]
            for boarding in (True, False)
            for platforms in [
                self.stations.facing(stop, outbound=direction == outbound, boarding=boarding)
            ]
        ]

    def _is_station(self, stop: str, direction: str) -> bool:
        """An id that a station's platforms share stands for the station, given a direction."""
        nodes = self._layout.named.get(stop, ())
        return not nodes or bool(direction and len(nodes) > 1)

    def _outbound_label(self, rows: Iterable[Row]) -> str | None:
        """The file's name for the direction in which people board at the trunk's terminal."""
        labels = set()
        outbound, inbound = defaultdict[str, float](float), defaultdict[str, float](float)
        for row in rows:
            with row.reading() as cells:
                if "direction" not in cells:
                    continue
                if self._is_station(cells["stop"], cells["direction"]):
                    labels.add(_direction(row))
                    if len(labels) > 2:
                        raise InputError(f"a third direction, {quote(cells['direction'])}; use two")
                for part, terminal in enumerate(self.stations.terminals):
                    if terminal in self.stations.platforms(cells["stop"]):
                        boardings = outbound if part == TRUNK else inbound
                        boardings[_direction(row)] += self._count(row, "boardings")
        if any(outbound.values()):
            return max(outbound, key=outbound.__getitem__)
        if any(inbound.values()):  # It may have no name, in a file of one direction.
            return min(labels - {max(inbound, key=inbound.__getitem__)}, default="")
        return None

    def _period(self, row: Row, *key: object) -> _Gathered:
        cells = row.cells
        if "start" in cells and "end" not in self._table.headers:
            self._starting = self._starting or from_starts(
                {*self._table.values("start")}, self._table.tell
            )
            hours = self._starting[cells["start"]]
            name = cells.get("period", "–".join(hours))
        elif "start" in cells or "end" in cells:
            hours = self._between(cells["start"], cells["end"])
            name = cells.get("period", "–".join(hours))
        elif "period" not in cells and len(self._hours) == 1:
            [(name, hours)] = self._hours.values()
        elif column_name(cells.get("period", "")) in self._hours:
            name, hours = self._hours[column_name(cells["period"])]
        elif named := self._named(cells.get("period", "")):
            name, hours = cells["period"], named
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
                f"--where {column_name(header)}={quote(value)}"
                for header, value in row.written.items()
                if earlier.written.get(header) != value and not value.isdigit()
            ]
            hint = differing[0] if differing else "--where"
            raise InputError(f"it repeats {earlier.place}; remove one, or choose with {hint}")
        return period

    def _count(self, row: Row, column: str) -> float:
        count = self._numbers.read(row, column)
        if count is None or not 0 <= count <= 1e7:
            raise InputError(f"{column}: needs a number of passengers, 0 or more")
        return count


def _direction(row: Row) -> str:
    return normalize("NFC", row.cells.get("direction", "")).casefold()


def _matrix(grid: Grid, stations: Stations, conventions: Conventions) -> Table:
    """Origins down the side, and destinations along the top."""
    records = iter(grid.rows)
    header = next((cells for _, cells in records if sum(map(stations.knows, cells)) >= 2), [])
    # A row of trips has two stations too, and then a number.
    if not header or any(each[:1].isdigit() and not stations.knows(each) for each in header[1:]):
        raise MissingColumnsError(
            f"{grid.source}: not a demand table; it needs the columns origin, destination and "
            "passengers, or stop, boardings and alightings, or stations along the top and the "
            "side. For other headers, pass --column origin=HEADER and so on"
        )
    side = next((n for n, name in enumerate(header) if not stations.knows(name)), 0)
    rows, used = [], {side}
    for number, cells in records:
        origin = "".join(cells[side : side + 1])
        for column, (destination, count) in enumerate(zip(header, cells, strict=False)):
            is_remark = not stations.knows(destination) and not count[:1].isdigit()
            is_total = "total" in (origin.casefold(), destination.casefold())
            if column != side and count not in ("", "-") and not is_remark and not is_total:
                named = {"origin": origin, "destination": destination, "passengers": count}
                place = f"{grid.source}, row {number}"
                rows.append(Row(place, named, surplus=any(cells[len(header) :])))
                used.add(column)
    table = Table(grid, _TRIPS, {}, rows, conventions)
    if left_out := [h for n, h in enumerate(header) if h and not (n in used or stations.knows(h))]:
        table.tell(f"left out {', '.join(map(quote, left_out))}.")
    return table
