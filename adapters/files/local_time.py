"""Times in files, which may be local to the line."""

import re
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from schemas.errors import InputError, quote

_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)[Tt ]+(\d\d?)(:\d\d.*)")


def parse_time(text: str, zone: ZoneInfo | None) -> datetime:
    try:
        time = datetime.fromisoformat(_tidied(text))
    except ValueError:
        raise InputError(
            f"time: {quote(text)} is not a date and time with the year first; "
            "write it like 2026-03-02 07:15:03"
        ) from None
    if time.tzinfo:
        return time
    if zone is None:
        raise InputError(f"time: {quote(text)} has no offset; add one, or give the line a timezone")
    early, late = time.replace(tzinfo=zone), time.replace(tzinfo=zone, fold=1)
    if early.utcoffset() == late.utcoffset():
        return early
    exists = early.astimezone(UTC).astimezone(zone).replace(tzinfo=None) == time
    raise InputError(
        f"time: {quote(text)} {'is ambiguous: it comes twice' if exists else 'does not exist'} "
        f"in {zone.key}, as the clocks change; add its offset"
    )


def _tidied(text: str) -> str:
    match = _YEAR_FIRST.fullmatch(text.strip())
    if not match:
        raise ValueError(text)
    year, month, day, hour, rest = match.groups()
    rest = rest.upper().replace(" ", "").replace("UTC", "Z")
    return f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}{rest}"
