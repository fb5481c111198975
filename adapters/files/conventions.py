"""What a person says about a table, where the table itself does not settle how to read it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal
from zoneinfo import ZoneInfo

from schemas.errors import InputError

DateOrder = Literal["day-first", "month-first", "year-first"]
TimeNumbers = Literal["seconds", "hhmm", "hhmmss", "spreadsheet"]
DurationForm = Literal["m:ss", "h:mm", "seconds", "minutes", "days"]
DecimalMark = Literal[".", ","]


class UnsettledError(InputError):
    """A table can be read in several ways. The message names the option that chooses one."""


@dataclass(frozen=True)
class Conventions:
    """Each is an option of the commands that read tables. `tell` takes what was decided."""

    columns: Mapping[str, str] = field(default_factory=dict)  # A header for a field.
    where: Mapping[str, str] = field(default_factory=dict)  # The value that a row must have.
    decimal_mark: DecimalMark | None = None
    durations: DurationForm | None = None
    dates: DateOrder | None = None
    times: TimeNumbers | None = None
    day: date | None = None
    day_starts_s: float | None = None
    zone: ZoneInfo | None = None
    tell: Callable[[str], None] = lambda note: None


UNSTATED = Conventions()
