"""Recorded events, from CSV, JSON or JSON Lines."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from adapters.files import spreadsheet
from adapters.files.local_time import parse_time
from adapters.files.table import Row, parse_table
from adapters.files.text import decode, read_bytes
from schemas.errors import InputError
from schemas.events import Event
from schemas.intake import admit
from schemas.json_text import as_list, parse_json
from schemas.layout import Layout


@dataclass(frozen=True)
class Recording:
    events: list[Event]  # In time order; those of one instant keep the file's order.
    refused: list[str]  # Each names its place in the file, and its cause.


def read_events(path: Path, layout: Layout) -> Recording:
    zone = layout.zone if "timezone" in layout.line.model_fields_set else None
    events, refused = [], []
    for place, read in _entries(path):
        try:
            raw = read()
            if isinstance(raw, dict) and isinstance(raw.get("time"), str):
                raw["time"] = parse_time(raw["time"], zone)
            events.append(admit(raw, layout))
        except InputError as error:
            refused.append(f"{place}: {error}")
    if not events:
        raise InputError(f"no usable event: {refused[0]}" if refused else f"{path}: has no events")
    return Recording(sorted(events, key=lambda event: event.time.timestamp()), refused)


def _entries(path: Path) -> Iterator[tuple[str, Callable[[], object]]]:
    """Each entry's place, and a way to read it, so that a bad one does not stop the rest."""
    data = read_bytes(path)
    text = "" if data.startswith(spreadsheet.SIGNATURE) else decode(data, str(path))
    if "json" not in "".join(path.suffixes).lower() and not text.lstrip().startswith(("[", "{")):
        for row in parse_table(data, str(path), required=("time", "type")):
            yield row.place, partial(_from_row, row)
        return
    try:
        whole = as_list(parse_json(text))
    except InputError as error:
        lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        if not any(line.startswith("{") and line.rstrip().endswith("}") for line in lines):
            raise InputError(f"{path}: {error}") from None
        for number, line in enumerate(lines, 1):
            if line.strip():
                yield f"{path}, line {number}", partial(parse_json, line)
        return
    for index in range(len(whole)):
        yield f"{path}, event {index + 1}", partial(whole.__getitem__, index)


def _from_row(row: Row) -> dict[str, object]:
    raw: dict[str, object] = {**row.checked(), "duration_s": row.number("duration_s")}
    if "type" in row.cells:
        raw["type"] = row.cells["type"].casefold()
    return raw
