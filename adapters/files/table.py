"""The one reader of tables. It finds the header, the delimiter and the decimal mark."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from math import isfinite

from schemas.errors import InputError, quote

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_ROWS = 20
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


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


def read_table(text: str, source: str, required: Collection[str]) -> Iterator[Row]:
    """The rows below the first header that has all the `required` columns."""

    def matches(delimiter: str) -> int:
        top = islice(_records(text, source, delimiter, strict=False), _HEADER_WITHIN_ROWS)
        return max((len({*map(_column, cells)} & {*required}) for _, cells in top), default=0)

    delimiter = max(_DELIMITERS, key=matches)
    records = _records(text, source, delimiter, strict=True)
    return _rows(records, source, required, _decimal_mark(text, delimiter))


def _records(
    text: str, source: str, delimiter: str, *, strict: bool
) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    row = 0
    try:
        for row, cells in enumerate(reader, 1):
            if any(cell.strip() for cell in cells):
                yield row, [cell.strip() for cell in cells]
    except csv.Error as error:
        if strict:
            raise InputError(f"{source}, row {row + 1}: {error}; check its quotes") from None


def _rows(
    records: Iterable[tuple[int, list[str]]],
    source: str,
    required: Collection[str],
    decimal_mark: str | None,
) -> Iterator[Row]:
    records = iter(records)
    header = _header(records, source, required)
    for number, cells in records:
        if _column(cells[0]) == header[0] and [*map(_column, cells)] == header:
            continue  # Two files joined end to end.
        named = {name: cell for name, cell in zip(header, cells, strict=False) if name and cell}
        yield Row(f"{source}, row {number}", named, decimal_mark, any(cells[len(header) :]))


def _header(
    records: Iterator[tuple[int, list[str]]], source: str, required: Collection[str]
) -> list[str]:
    missing = list(required)
    for number, cells in islice(records, _HEADER_WITHIN_ROWS):
        header = [_column(cell) for cell in cells]
        missing = min(missing, [name for name in required if name not in header], key=len)
        if missing:
            continue
        for name in filter(None, header):
            if header.count(name) > 1:
                raise InputError(f"{source}, row {number}: two columns are {quote(name)}; keep one")
        return header
    raise InputError(
        f"{source}: no column {', '.join(missing)}; the header needs {', '.join(required)}"
    )


def _column(cell: str) -> str:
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
