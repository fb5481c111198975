"""The hours of a period of the day."""

import re
from collections.abc import Callable, Collection
from itertools import pairwise
from pathlib import Path

from adapters.files.conventions import Conventions
from adapters.files.table import Form, read_table
from adapters.files.times import seconds_on_clock
from schemas.errors import InputError, quote
from schemas.fields import DAY_S

Hours = tuple[str, str]

PERIOD = "period time_period_name time_period period_name"
SPAN = {
    "start": "start start_time period_start from_time begin debut time hour",
    "end": "end end_time period_end to_time until fin",
}
_ROUND_S = 300
_SPAN = re.compile(r"(\d\d?[:h.]\d\d)\s*([ap]m)?\s*(?:-|–|to)\s*(\d\d?[:h.]\d\d)\s*([ap]m)?", re.I)


def read_hours(path: Path, conventions: Conventions) -> dict[str, Hours]:
    """A table of periods, for demand that only names them."""
    hours, table = {}, read_table(path, Form({"period": f"{PERIOD} name", **SPAN}), conventions)
    for row in table.rows:
        with row.reading() as cells:
            if cells["period"] in hours:
                raise InputError(f"period {quote(cells['period'])} is given twice; keep one")
            hours[cells["period"]] = hours_between(cells["start"], cells["end"], table.tell)
    return hours


def hours_between(start: str, end: str, tell: Callable[[str], None]) -> Hours:
    """A period from 07:00 to 07:14, or to 07:14:59, includes its last minute or second."""
    start_s, end_s = round(seconds_on_clock(start)), int(seconds_on_clock(end))
    if 3600 <= end_s < start_s < 13 * 3600 and "m" not in end.lower() and end[0] != "0":
        raise InputError(f"{start} to {end} may end in the afternoon; write it like 13:00 or 01:00")
    if end_s % 60 == 59:
        end_s += 1
    elif start_s % _ROUND_S == (end_s + 60) % _ROUND_S == 0:
        end_s += 60
        tell(f"{start} to {end} is taken to include its last minute.")
    return _clock(start_s), _clock(end_s)


def hours_in(name: str, tell: Callable[[str], None]) -> Hours | None:
    """From a period's name, such as 0700-0715 or 4:00-7:00 PM."""
    span = _SPAN.fullmatch(re.sub(r"\b(\d\d)(\d\d)\b", r"\1:\2", name))
    if not span:
        return None
    start, half, end, end_half = span.groups("")
    if end_half and not half:
        is_same_half = seconds_on_clock(f"{start}{end_half}") < seconds_on_clock(f"{end}{end_half}")
        half = end_half if is_same_half else "am" if "p" in end_half.lower() else "pm"
    return hours_between(f"{start}{half}", f"{end}{end_half}", tell)


def from_starts(starts: Collection[str], tell: Callable[[str], None]) -> dict[str, Hours]:
    """Periods of one length, of which a table gives only the start: a time, or an hour."""
    starts_s = {s: round(seconds_on_clock(f"{s}:00" if s.isdecimal() else s)) for s in starts}
    steps_s = [later - earlier for earlier, later in pairwise(sorted({*starts_s.values()}))]
    length_s = 3600 if all(map(str.isdecimal, starts)) else min(steps_s, default=0)
    if not length_s or any(each % length_s for each in steps_s):
        raise InputError("the periods have starts, but no regular step; add an end column")
    tell(f"with no end, each period is taken to last {length_s / 60:g} min.")
    return {start: (_clock(at_s), _clock(at_s + length_s)) for start, at_s in starts_s.items()}


def _clock(seconds: int) -> str:
    minutes, rest = divmod(seconds if seconds == DAY_S else seconds % DAY_S, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")
