"""Tables whose cells have types, as rows of text: an xlsx workbook's first sheet, and Parquet."""

import io
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from zipfile import BadZipFile

from adapters.extras import needing
from schemas.errors import InputError

WORKBOOK = b"PK\x03\x04"
PARQUET = b"PAR1"


def workbook_rows(data: bytes, source: str) -> Iterator[tuple[int, list[str]]]:
    with needing("xlsx"):
        from openpyxl import load_workbook
    try:
        sheet = load_workbook(io.BytesIO(data), data_only=True).worksheets[0]
        written = load_workbook(io.BytesIO(data)).worksheets[0]
    except (BadZipFile, KeyError, ValueError, OSError, SyntaxError, IndexError):
        raise InputError(f"{source}: not text, nor an xlsx workbook; save it as one") from None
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


def parquet_rows(data: bytes, source: str) -> Iterator[tuple[int, list[str]]]:
    with needing("parquet"):
        import pyarrow
        from pyarrow import parquet
    try:
        table = parquet.ParquetFile(io.BytesIO(data)).read()
        columns = [
            # Python's own times stop at microseconds.
            each.cast(pyarrow.timestamp("us", each.type.tz), safe=False).to_pylist()
            if pyarrow.types.is_timestamp(each.type)
            else each.to_pylist()
            for each in table.columns
        ]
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
