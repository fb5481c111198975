"""The hours of a period of the day."""

from collections.abc import Callable
from pathlib import Path

from adapters.files.conventions import Conventions
from adapters.files.table import Form, read_table
from adapters.files.times import seconds_on_clock
from schemas.errors import InputError, quote
from schemas.fields import DAY_S

Hours = tuple[str, str]

PERIOD = "period time_period_name time_period period_name"
SPAN = {
    "start": "start start_time period_start from_time begin debut",
    "end": "end end_time period_end to_time until fin",
}
_ROUND_S = 300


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
    if end_s % 60 == 59:
        end_s += 1
    elif start_s % _ROUND_S == (end_s + 60) % _ROUND_S == 0:
        end_s += 60
        tell(f"{start} to {end} is taken to include its last minute.")
    return _clock(start_s), _clock(end_s)


def _clock(seconds: int) -> str:
    minutes, rest = divmod(seconds if seconds == DAY_S else seconds % DAY_S, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")
