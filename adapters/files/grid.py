"""A table's rows as text, from CSV with any delimiter, a workbook, or Parquet."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from adapters.files import typed_cells
from adapters.files.conventions import DecimalMark
from adapters.files.text import decode
from schemas.errors import InputError, quote

HEADER_WITHIN_ROWS = 20
DELIMITERS = "\t;|,"  # The comma last: in a tie, it is the decimal mark.
_USUAL_MARKS: dict[str, DecimalMark] = {",": ".", ";": ","}
_FORMULA = re.compile(r"\s*'*[=+\-@]")


@dataclass(frozen=True)
class Grid:
    source: str
    rows: list[tuple[int, list[str]]]  # Those that are not blank, with their numbers.
    usual_mark: DecimalMark | None = "."  # The decimal mark that goes with its delimiter.
    notes: Sequence[str] = ()


def is_text(data: bytes) -> bool:
    return not data.startswith((typed_cells.WORKBOOK, typed_cells.PARQUET))


def parse_grid(data: bytes, source: str, is_header: Callable[[str], bool]) -> Grid:
    if data.startswith(typed_cells.WORKBOOK):
        others = ", ".join(map(quote, typed_cells.other_sheets(data, source)))
        notes = [f"read its first sheet, and left out {others}."] if others else []
        return Grid(source, [*typed_cells.workbook_rows(data, source)], notes=notes)
    if data.startswith(typed_cells.PARQUET):
        return Grid(source, [*typed_cells.parquet_rows(data, source)])
    text = decode(data, source)

    def fit(delimiter: str) -> tuple[int, int]:
        top = list(islice(_rows(text, source, delimiter, strict=False), HEADER_WITHIN_ROWS))
        known = max((sum(map(is_header, cells)) for _, cells in top), default=0)
        # Failing a header: the most rows that are cut into equally many cells.
        widths = Counter(len(cells) for _, cells in top if len(cells) > 1)
        return known, max(widths.values(), default=0)

    delimiter = max(DELIMITERS, key=fit)
    return Grid(source, [*_rows(text, source, delimiter, strict=True)], _USUAL_MARKS.get(delimiter))


def _rows(
    text: str, source: str, delimiter: str, *, strict: bool
) -> Iterator[tuple[int, list[str]]]:
    # A space after a closing quote breaks the rules, but leaves no doubt.
    text = re.sub(rf'(?<=[^"{delimiter}\s])" +(?=[{delimiter}\r\n]|$)', '"', text)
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
