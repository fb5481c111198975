"""`fourche plan`."""

from pathlib import Path

import click

from adapters.files import lines
from adapters.files.conventions import Conventions
from adapters.files.grid import write_table
from control.analysis.day_plan import day_plan, line_in
from schemas.analysis import DayPlan, PeriodPlan, PlanRequest
from schemas.errors import printable
from schemas.layout import Layout
from service.cli import demand_files, options
from service.cli.reading import load_line, table_options, tell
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
    "exact_headway_s": "they give (s)",
    "least_trains": "least trains",
    "least_delta_trains": "their balance",
    "margin_trains": "margin costs: trains",
    "margin_capacity_per_hour": "and capacity/h",
}
_EXACT = ("exact_headway_s", "least_trains", "least_delta_trains")
_MAX_HEADWAY_S = float(PlanRequest.model_fields["max_headway_s"].default)


@click.command()
@click.argument("demand", type=options.FILE)
@options.line
@demand_files.periods_file
@demand_files.named_hours
@click.option("--train-capacity", type=int, show_default="the line's", help="Passengers a train.")
@click.option(
    "--boarding-rate", type=float, show_default="the line's, or 25", help="Passengers a second."
)
@click.option(
    "--alighting-rate", type=float, show_default="the line's, or 30", help="Passengers a second."
)
@click.option("--run-margin-s", type=float, show_default="the line's", help="Δr, at each platform.")
@click.option("--run-margin-share", type=float, show_default="the line's", help="Δr: 0.15 is 15%.")
@click.option("--max-headway-s", default=_MAX_HEADWAY_S, help="However few ride.")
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
    request = demand_files.plan_request(demand, line, periods_file, named, conventions, settings)
    day = day_plan(request)
    if picture:
        from adapters.pictures import diagrams

        diagrams.day(picture, day, has_junction=bool(line.branches))
    if line_for:
        click.echo(lines.as_json(line_in(request, demand_files.named(day.periods, line_for))))
    else:
        click.echo(_report(day, form, Layout(line)))
    shown = [demand_files.named(day.periods, line_for)] if line_for else day.periods
    for warning in (*(f"{p.name}: {w}" for p in shown for w in p.warnings), *day.warnings):
        tell(warning)


def _report(day: DayPlan, form: str | None, layout: Layout) -> str:
    if form == "json":
        return day.model_dump_json(indent=2)
    if form == "set-point":
        return day.set_point.model_dump_json(indent=2, exclude_none=True)
    rows = [_figures(period) for period in day.periods]
    if form == "csv":
        # Columns are only ever added at the end, for those who read them by place.
        fields = [*(each for each in _COLUMNS if each not in _EXACT), "feasible", *_EXACT]
        return write_table(fields, ([row[each] for each in fields] for row in rows)).rstrip()
    has_margin = any(each.margin_trains or each.margin_capacity_per_hour for each in day.periods)
    shown = [
        field
        for field in _COLUMNS
        if (has_margin or "margin" not in field) and (layout.branches or "delta" not in field)
    ]
    for row, period in zip(rows, day.periods, strict=True):
        row["busiest_node"] = layout.station_name(layout.index[period.busiest_node])
    cells = [
        [*(_cell(row[field]) for field in shown), "" if row["feasible"] else "CANNOT BE CARRIED"]
        for row in rows
    ]
    plan = table([*(_COLUMNS[field] for field in shown), ""], cells, text_columns=4)
    meaning = (
        "The trains are the law's, rounded. The least trains are the fewest that meet the plan."
    )
    return "\n".join([plan, "", meaning, *balance_note(layout.line)])


def _figures(period: PeriodPlan) -> dict[str, object]:
    least = period.least_fleet
    return dict(period) | {
        "least_trains": least and least.trains,
        "least_delta_trains": least and least.delta_trains,
    }


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if value >= 10 else f"{value:.1f}"
    return "" if value is None else printable(str(value))
