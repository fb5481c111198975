"""A line from JSON, YAML, or a planner's table of segments."""

import json
import re
from pathlib import Path

from pydantic import ValidationError

from adapters.files.conventions import UNSTATED, Conventions
from adapters.files.documents import read_document
from adapters.files.grid import write_table
from adapters.files.numbers import Durations, Numbers
from adapters.files.table import Form, Row, column_name, read_table
from schemas.errors import InputError, explain, quote
from schemas.line import Line, Segment

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
_DURATIONS = ("run_s", "dwell_s", "separation_s")
_NUMBERS = (*_DURATIONS, "demand_share")
_OPTIONAL = ("max_trains", "tracks", "load_per_hour", "run_margin_share")
_SEGMENTS = Form(
    {
        "part": "part section branch",
        "node": "node node_id stop_id platform_id id code",
        "run_s": "run run_time running_time min_run min_run_time",
        "dwell_s": "dwell dwell_time min_dwell min_dwell_time stop_time",
        "separation_s": "separation separation_time min_separation",
    },
    {
        "name": "name station station_name stop_name",
        "terminal": "terminal terminus is_terminal is_terminus",
        "sequence": "sequence seq order stop_sequence",
        "aliases": "aliases alias",
        "demand_share": "demand_share",
        "max_trains": "max_trains",
        "tracks": "tracks",
        "load_per_hour": "load_per_hour",
        "run_margin_share": "run_margin_share",
    },
)
_TOTAL = re.compile(r"(sub|grand|sous)?[ -]?total", re.IGNORECASE)
_YES = {"yes", "y", "x", "true", "1", "oui", "vrai", "ja", "wahr", "terminal", "terminus"}
_NO = {"no", "n", "-", "false", "0", "non", "faux", "nein", "falsch"}


def read_line(path: Path, conventions: Conventions = UNSTATED) -> Line:
    if path.suffix.lower() not in _TABLES:
        return read_document(path, Line)
    table = read_table(path, _SEGMENTS, conventions)
    numbers = Numbers.of(table, *_NUMBERS, *_OPTIONAL)
    durations = Durations(table, numbers, *_DURATIONS)
    parts: dict[str, tuple[str, list[Segment]]] = {}
    rows = [row for row in table.rows if not _TOTAL.fullmatch(row.cells.get("node", ""))]
    if len(rows) < len(table.rows):
        table.tell("left out the rows of totals.")
    if all(row.cells.get("sequence", "").isdecimal() for row in rows):
        firsts = [*dict.fromkeys(row.cells.get("part") for row in rows)]
        rows.sort(key=lambda row: (firsts.index(row.cells.get("part")), int(row.cells["sequence"])))
    for row in rows:
        with row.reading() as cells:
            key = re.sub(r"^branch_?(?=\d$)|^0$", "", column_name(cells["part"])) or "trunk"
            parts.setdefault(key, (cells["part"], []))[1].append(_segment(row, numbers, durations))
    _, trunk = parts.pop("trunk", ("", []))
    if not trunk or len(parts) not in (0, 2):
        found = ", ".join(quote(name) for name, _ in parts.values()) or "no others"
        raise InputError(f"{path}: `part` must be trunk or one of two branches; it has {found}")
    branches = [
        {"segments": parts[key][1]} | ({} if key.isdigit() else {"name": parts[key][0]})
        for key in (sorted(parts) if all(map(str.isdigit, parts)) else parts)
    ]
    try:
        return Line.model_validate({"trunk": trunk, "branches": branches})
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error.errors())}") from None


def as_json(line: Line) -> str:
    """With one segment to a line of text, so that it reads and compares like a table."""
    text = json.dumps(line.model_dump(mode="json"), indent=2, ensure_ascii=False)
    return re.sub(
        r'\{\n\s+"node":.*?\n\s+\}', lambda m: re.sub(r"\n\s+", " ", m[0]), text, flags=re.S
    )


def as_table(line: Line) -> str:
    names = ["trunk", *(branch.name or str(n) for n, branch in enumerate(line.branches, 1))]
    return write_table(
        ["part", "node", "name", *_NUMBERS, "terminal", "aliases", *_OPTIONAL],
        (
            [
                name,
                each.node,
                each.name,
                *(getattr(each, field) for field in _NUMBERS),
                "yes" * each.terminal,
                "|".join(each.aliases),
                *(getattr(each, field) for field in _OPTIONAL),
            ]
            for name, part in zip(names, line.parts, strict=True)
            for each in part
        ),
    )


def _segment(row: Row, numbers: Numbers, durations: Durations) -> Segment:
    cells = row.cells
    fields: dict[str, object] = {name: cells[name] for name in ("node", "name") if name in cells}
    for name in filter(cells.__contains__, (*_NUMBERS, *_OPTIONAL)):
        fields[name] = (durations if name in _DURATIONS else numbers).read(row, name)
    if "aliases" in cells:
        fields["aliases"] = [each.strip() for each in re.split(r"[|;,]", cells["aliases"])]
    terminal = cells.get("terminal", "no").casefold()
    if terminal not in _YES | _NO:
        raise InputError(f"terminal: {quote(cells['terminal'])} is neither yes nor no")
    return Segment.model_validate(fields | ({"terminal": True} if terminal in _YES else {}))
