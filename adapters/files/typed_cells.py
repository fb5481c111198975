"""Tables whose cells have types, as rows of text: an xlsx workbook's first sheet, and Parquet."""

import io
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, time, timedelta
from typing import TYPE_CHECKING
from zipfile import BadZipFile

from adapters.extras import needing
from schemas.errors import InputError

if TYPE_CHECKING:
    from openpyxl import Workbook

WORKBOOK = b"PK\x03\x04"
PARQUET = b"PAR1"


def other_sheets(data: bytes, source: str) -> list[str]:
    return [each.title for each in _workbook(data, source, read_only=True).worksheets[1:]]


def workbook_rows(data: bytes, source: str) -> Iterator[tuple[int, list[str]]]:
    sheet = _workbook(data, source, data_only=True).worksheets[0]
    written = _workbook(data, source).worksheets[0]
    for number, (row, formulas) in enumerate(zip(sheet.values, written.rows, strict=False), 1):
        cells = []
        for value, cell in zip(row, formulas, strict=False):
            if value is None and cell.data_type == "f":
                raise InputError(
                    f"{source}, cell {cell.coordinate}: its formula has no saved result; "
                    "open the workbook in a spreadsheet and save it"
                )
            cells.append(_as_shown(value, cell.number_format))
        if any(cells):
            yield number, cells


def _workbook(data: bytes, source: str, **options: bool) -> "Workbook":
    with needing("xlsx"):
        from openpyxl import load_workbook
    with suppress(BadZipFile, KeyError, ValueError, OSError, SyntaxError):
        if (book := load_workbook(io.BytesIO(data), **options)).worksheets:
            return book
    raise InputError(f"{source}: not text, nor an xlsx workbook; save it as one")


def parquet_rows(data: bytes, source: str) -> Iterator[tuple[int, list[str]]]:
    with needing("parquet"):
        import pyarrow
        from pyarrow import parquet
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        table, columns = file.read(), []
        # Spark's and Hive's times are in UTC, and do not say so.
        in_utc = {each.name for each in file.schema if each.physical_type == "INT96"}
        for name, column in zip(table.column_names, table.columns, strict=True):
            if pyarrow.types.is_timestamp(column.type):  # Python's stop at microseconds.
                zone = "UTC" if name in in_utc else column.type.tz
                column = column.cast(pyarrow.timestamp("us", zone), safe=False)
            columns.append(column.to_pylist())
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(f"{source}: not whole Parquet ({error}); export it again") from None
    yield 0, table.column_names
    for number, values in enumerate(zip(*columns, strict=True), 1):
        yield number, [*map(as_text, values)]


def as_text(value: object) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))  # An id that was taken for a number.
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, timedelta):  # A duration, or a time of day from 24:00.
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        sign = "-" * (value < timedelta())
        return f"{sign}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(
            ".000"
        )
    return str(value).strip()


def _as_shown(value: object, number_format: str) -> str:
    """Whoever types 1:30 sees 1:30, though the cell holds an hour and a half."""
    if isinstance(value, datetime) and value.year <= 1900:  # Past 24:00, in a clock's format.
        value = value - datetime(1899, 12, 31)  # noqa: DTZ001
    text = as_text(value)
    shows_seconds = "s" in number_format.lower()
    if isinstance(value, time | timedelta) and not shows_seconds:
        return text.removesuffix(":00")
    return text
