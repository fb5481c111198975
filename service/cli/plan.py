"""`fourche plan`."""

from pathlib import Path

import click
from pydantic import ValidationError

from adapters.files import lines
from adapters.files.conventions import Conventions
from adapters.files.demand import read_demand
from adapters.files.grid import write_table
from adapters.files.periods import Hours, hours_between, read_hours
from control.analysis.day_plan import day_plan, line_in
from schemas.analysis import DayPlan, PeriodPlan, PlanRequest
from schemas.errors import InputError, explain, printable, quote
from schemas.layout import Layout
from service.cli import options
from service.cli.reading import load_line, pairs, table_options, tell
from service.cli.tables import balance_note, table

_COLUMNS = {
    "name": "period",
    "start": "start",
    "end": "end",
    "busiest_node": "fullest on the way to",
    "load_per_hour": "passengers/h",
    "required_headway_s": "headway needed (s)",
    "min_headway_s": "least (s)",
    "headway_s": "planned (s)",
    "trains": "trains",
    "delta_trains": "balance",
    "margin_trains": "with margin: trains",
    "margin_capacity_per_hour": "most trains/h",
}


def _default(field: str) -> float:
    return float(PlanRequest.model_fields[field].default)


@click.command()
@click.argument("demand", type=options.FILE)
@options.line
@click.option("--periods", "periods_file", type=options.FILE, help="A table: period, start, end.")
@click.option("--period", "named", multiple=True, metavar="NAME=07:00-09:00", help="One's hours.")
@click.option("--train-capacity", type=int, show_default="the line's", help="Passengers a train.")
@click.option("--boarding-rate", default=_default("boarding_rate"), help="Passengers a second.")
@click.option("--alighting-rate", default=_default("alighting_rate"), help="Passengers a second.")
@click.option("--run-margin-s", default=_default("run_margin_s"), help="Δr, at each platform.")
@click.option("--max-headway-s", default=_default("max_headway_s"), help="However few ride.")
@options.picture
@click.option("--json", "form", flag_value="json", help="Print it all, with each platform.")
@click.option("--csv", "form", flag_value="csv", help="Print the periods for a spreadsheet.")
@click.option("--set-point", "form", flag_value="set-point", help="Print the live set point.")
@click.option("--line-for", metavar="PERIOD", help="Print the line with that period's demand.")
@table_options
def plan(
    demand: Path,
    line_file: Path,
    periods_file: Path | None,
    named: tuple[str, ...],
    conventions: Conventions,
    picture: Path | None,
    form: str | None,
    line_for: str | None,
    **settings: float | None,
) -> None:
    """Plan a day's trains from DEMAND: trips between stations, or counts by stop."""
    line = load_line(line_file)
    if not (line.train_capacity or settings["train_capacity"]):
        raise InputError("the line has no train_capacity; give --train-capacity, in passengers")
    hours = read_hours(periods_file, Conventions(tell=tell)) if periods_file else {}
    hours |= {name: _hours(span) for name, span in pairs(named).items()}
    periods = read_demand(demand, Layout(line), hours, conventions)
    try:
        request = PlanRequest.model_validate({"line": line, "periods": periods, **settings})
    except ValidationError as error:
        raise InputError(explain(error.errors())) from None
    day = day_plan(request)
    if picture:
        from adapters.pictures import diagrams

        diagrams.day(picture, day)
    if line_for:
        click.echo(lines.as_json(line_in(request, _named(day, line_for))))
    else:
        click.echo(_report(day, form, Layout(line), with_margin=request.run_margin_s > 0))


def _report(day: DayPlan, form: str | None, layout: Layout, *, with_margin: bool) -> str:
    if form == "json":
        return day.model_dump_json(indent=2)
    if form == "set-point":
        return day.set_point.model_dump_json(indent=2, exclude_none=True)
    if form == "csv":
        fields = [*_COLUMNS, "feasible"]
        return write_table(fields, ([getattr(p, f) for f in fields] for p in day.periods)).rstrip()
    shown = [field for field in _COLUMNS if with_margin or not field.startswith("margin")]
    rows = [
        [
            *(_cell(getattr(period.model_copy(update=station), field)) for field in shown),
            "" if period.feasible else "CANNOT BE CARRIED",
        ]
        for period in day.periods
        for station in [{"busiest_node": layout.station_name(layout.index[period.busiest_node])}]
    ]
    plan = table([*(_COLUMNS[field] for field in shown), ""], rows, text_columns=4)
    return "\n\n".join([plan, *balance_note(layout.line)])


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if value >= 10 else f"{value:.1f}"
    return "" if value is None else printable(str(value))


def _named(day: DayPlan, name: str) -> PeriodPlan:
    for period in day.periods:
        if period.name.casefold() == name.casefold():
            return period
    raise InputError(f"no period {quote(name)}; there are {', '.join(p.name for p in day.periods)}")


def _hours(span: str) -> Hours:
    start, _, end = span.partition("-")
    return hours_between(start, end, tell)
