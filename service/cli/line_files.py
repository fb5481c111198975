"""`fourche import-gtfs`, `fourche convert` and `fourche calibrate`: each prints a line file."""

from pathlib import Path

import click

from adapters import calibration
from adapters.files import lines
from adapters.files.events import read_events
from adapters.gtfs.importer import Assumptions, import_line
from adapters.gtfs.schedule import read_schedule
from schemas.layout import Layout
from schemas.line import Line, Track
from service.cli import options
from service.cli.tables import printable

_SOME = click.FloatRange(1, 3600)
_NONE_OR_SOME = click.FloatRange(0, 3600)


@click.command("import-gtfs")
@click.argument("feed", type=click.Path(path_type=Path))
@click.option("--route", required=True, help="Its name or id.")
@click.option("--dwell-s", type=_SOME, default=Assumptions.dwell_s, help="Where the feed has none.")
@click.option("--turn-round-s", type=_SOME, default=Assumptions.turn_round_s)
@click.option("--separation-s", type=_NONE_OR_SOME, default=Assumptions.separation_s)
@click.option(
    "--block-s",
    type=click.IntRange(0, 3600),
    default=Assumptions.block_s,
    help="Longest run between signals; 0 for none.",
)
def import_gtfs(feed: Path, route: str, **assumed: float) -> None:
    """Find the trunk and the branches of a route in a GTFS FEED: a zip or a folder."""
    line, notes = import_line(read_schedule(feed, route), Assumptions(**assumed))
    _tell(notes)
    click.echo(lines.as_json(line))


@click.command()
@click.argument("line_file", metavar="LINE", type=options.FILE)
@click.option("--csv", "as_table", is_flag=True, help="Print its segments as a table instead.")
def convert(line_file: Path, as_table: bool) -> None:
    """Check a LINE in JSON, YAML, CSV or xlsx, and print it as JSON."""
    line = lines.read_line(line_file, Track)
    click.echo(lines.as_table(line).rstrip() if as_table else lines.as_json(line))


@click.command()
@click.argument("events", type=options.FILE)
@options.line
def calibrate(events: Path, line_file: Path) -> None:
    """Fit a line's run and dwell times, and its limits, to recorded EVENTS."""
    line = lines.read_line(line_file, Line)
    recording = read_events(events, Layout(line))
    fitted, unfitted, headway_s = calibration.calibrate(line, recording.events)
    before, after = Layout(line).nominal, Layout(fitted).nominal
    _tell(recording.refused)
    _tell(
        [f"{line.part_name(p)}: {before.of(p):.0f} s is now {after.of(p):.0f} s" for p in range(3)]
    )
    if unfitted:
        _tell([f"Too few unhindered passages, so left as they were: {', '.join(unfitted)}"])
    _tell([calibration.limits_note(fitted.limits, headway_s)])
    _tell(["Separations are left as they were: events do not show them."])
    click.echo(lines.as_json(fitted))


def _tell(notes: list[str]) -> None:
    for note in notes:
        click.echo(printable(note), err=True)
