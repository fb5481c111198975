"""Dates as people write them. Whether the day or the month comes first is settled for a whole file.

dateutil and its kin decide for each value alone, and fill in what is missing from today's date.
"""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date
from unicodedata import normalize

from adapters.files.conventions import DateOrder, UnsettledError
from schemas.errors import InputError, quote

# In English, French, German, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "january janvier januar enero gennaio janeiro januari",
    "february fevrier februar febrero febbraio fevereiro februari",
    "march mars marz mrz marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro",
)
_YEAR_MONTH_DAY: dict[DateOrder, tuple[int, int, int]] = {
    "day-first": (2, 1, 0),
    "month-first": (2, 0, 1),
    "year-first": (0, 1, 2),
}
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")


class Dates:
    def __init__(
        self, texts: Iterable[str], stated: DateOrder | None, tell: Callable[[str], None]
    ) -> None:
        self._readings = {text: _readings(text) for text in dict.fromkeys(texts)}
        self._orders = {stated} if stated else {*_YEAR_MONTH_DAY}
        self._witnesses: list[str] = []
        for text, readings in self._readings.items():
            if not stated and readings and self._orders - readings.keys():
                self._orders &= readings.keys()
                self._witnesses.append(text)
        if self._witnesses and len(self._orders) == 1:
            order = next(iter(self._orders)).replace("-", " ")
            tell(f"dates are read {order}, as {quote(self._witnesses[-1])} shows.")

    def read(self, text: str) -> date:
        readings = self._readings[text]
        days = {day for order, day in readings.items() if order in self._orders}
        if len(days) == 1:
            return days.pop()
        if not readings:
            raise InputError(f"{quote(text)} is not a date with a year; write it like 2026-03-02")
        if self._orders and not days:
            raise InputError(f"{quote(text)} is not a date that is {next(iter(self._orders))}")
        if len({*readings.values()}) == 1 and len(readings) == len(_YEAR_MONTH_DAY):
            return readings["year-first"]
        if not self._orders:
            raise UnsettledError(
                f"{' and '.join(map(quote, self._witnesses))} are dates in different orders; "
                "correct them, or choose with --dates day-first or --dates month-first"
            )
        orders = [order for order in readings if order in self._orders]
        raise UnsettledError(
            f"{quote(text)} may be {' or '.join(f'{readings[each]:%d %B %Y}' for each in orders)}; "
            f"say which with {' or '.join(f'--dates {each}' for each in orders)}"
        )


def _readings(text: str) -> dict[DateOrder, date]:
    """The date in each order that gives one. One that leaves no doubt suits every order."""
    plain = normalize("NFKD", text.casefold()).encode("ascii", "replace").decode()
    plain = re.sub(r"(?<=[a-z])\?", "", plain)  # Accents.
    compact = _COMPACT.fullmatch(plain)
    numbers = [*compact.groups()] if compact else re.findall(r"\d+", plain)
    # A weekday may start like a month, but comes before it.
    month = next(filter(None, map(_month, reversed(re.findall(r"[a-z]{3,}", plain)))), None)
    if len(numbers) == 2 and month:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        numbers, is_certain = [year, str(month), day], True
    else:
        is_certain = len(numbers) == 3 and len(numbers[0]) == 4
    readings = {}
    for order, places in _YEAR_MONTH_DAY.items():
        with suppress(ValueError, IndexError):
            [*parts] = numbers if is_certain else (numbers[place] for place in places)
            if len(numbers) == 3 and len(parts[0]) in (2, 4) and len(parts[2]) <= 2:
                readings[order] = date(_year(parts[0]), int(parts[1]), int(parts[2]))
    return readings


def _month(word: str) -> int | None:
    months = [n for n, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return months[0] if len(months) == 1 else None


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 70 else 1900)
