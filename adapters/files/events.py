"""Recorded events, from a table, JSON or JSON Lines."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

from adapters.files import event_tables
from adapters.files.conventions import UNSTATED, Conventions, UnsettledError
from adapters.files.event_tables import Entry
from adapters.files.grid import Grid, is_text
from adapters.files.table import find_table, grid_for
from adapters.files.text import decode, read_bytes
from adapters.files.times import Cell, Times
from adapters.files.typed_cells import as_text
from schemas.errors import InputError
from schemas.events import Event
from schemas.intake import admit
from schemas.json_text import as_list, parse_json
from schemas.layout import Layout

# A place in a JSON file, and what is there, or why it cannot be read.
_Record = tuple[str, object]


@dataclass(frozen=True)
class Recording:
    events: list[Event]  # In time order; those of one instant keep the file's order.
    refused: list[str]  # Each names its place in the file, and its cause.


def read_events(path: Path, layout: Layout, conventions: Conventions = UNSTATED) -> Recording:
    zone = layout.zone if "timezone" in layout.line.model_fields_set else None
    events, refused, unsettled = [], [], []
    for place, read in _entries(path, zone, conventions):
        try:
            events.append(admit(read(), layout))
        except InputError as error:
            refused.append(f"{place}: {error}")
            if isinstance(error, UnsettledError):
                unsettled.append(refused[-1])
    if len(unsettled) >= max(len(events), 1):  # It is the file's way, and not a slip in a row.
        raise UnsettledError(unsettled[0])
    if not events:
        raise InputError(f"no usable event: {refused[0]}" if refused else f"{path}: has no events")
    events.sort(key=lambda event: event.time.timestamp())
    return Recording(events, [*dict.fromkeys(refused)])


def _entries(path: Path, zone: ZoneInfo | None, conventions: Conventions) -> Iterable[Entry]:
    data = read_bytes(path)
    text = decode(data, str(path)) if is_text(data) else ""
    if "json" in "".join(path.suffixes).lower() or text.lstrip().startswith(("[", "{")):
        records = [*_records(text, path)]
        objects = [each for _, each in records if isinstance(each, dict)]
        has_own_names = any("time" in each and "type" in each for each in objects)
        if (has_own_names or not objects) and not (conventions.columns or conventions.where):
            return _as_sent(records, zone, conventions, path)
        grid = _as_grid(records, path)
    else:
        grid = grid_for(data, str(path), event_tables.FORMS)
    return event_tables.entries(find_table(grid, event_tables.FORMS, conventions), zone)


def _records(text: str, path: Path) -> Iterator[_Record]:
    try:
        whole = as_list(parse_json(text)) if text.strip() else []
    except InputError as error:
        lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        if not any(line.startswith("{") and line.rstrip().endswith("}") for line in lines):
            raise InputError(f"{path}: {error}") from None
        for number, line in enumerate(lines, 1):
            try:
                if line.strip():
                    yield f"{path}, line {number}", parse_json(line)
            except InputError as flaw:
                yield f"{path}, line {number}", flaw
        return
    for number, each in enumerate(whole, 1):
        yield f"{path}, event {number}", each


def _as_sent(
    records: list[_Record], zone: ZoneInfo | None, conventions: Conventions, path: Path
) -> Iterator[Entry]:
    """Events as the service takes them, but with any of a file's ways to write a time."""

    def read(record: object) -> object:
        if isinstance(record, InputError):
            raise record
        if not isinstance(record, dict) or "time" not in record:
            return record
        try:
            return record | {"time": times.read(Cell(as_text(record["time"])))}
        except InputError as error:
            raise type(error)(f"time: {error}") from None

    told = replace(conventions, tell=lambda note: conventions.tell(f"{path}: {note}"))
    written = (each.get("time") for _, each in records if isinstance(each, dict))
    times = Times(([Cell(as_text(each))] for each in written), zone, told)
    return ((place, partial(read, each)) for place, each in records)


def _as_grid(records: list[_Record], path: Path) -> Grid:
    """Objects with other fields are a table's rows."""
    objects = []
    for place, each in records:
        if not isinstance(each, dict):
            cause = each if isinstance(each, InputError) else "not an object; remove it"
            raise InputError(f"{place}: {cause}")
        objects.append(each)
    header = [*dict.fromkeys(name for each in objects for name in each)]
    rows = [[as_text(each.get(name)) for name in header] for each in objects]
    return Grid(str(path), [*enumerate([header, *rows])])
