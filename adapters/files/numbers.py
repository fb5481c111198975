"""Numbers and durations. A cell that could mean two things is read as the table's others show."""

import re
from collections.abc import Iterable
from math import isfinite

from adapters.files.conventions import DecimalMark, UnsettledError
from adapters.files.table import Row, Table
from schemas.errors import InputError, quote
from schemas.fields import DAY_S

_GAPS = re.compile(r"\s|(?<=\d)['’](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+")
_COLONS = re.compile(r"(\d+):([0-5]\d(?:[.,]\d+)?)(?::([0-5]\d(?:[.,]\d+)?))?")
# Under a header that says so, 1.20 is a minute and 20 s.
_DOTTED_UNITS = ("m_ss", "mm_ss", "min_sec", "min_secs")
_DOTTED = re.compile(r"(\d)(?:[.,](\d\d?))?")
_AMOUNT = r"(\d+(?:[.,]\d+)?)"
_WITH_UNITS = re.compile(
    rf"(?:pt)?(?:{_AMOUNT}h)?(?:{_AMOUNT}(?:['’′](?!['’′])|mn|m(?:in(?:ute)?s?)?\.?))?"
    rf"(?:{_AMOUNT}(?:['’′]{{2}}|[\"”″]|s(?:ec(?:ond)?s?)?\.?)?)?"
)
_HEADER_UNITS_S = {"ms": 0.001, "min": 60, "mins": 60, "minutes": 60}
# A column whose longest run or dwell is outside these has probably been misread.
_USUAL_LONGEST_S = (10, 900)
_MOST_OF_A_DAY = 0.05


class Numbers:
    def __init__(
        self, cells: Iterable[str], stated: DecimalMark | None, usual: DecimalMark | None
    ) -> None:
        shown = {stated} if stated else {*filter(None, map(_mark_shown, cells))}
        self._usual_mark = None if shown - {usual} else usual
        self._mark = shown.pop() if len(shown) == 1 else None

    @classmethod
    def of(cls, table: Table, *fields: str) -> "Numbers":
        return cls(table.values(*fields), table.conventions.decimal_mark, table.grid.usual_mark)

    def read(self, row: Row, field: str) -> float | None:
        if field not in row.cells:
            return None
        text = _GAPS.sub("", row.cells[field]).replace("−", "-")
        if either := _EITHER.fullmatch(text):
            if not self._mark and either[1] != self._usual_mark:
                raise UnsettledError(
                    f"{field}: {quote(text)} may be thousands or decimals; "
                    "say which with --decimal-mark . or --decimal-mark ,"
                )
            if self._mark and either[1] != self._mark:
                text = text.replace(either[1], "")
        elif grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = float("nan")
        if not isfinite(value):
            raise InputError(f"{field}: {quote(row.cells[field])} is not a number")
        return value


class Durations:
    """As 90, 1:30, 00:01:30, 1'30 or 1 min 30 s."""

    def __init__(self, table: Table, numbers: Numbers, *fields: str) -> None:
        self._numbers = numbers
        self._form = table.conventions.durations
        self._units_s = {name: _unit_s(table, name) for name in fields if name in table.headers}
        self._dotted = {name for name, each in table.headers.items() if each.unit in _DOTTED_UNITS}
        if not self._form:
            self._refuse_if_unusual(table, fields)

    def read(self, row: Row, field: str) -> float | None:
        text = "".join(row.cells.get(field, "").casefold().split())
        if field in self._dotted and (dotted := _DOTTED.fullmatch(text)):
            text = f"{dotted[1]}:{dotted[2] or '':0<2}"
        if match := _COLONS.fullmatch(text):
            first, second, third = map(_amount, match.groups())
            has_hours = self._form == "h:mm" or (match[3] and (third or self._form != "m:ss"))
            return 3600 * first + 60 * second + third if has_hours else 60 * first + second
        match = _WITH_UNITS.fullmatch(text)
        if match and any(match.groups()) and not _is_number(text):
            hours, minutes, last = map(_amount, match.groups())
            ends_in_minutes = match[1] and not match[2] and text[-1].isdigit()  # As in 1h30.
            return 3600 * hours + 60 * minutes + last * (60 if ends_in_minutes else 1)
        number = self._numbers.read(row, field)
        return None if number is None else round(number * self._units_s[field], 3)

    def _refuse_if_unusual(self, table: Table, fields: tuple[str, ...]) -> None:
        """A spreadsheet makes 1:30 an hour and a half, and saves it as 01:30:00 or 0.0625."""

        def refuse(cell: str, doubt: str, forms: tuple[str, str]) -> None:
            raise UnsettledError(
                f"{table.grid.source}: the duration {quote(cell)} may be {doubt}; "
                f"say which with --durations {forms[0]} or --durations {forms[1]}"
            )

        least_s, most_s = _USUAL_LONGEST_S
        if clocks := [*filter(None, map(_COLONS.fullmatch, table.values(*fields)))]:
            longest = max(clocks, key=lambda each: (_amount(each[1]), _amount(each[2])))
            as_minutes_s = 60 * _amount(longest[1]) + _amount(longest[2])
            is_short = all(not each[3] for each in clocks) and 0 < as_minutes_s < least_s
            is_long = all(each[3] == "00" for each in clocks) and 60 * as_minutes_s >= most_s
            if is_short or is_long:
                refuse(longest[0], "minutes and seconds, or hours and minutes", ("m:ss", "h:mm"))
        for field in fields:
            if not (largest := _largest(table, field)):
                continue
            amount, unit = _amount(largest), table.headers[field].unit
            if amount < _MOST_OF_A_DAY and field != "separation_s":
                refuse(largest, "seconds, or a spreadsheet's part of a day", ("seconds", "days"))
            if unit == "min" and 60 * amount >= most_s:
                refuse(largest, "a minimum in seconds, or minutes", ("seconds", "minutes"))
            if not unit and field == "run_s" and amount < least_s:
                refuse(largest, "seconds or minutes", ("seconds", "minutes"))


def _unit_s(table: Table, field: str) -> float:
    """Of a column's plain numbers. An option is for the columns that are in doubt."""
    form, unit = table.conventions.durations, table.headers[field].unit
    is_small = _amount(_largest(table, field)) < _USUAL_LONGEST_S[0]
    if form == "days" and _amount(_largest(table, field)) < 1:
        return DAY_S
    if form == "minutes" and not unit and is_small:
        return 60
    return 1 if form == "seconds" and unit == "min" else _HEADER_UNITS_S.get(unit, 1)


def _largest(table: Table, field: str) -> str | None:
    plain = (each for each in table.values(field) if re.fullmatch(_AMOUNT, each) and _amount(each))
    return max(plain, key=_amount, default=None)


def _mark_shown(cell: str) -> str | None:
    """The decimal mark, from a number that can be read in only one way."""
    text = _GAPS.sub("", cell)
    if _EITHER.fullmatch(text):
        return None
    if grouped := _GROUPED.fullmatch(text):
        return "," if grouped[1] == "." else "."
    return decimal[1] if (decimal := _DECIMAL.fullmatch(text)) else None


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[\d.,]+", _GAPS.sub("", text)))


def _amount(text: str | None) -> float:
    return float(text.replace(",", ".")) if text else 0.0
