"""The first sheet of an xlsx workbook, as rows of text."""

import io
from collections.abc import Iterator
from datetime import timedelta
from zipfile import BadZipFile

from adapters.extras import needing
from schemas.errors import InputError

SIGNATURE = b"PK\x03\x04"


def records(data: bytes, source: str) -> Iterator[tuple[int, list[str]]]:
    with needing("xlsx"):
        from openpyxl import load_workbook
    try:
        sheet = load_workbook(io.BytesIO(data), data_only=True).worksheets[0]
        written = load_workbook(io.BytesIO(data)).worksheets[0]
    except (BadZipFile, KeyError, ValueError, OSError, SyntaxError, IndexError):
        raise InputError(f"{source}: not text, nor an xlsx workbook; save it as one") from None
    for number, (row, formulas) in enumerate(zip(sheet.values, written.rows, strict=False), 1):
        for value, cell in zip(row, formulas, strict=False):
            if value is None and cell.data_type == "f":
                raise InputError(
                    f"{source}, cell {cell.coordinate}: its formula has no saved result; "
                    "open the workbook in a spreadsheet and save it"
                )
        cells = [_text(value) for value in row]
        if any(cells):
            yield number, cells


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))  # An id that the spreadsheet took for a number.
    if isinstance(value, timedelta):  # How 24:00 comes back.
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    return "" if value is None else str(value).strip()
