"""Reading people's files on the command line: the options that settle doubts, and the notes."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from functools import wraps
from pathlib import Path
from typing import Any, get_args
from zoneinfo import ZoneInfo

import click

from adapters.files.conventions import (
    Conventions,
    DateOrder,
    DecimalMark,
    DurationForm,
    TimeNumbers,
    UnsettledError,
)
from adapters.files.lines import read_line
from adapters.files.times import seconds_on_clock
from schemas.errors import InputError, printable, quote
from schemas.fields import known_zone
from schemas.line import Line

Command = Callable[..., Any]

_OF_ANY_TABLE = [
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="FIELD=HEADER",
        help="Read a field from this column of the table.",
    ),
    click.option("--where", multiple=True, metavar="COLUMN=VALUE", help="Use only these rows."),
    click.option(
        "--decimal-mark",
        type=click.Choice(get_args(DecimalMark)),
        help="Where 1,234 could be either.",
    ),
    click.option(
        "--durations",
        type=click.Choice(get_args(DurationForm)),
        help="Where 1:30 or 1.5 could be several things.",
    ),
]
_OF_EVENTS = [
    click.option(
        "--dates", type=click.Choice(get_args(DateOrder)), help="Where 02/03/2026 could be either."
    ),
    click.option(
        "--times",
        type=click.Choice(get_args(TimeNumbers)),
        help="What a time counts, where it is a number and not a Unix time.",
    ),
    click.option(
        "--date", "on", type=click.DateTime(["%Y-%m-%d"]), help="For times that have no date."
    ),
    click.option(
        "--day-starts", metavar="HH:MM", help="Earlier times are in the night after their date."
    ),
    click.option("--timezone", show_default="the line's", help="For times that have no offset."),
]


def tell(note: str) -> None:
    click.echo(printable(note), err=True)


def pairs(texts: Iterable[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        name, equals, value = (each.strip() for each in text.partition("="))
        if not equals:
            raise InputError(f"{quote(text)} needs an equals sign, as in season=Fall")
        if found.setdefault(name, value) != value:
            raise InputError(f"{quote(name)} is given two values; keep one")
    return found


def load_line(path: Path) -> Line:
    """A line beside a command's own table, which is the one that the options describe."""
    try:
        return read_line(path, Conventions(tell=tell))
    except UnsettledError as error:
        raise InputError(
            f"{error}, in `fourche convert`, and use the line that it prints"
        ) from None


def _with_conventions(
    options: Sequence[Callable[[Command], Command]],
) -> Callable[[Command], Command]:
    """Adds the options, and gives the command their values as `conventions`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(
            *,
            columns: tuple[str, ...],
            where: tuple[str, ...],
            decimal_mark: DecimalMark | None,
            durations: DurationForm | None,
            dates: DateOrder | None = None,
            times: TimeNumbers | None = None,
            on: datetime | None = None,
            day_starts: str | None = None,
            timezone: str | None = None,
            **others: object,
        ) -> object:
            conventions = Conventions(
                columns=pairs(columns),
                where=pairs(where),
                decimal_mark=decimal_mark,
                durations=durations,
                dates=dates,
                times=times,
                day=on.date() if on else None,
                day_starts_s=seconds_on_clock(day_starts) if day_starts else None,
                zone=zone_called(timezone) if timezone else None,
                tell=tell,
            )
            return command(conventions=conventions, **others)

        decorated: Command = run
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate


def zone_called(name: str) -> ZoneInfo:
    if zone := known_zone(name):
        return zone
    raise InputError(
        f"--timezone: {quote(name)} is not a time zone; use a name such as Europe/Paris"
    )


table_options = _with_conventions(_OF_ANY_TABLE)
event_options = _with_conventions([*_OF_ANY_TABLE, *_OF_EVENTS])
