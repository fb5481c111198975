"""The days on which each service runs."""

from collections import Counter, defaultdict
from collections.abc import Collection
from datetime import date, timedelta
from pathlib import Path

from adapters.gtfs.archive import rows
from schemas.errors import InputError, quote

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MOST_DAYS = 366 * 30  # Some calendars end in the year 9999.

Calendar = dict[str, set[date]]


def read_calendar(feed: Path, services: Collection[str]) -> Calendar:
    days: Calendar = defaultdict(set)
    weekly = rows(
        feed, "calendar.txt", ["service_id", "start_date", "end_date"], WEEKDAYS, must=False
    )
    for service, start, end, *runs in weekly:
        if service in services and (first := parse_date(start)) and (last := parse_date(end)):
            span = (first + timedelta(n) for n in range(min((last - first).days + 1, _MOST_DAYS)))
            days[service] |= {day for day in span if runs[day.weekday()] == "1"}
    columns = ["service_id", "date", "exception_type"]
    for service, text, exception in rows(feed, "calendar_dates.txt", columns, must=False):
        if service in services and (day := parse_date(text)):
            (days[service].add if exception == "1" else days[service].discard)(day)
    return {service: days[service] for service in services}


def days_run(calendar: Calendar, wanted: str | None) -> Counter[str]:
    """For each service, on how many of the wanted days: a date, a weekday, or a service's id."""
    if wanted is None:
        has_dates = any(calendar.values())
        return Counter({name: len(days) if has_dates else 1 for name, days in calendar.items()})
    if wanted in calendar:
        return Counter([wanted])
    chosen = parse_date(wanted)
    counts = Counter(
        service
        for service, days in calendar.items()
        for day in days
        if day == chosen or wanted.casefold() in (name := WEEKDAYS[day.weekday()], name[:3])
    )
    if not counts:
        known = set[date]().union(*calendar.values())
        span = f"a date from {min(known)} to {max(known)}, a weekday, or " if known else ""
        raise InputError(
            f"no trip of the route runs on {quote(wanted)}; give --day {span}"
            f"a service id such as {quote(min(calendar, default=''))}"
        )
    return counts


def parse_date(text: str) -> date | None:
    try:
        return date.fromisoformat(text)
    except ValueError:
        return None
