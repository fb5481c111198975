"""Times in files: with a date or beside one, local or with an offset, or as a bare number."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from adapters.files.conventions import Conventions, UnsettledError
from adapters.files.dates import Dates
from schemas.errors import InputError, quote
from schemas.fields import DAY_S

LATEST_HOUR = 47
_CLOCK = re.compile(
    r"(?<![\d+])(\d\d?) ?[:h] ?([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?)(?::\d{3})?)?(?!\d|:)"
    r"(?:\s*([ap])\.? ?m\b\.?)?"
    r"(?:\s*(?:utc|gmt)?\s*([+-])(\d\d?)(?::?(\d\d))?(?!\d)|\s*(z|ut|(?!sat|oct)[a-z]{2,3}[tc])\b)?"
)
_DOTTED_CLOCK = re.compile(r"(?<=\s)(\d\d?)\.(\d\d)(?:\.(\d\d(?:\.\d+)?))?(?= ?[ap]m$|$)")
_COMPACT = re.compile(r"((?:19|20)\d{6})[t _]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)?(z|[+-]\d{2,4})?")
# What databases and spreadsheets put before a time that has no date.
_NO_DATE = re.compile(r"1899-12-3[01]|1900-01-0[01]|1970-01-01|(?:30.12|12.30).1899")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_ROUNDED = re.compile(r"\d[.,]\d{1,8}e\+?\d\d?")
# A Unix time's unit, by the digits that it has from 2001 to 2286.
_PER_SECOND = {10: 1, 13: 10**3, 16: 10**6, 19: 10**9}
_SPREADSHEET_ZERO = date(1899, 12, 30)
_NIGHT_ENDS_S = 8 * 3600
_SURELY_NIGHT_S = 3 * 3600
_EVENING_S = 21 * 3600
_OVER_MIDNIGHT_S = 22 * 3600


class Cell(NamedTuple):
    """A time as it is written, with what else its row says of it."""

    text: str
    date: str | None = None  # From a column of its own.
    train: str | None = None
    zone: tzinfo | None = None


class _Parts(NamedTuple):
    date: str
    seconds: float  # Into that day, and perhaps past its end.
    zone: tzinfo | str | None = None  # An offset, or the name of one.


class Times:
    def __init__(
        self,
        cells: Iterable[Iterable[Cell]],
        zone: ZoneInfo | None,
        conventions: Conventions,
        *,
        has_service_dates: bool = False,
    ) -> None:
        """`cells` has every time in the file, row by row."""
        self._zone = conventions.zone or zone
        self._conventions = conventions
        dates: list[str] = []
        firsts: list[tuple[Cell, _Parts]] = []
        for row in cells:
            for number, cell in enumerate(row):
                with suppress(InputError):
                    parts = self._parts(cell.text)
                    dates.append(parts.date or _date_of(cell))
                    if number == 0:
                        firsts.append((cell, parts))
        _check_halves(firsts)
        undated = [(cell, parts.seconds) for cell, parts in firsts if not parts.date]
        self._dates = Dates(dates, conventions.dates, conventions.tell)
        self._day_starts_s = conventions.day_starts_s
        if self._day_starts_s is None:
            self._day_starts_s = self._night_ends_s(undated, has_service_dates)

    def read(self, cell: Cell, not_before: datetime | None = None) -> datetime:
        """A time of day that is long before `not_before` is on the next day."""
        text, seconds, zone = self._parts(cell.text)
        day = self._day(cell, text)
        if not text:
            if self._day_starts_s is None and seconds < _SURELY_NIGHT_S and not not_before:
                raise UnsettledError(
                    f"{quote(cell.text)} may be early on {day} or in the night after it; "
                    "say which with --day-starts 00:00 or --day-starts 03:00"
                )
            seconds += DAY_S * (seconds < (self._day_starts_s or 0))
        try:
            local = datetime.combine(day, datetime.min.time()) + timedelta(seconds=seconds)
            time = self._in_zone(local, zone or cell.zone, cell.text)
            if not_before and not text and (not_before - time).total_seconds() > _OVER_MIDNIGHT_S:
                return self._in_zone(local + timedelta(1), zone or cell.zone, cell.text)
        except OverflowError:
            raise InputError(f"{quote(cell.text)} is out of range; check its year") from None
        return time

    def _day(self, cell: Cell, own_date: str) -> date:
        if text := own_date or _date_of(cell):
            return self._dates.read(text)
        if not self._conventions.day:
            raise UnsettledError(
                f"{quote(cell.text)} has no date; give it with --column date=HEADER, "
                "or with --date 2026-03-02"
            )
        return self._conventions.day

    def _parts(self, written: str) -> _Parts:
        text = " ".join(written.casefold().split())
        if _ROUNDED.fullmatch(text):
            raise InputError(
                f"a spreadsheet has rounded {quote(written)}; show all its digits, and save again"
            )
        if compact := _COMPACT.fullmatch(text):
            text = "{} {}:{}:{}{}".format(*compact.groups("00")[:4], compact[5] or "")
        elif _NUMBER.fullmatch(text):
            return self._from_number(text.replace(",", "."))
        elif ":" not in text:
            text = _DOTTED_CLOCK.sub(lambda m: f"{m[1]}:{m[2]}:{m[3] or '00'}", text)
        clock = _CLOCK.search(text)
        if not clock:
            raise InputError(f"{quote(written)} is not a time; write it like 2026-03-02 07:15:03")
        rest = f"{text[: clock.start()]} {text[clock.end() :]}"
        sign, hours, minutes, name = clock.groups()[4:]
        zone: tzinfo | str | None = UTC if name in ("z", "ut", "utc", "gmt") else name
        if sign:
            offset = timedelta(hours=int(hours), minutes=int(minutes or 0))
            if offset.days:
                raise InputError(f"{quote(written)} has an offset of over a day; correct it")
            zone = timezone(-offset if sign == "-" else offset)
        day = rest.strip(" t,")
        return _Parts("" if _NO_DATE.fullmatch(day) else day, _seconds(clock, written), zone)

    def _from_number(self, text: str) -> _Parts:
        number, form = float(text), self._conventions.times
        if per_second := _PER_SECOND.get(len(text.partition(".")[0])):
            days, seconds = divmod(round(number / per_second, 3), DAY_S)
            return _Parts(str(date(1970, 1, 1) + timedelta(days)), seconds, UTC)
        if form == "seconds" and number < 2 * DAY_S:
            return _Parts("", number)
        if form == "hhmm" and number < 4800 and number % 100 < 60:
            return _Parts("", 3600 * (number // 100) + 60 * (number % 100))
        is_cut_short = len(text) == 4 and text.startswith("0")
        if (
            form == "hhmmss"
            and not is_cut_short
            and number < 480_000
            and number // 100 % 100 < 60 > number % 100
        ):
            return _Parts("", 3600 * (number // 10_000) + 60 * (number // 100 % 100) + number % 100)
        if form == "spreadsheet" and number < 100_000:
            days, seconds = divmod(round(number * DAY_S, 1), DAY_S)
            if days < 2:
                return _Parts("", days * DAY_S + seconds)
            return _Parts(str(_SPREADSHEET_ZERO + timedelta(days)), seconds)
        if form or number >= 480_000:
            raise InputError(f"{quote(text)} is not a time; write it like 2026-03-02 07:15:03")
        raise UnsettledError(
            f"{quote(text)} is not a Unix time; say what it counts with --times seconds "
            "(from midnight), --times hhmm, --times hhmmss or --times spreadsheet (days)"
        )

    def _night_ends_s(self, undated: list[tuple[Cell, float]], is_service: bool) -> float | None:
        """Times before this are in the night after their date. None where that is not clear."""
        if any(seconds >= DAY_S for _, seconds in undated):
            return 0.0
        by_train = sorted(undated, key=lambda each: each[0].train or "")
        keeps_date = {
            one.date == another.date
            for (one, one_s), (another, another_s) in pairwise(by_train)
            if one.train == another.train and abs(one_s - another_s) > _OVER_MIDNIGHT_S
        }
        if keeps_date == {True}:
            early = [seconds for _, seconds in undated if seconds < _NIGHT_ENDS_S]
            quiet = max(pairwise(sorted([*early, _NIGHT_ENDS_S])), key=lambda t: t[1] - t[0])
            self._conventions.tell(
                f"trains keep their date over midnight, so times up to {quiet[0] // 3600:02.0f}:"
                f"{quiet[0] // 60 % 60:02.0f} are taken for the night after it (--day-starts)."
            )
            return quiet[1]
        has_dates = any(cell.date for cell, _ in undated)
        hours = [seconds for _, seconds in undated if not _SURELY_NIGHT_S <= seconds < _EVENING_S]
        has_night_last = len({cell.date for cell, _ in undated}) == 1 and hours[:1] >= [_EVENING_S]
        return 0.0 if keeps_date or (has_dates and not is_service and not has_night_last) else None

    def _in_zone(self, time: datetime, own: tzinfo | str | None, written: str) -> datetime:
        zone = self._zone
        if isinstance(own, ZoneInfo):
            zone, own = own, None
        if isinstance(own, tzinfo):
            return time.replace(tzinfo=own)
        if zone is None:
            raise UnsettledError(
                f"{quote(written)} has no offset; give the line a timezone, or pass --timezone"
            )
        early, late = time.replace(tzinfo=zone), time.replace(tzinfo=zone, fold=1)
        if own:
            for each in (early, late):
                if (each.tzname() or "").casefold() == own:
                    return each.astimezone(timezone(each.utcoffset() or timedelta()))
            raise UnsettledError(
                f"{quote(written)} is not a time in {zone.key}; name its zone with --timezone"
            )
        if early.utcoffset() == late.utcoffset():
            return early
        exists = early.astimezone(UTC).astimezone(zone).replace(tzinfo=None) == time
        raise InputError(
            f"{quote(written)} {'is ambiguous: it comes twice' if exists else 'does not exist'} "
            f"in {zone.key}, as the clocks change; add its offset"
        )


def _check_halves(times: list[tuple[Cell, _Parts]]) -> None:
    """A train that runs from 12:55 to 1:05 shows a clock of twelve hours."""
    if any(not 3600 <= parts.seconds < 13 * 3600 for _, parts in times):
        return
    for (one, before), (another, after) in pairwise(sorted(times, key=lambda t: t[0].train or "")):
        is_same_day = (one.train, one.date, before.date) == (
            another.train,
            another.date,
            after.date,
        )
        if is_same_day and before.seconds >= 12 * 3600 and after.seconds < 2 * 3600:
            raise InputError(
                f"{quote(another.text)} follows {quote(one.text)}, with no AM or PM; "
                "export the times with those, or on a clock of 24 hours"
            )


def seconds_on_clock(text: str) -> float:
    """Into the day, and past its end for a time such as 25:00."""
    plain = " ".join(text.casefold().split())
    plain = re.sub(r"^(\d\d?)(?:h|(?= ?[ap]\.?m))(?!\d)", r"\1:00", plain)
    clock = _CLOCK.fullmatch(re.sub(r"^(\d\d?)\.", r"\1:", plain))
    if not clock or any(clock.groups()[4:]):
        raise InputError(f"{quote(text)} is not a time of day; write it like 07:30")
    return _seconds(clock, text)


def _seconds(clock: re.Match[str], written: str) -> float:
    hour, half = int(clock[1]), clock[4]
    if hour > (12 if half else LATEST_HOUR):
        raise InputError(f"{quote(written)} has an hour that no clock shows; correct it")
    hour = hour % 12 + 12 * (half == "p") if half else hour
    return 3600 * hour + 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))


def _date_of(cell: Cell) -> str:
    """A spreadsheet's date has a time too: midnight."""
    return re.sub(
        r"[t ]+(?:0?0:00(?::00(?:\.0+)?)?z?|12:00(?::00)? am)$", "", cell.date or "", flags=re.I
    )
