"""`fourche analyse` and `fourche plot`."""

from itertools import groupby
from operator import attrgetter
from pathlib import Path

import click

from adapters.simulator import library
from control.analysis.day_plan import hidden_demand
from control.analysis.steady_state import closed_form_splits, diagram, exact_split, steady_state
from control.analysis.traffic import Traffic
from schemas.analysis import Diagram, SteadyState
from schemas.errors import InputError, printable
from schemas.layout import Layout
from schemas.line import Line
from service.cli import options
from service.cli.reading import load_line, tell
from service.cli.tables import balance_note, table

_trains = click.option("--trains", type=click.IntRange(0), help="m, for one operating point.")
_delta = click.option("--delta-trains", type=int, show_default="the best", help="Δm.")


@click.command()
@options.line_or_13
@_trains
@_delta
@options.as_json
def analyse(
    line_file: Path | None, trains: int | None, delta_trains: int | None, as_json: bool
) -> None:
    """A line's capacity and best Δm; or, with --trains, one steady state."""
    line = load_line(line_file) if line_file else library.line_13()
    traffic = Traffic.of_line(line)
    if point := _point(traffic, trains, delta_trains):
        state = steady_state(traffic, *point)
        click.echo(
            state.model_dump_json(indent=2) if as_json else _state_report(state, point, line)
        )
    else:
        summary = diagram(traffic)
        click.echo(summary.model_dump_json(indent=2) if as_json else _diagram_report(summary))
    for warning in hidden_demand(Layout(line)):
        tell(warning)
    for note in () if as_json else balance_note(line):
        click.echo(f"\n{note}")


@click.command()
@click.argument("what", type=click.Choice(["phases", "demand", "margin"]))
@click.argument("picture", type=options.PICTURE)
@options.line_or_13
@_trains
@_delta
def plot(
    what: str, picture: Path, line_file: Path | None, trains: int | None, delta_trains: int | None
) -> None:
    """Draw the phases, or frequency over trains and demand or run margin, into an SVG or PNG."""
    from adapters.pictures import diagrams

    line = load_line(line_file) if line_file else library.line_13()
    if what == "phases":
        diagrams.phases(picture, line, _point(Traffic.of_line(line), trains, delta_trains))
        return
    if what == "demand" and not any(each.demand_share for part in line.parts for each in part):
        raise InputError(
            "the line has no demand_share; `fourche plan --line-for PERIOD` adds it, "
            "and --line paris-13-peak has it"
        )
    for warning in hidden_demand(Layout(line)):
        tell(warning)
    (diagrams.over_demand if what == "demand" else diagrams.over_margin)(picture, line)


def _point(traffic: Traffic, trains: int | None, delta: int | None) -> tuple[int, int] | None:
    if trains is None:
        if delta is not None:
            raise InputError("--delta-trains needs --trains")
        return None
    if delta is not None:
        return trains, delta
    near = closed_form_splits(traffic)
    return trains, exact_split(traffic, near[min(trains, len(near) - 1)]).delta_trains


def _state_report(state: SteadyState, point: tuple[int, int], line: Line) -> str:
    def seconds(headway_s: float | None) -> str:
        return f"{headway_s:.1f} s" if headway_s else "no flow"

    balance, trunk = (f" and a balance of {point[1]}", "trunk ") if line.branches else ("", "")
    lines = [
        f"With {point[0]} trains{balance}: phase {state.phase} ({state.binding})",
        f"Exact headway: {seconds(state.headway_s)}, {state.trains_per_hour:.1f} trains an hour",
        f"Closed form:   {seconds(state.closed_form_s)}",
    ]
    if circuit := state.critical_circuit:
        lines.append(
            f"Critical circuit: {circuit.duration_s:.1f} s for {circuit.trunk_departures} "
            f"{trunk}departures, through {len(set(circuit.nodes))} nodes (--json lists them)"
        )
    return "\n".join(map(printable, lines))


def _diagram_report(summary: Diagram) -> str:
    rows = []
    flowing = (split for split in summary.best if split.trains_per_hour)
    by, heading = ("delta_trains", "best balance") if summary.points else ("phase", "phase")
    for shared, group in groupby(flowing, attrgetter(by)):
        first, *_, last = [*group] * 2
        fleets = dict.fromkeys(f"{each.trains}" for each in (first, last))
        rates = dict.fromkeys(f"{each.trains_per_hour:.1f}" for each in (first, last))
        rows.append([" to ".join(fleets), shared, " to ".join(rates)])
    lines = [
        f"Capacity: {summary.capacity_per_hour:.1f} trains an hour, first reached with "
        f"{summary.trains_at_capacity} trains.",
        f"Least headway: {summary.min_headway_s:.1f} s, set by {printable(summary.bottleneck)}.",
        "",
        table(["trains", heading, "trains an hour"], rows),
    ]
    if not summary.is_exact:
        lines.append("The line is long, so these are by the closed form; --trains is exact.")
    if summary.points:
        corners = [
            [name, f"{p.trains:.1f}", f"{p.delta_trains:.1f}"] for name, p in summary.points.items()
        ]
        lines += [
            "",
            "The corners of the diagram that `fourche plot phases` draws:",
            table(["point", "trains", "balance"], corners),
        ]
    return "\n".join(lines)
