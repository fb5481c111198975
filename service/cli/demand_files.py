"""A table of demand on the command line, with the hours of its periods."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeVar

import click
from pydantic import ValidationError

from adapters.files.conventions import Conventions
from adapters.files.demand import read_demand
from adapters.files.periods import Hours, hours_between, read_hours
from schemas.analysis import Period, PeriodPlan, PlanRequest
from schemas.errors import InputError, explain, quote
from schemas.layout import Layout
from schemas.line import Line
from service.cli import options
from service.cli.reading import pairs, tell

AnyPeriod = TypeVar("AnyPeriod", Period, PeriodPlan)

periods_file = click.option(
    "--periods", "periods_file", type=options.FILE, help="A table: period, start, end."
)
named_hours = click.option(
    "--period", "named", multiple=True, metavar="NAME=07:00-09:00", help="One's hours."
)


def plan_request(
    demand: Path,
    line: Line,
    hours_file: Path | None,
    spans: Sequence[str],
    conventions: Conventions,
    settings: Mapping[str, float | None],
) -> PlanRequest:
    if not (line.train_capacity or settings.get("train_capacity")):
        raise InputError("the line has no train_capacity; give --train-capacity, in passengers")
    hours = read_hours(hours_file, Conventions(tell=tell)) if hours_file else {}
    hours |= {name: _hours(span) for name, span in pairs(spans).items()}
    periods = read_demand(demand, Layout(line), hours, conventions)
    try:
        return PlanRequest.model_validate({"line": line, "periods": periods, **settings})
    except ValidationError as error:
        raise InputError(explain(error.errors())) from None


def named(periods: Sequence[AnyPeriod], name: str) -> AnyPeriod:
    def as_typed(text: str) -> str:
        return text.casefold().replace("–", "-")

    for period in periods:
        if as_typed(period.name) == as_typed(name):
            return period
    raise InputError(f"no period {quote(name)}; there are {', '.join(p.name for p in periods)}")


def _hours(span: str) -> Hours:
    start, _, end = span.partition("-")
    return hours_between(start, end, tell)
