"""The one reader of tables. It finds the header, the delimiter and the decimal mark."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from math import isfinite
from pathlib import Path

from pydantic import ValidationError

from adapters.files import spreadsheet
from adapters.files.text import decode, read_bytes
from schemas.errors import InputError, explain, quote

_DELIMITERS = "\t;|,"  # The comma last: in a tie, it is the decimal mark.
_HEADER_WITHIN_ROWS = 20
_FORMULA = re.compile(r"\s*'*[=+\-@]")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class MissingColumnsError(InputError):
    """The table is not of the kind that was asked for."""


@dataclass(frozen=True, slots=True)
class Row:
    """The cells that are not empty, under headers in lower case with underscores."""

    place: str
    cells: dict[str, str]
    decimal_mark: str | None  # None where the file does not show which it uses.
    surplus: bool = False

    def checked(self) -> dict[str, str]:
        if self.surplus:
            raise InputError("more cells than the header has; quote cells that hold the delimiter")
        return self.cells

    @contextmanager
    def reading(self) -> Iterator[dict[str, str]]:
        """The cells; and whatever goes wrong with them is told with this row's place."""
        try:
            yield self.checked()
        except InputError as error:
            raise InputError(f"{self.place}: {error}") from None
        except ValidationError as error:
            raise InputError(f"{self.place}: {explain(error.errors())}") from None
        except KeyError as error:
            raise InputError(f"{self.place}: {error.args[0]} is empty; fill it in") from None

    def number(self, column: str) -> float | None:
        if column not in self.cells:
            return None
        text = re.sub(r"[\s']", "", self.cells[column]).replace("−", "-")
        marks = [mark for mark in text if mark in ".,"]
        if _GROUPED.fullmatch(text) and marks[0] != self.decimal_mark:
            raise InputError(
                f"{column}: {quote(text)} may be thousands or decimals; "
                "write it with no thousands separator, or with other than three decimals"
            )
        if len(marks) > 1:
            text = text.replace(marks[0], "")
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = float("nan")
        if not isfinite(value):
            raise InputError(f"{column}: {quote(self.cells[column])} is not a number")
        return value


# Each column that a table must have, under any of its names. Rows use the first.
Columns = Sequence[str | tuple[str, ...]]


def read_table(path: Path, required: Columns, optional: Columns = ()) -> Iterator[Row]:
    """The rows below the first header that has all the `required` columns."""
    return parse_table(read_bytes(path), str(path), required, optional)


def parse_table(
    data: bytes, source: str, required: Columns, optional: Columns = ()
) -> Iterator[Row]:
    wanted, spare = (
        [(c,) if isinstance(c, str) else c for c in each] for each in (required, optional)
    )
    records, decimal_mark = parse_grid(data, source, [name for names in wanted for name in names])
    header = _header(records, source, wanted)
    named = _renamed(header, [*wanted, *spare])
    for number, cells in records:
        if column_name(cells[0]) == header[0] and [*map(column_name, cells)] == header:
            continue  # Two files joined end to end.
        values = {name: cell for name, cell in zip(named, cells, strict=False) if name and cell}
        yield Row(f"{source}, row {number}", values, decimal_mark, any(cells[len(header) :]))


def parse_grid(
    data: bytes, source: str, hints: Collection[str] = ()
) -> tuple[Iterator[tuple[int, list[str]]], str | None]:
    """The numbered rows that are not blank, and the decimal mark. `hints` are likely headers."""
    if data.startswith(spreadsheet.SIGNATURE):
        return spreadsheet.records(data, source), "."
    text = decode(data, source)

    def fit(delimiter: str) -> tuple[int, int]:
        top = list(islice(_records(text, source, delimiter, strict=False), _HEADER_WITHIN_ROWS))
        known = max((len({*map(column_name, cells)} & {*hints}) for _, cells in top), default=0)
        # Failing a header: the most rows that are cut into equally many cells.
        widths = Counter(len(cells) for _, cells in top if len(cells) > 1)
        return known, max(widths.values(), default=0)

    delimiter = max(_DELIMITERS, key=fit)
    return _records(text, source, delimiter, strict=True), _decimal_mark(text, delimiter)


def _records(
    text: str, source: str, delimiter: str, *, strict: bool
) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    row = 0
    try:
        for row, cells in enumerate(reader, 1):
            if any(cell.strip() for cell in cells):
                yield row, [_unguarded(cell.strip()) for cell in cells]
    except csv.Error as error:
        if strict:
            raise InputError(f"{source}, row {row + 1}: {error}; check its quotes") from None


def _header(
    records: Iterator[tuple[int, list[str]]], source: str, required: list[tuple[str, ...]]
) -> list[str]:
    missing = required
    for number, cells in islice(records, _HEADER_WITHIN_ROWS):
        header = [column_name(cell) for cell in cells]
        missing = min(missing, [names for names in required if not {*names} & {*header}], key=len)
        if missing:
            continue
        for name in filter(None, header):
            if header.count(name) > 1:
                raise InputError(f"{source}, row {number}: two columns are {quote(name)}; keep one")
        return header
    raise MissingColumnsError(
        f"{source}: no column {', '.join(names[0] for names in missing)}; "
        f"the header needs {', '.join(names[0] for names in required)}"
    )


def _renamed(header: list[str], columns: list[tuple[str, ...]]) -> list[str]:
    renames = {next((name for name in names if name in header), ""): names[0] for names in columns}
    return [renames.get(name, name) if name else "" for name in header]


def column_name(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", cell.casefold()).strip("_")


def _decimal_mark(text: str, delimiter: str) -> str | None:
    """From numbers that can only be decimals; failing those, from the delimiter's custom."""
    if delimiter == ",":
        return "."
    edge = f'[{re.escape(delimiter)}\\s"]'
    shown: set[str] = set(re.findall(rf"{edge}-?\d+([.,])(?:\d{{1,2}}|\d{{4,}})(?={edge}|$)", text))
    if len(shown) == 1:
        return shown.pop()
    return "," if delimiter == ";" and not shown else None


def write_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which text stays text: a spreadsheet would run a cell that starts like a formula."""
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in (header, *rows)
    )
    return output.getvalue()


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell
