"""`fourche convert` and `fourche calibrate`: each prints a line file."""

from pathlib import Path

import click

from adapters import calibration
from adapters.files import lines
from adapters.files.conventions import Conventions
from adapters.files.events import read_events
from schemas.layout import Layout
from schemas.line import Line, Track
from service.cli import options
from service.cli.reading import event_options, load_line, table_options, tell


@click.command()
@click.argument("line_file", metavar="LINE", type=options.FILE)
@click.option("--csv", "as_table", is_flag=True, help="Print its segments as a table instead.")
@table_options
def convert(line_file: Path, as_table: bool, conventions: Conventions) -> None:
    """Check a LINE in JSON, YAML, CSV or xlsx, and print it as JSON."""
    line = lines.read_line(line_file, Track, conventions)
    click.echo(lines.as_table(line).rstrip() if as_table else lines.as_json(line))


@click.command()
@click.argument("events", type=options.FILE)
@options.line
@event_options
def calibrate(events: Path, line_file: Path, conventions: Conventions) -> None:
    """Fit a line's run and dwell times, and its limits, to recorded EVENTS."""
    line = load_line(line_file, Line)
    recording = read_events(events, Layout(line), conventions)
    fitted, unfitted, headway_s = calibration.calibrate(line, recording.events)
    before, after = Layout(line).nominal, Layout(fitted).nominal
    for refusal in recording.refused:
        tell(refusal)
    for part in range(3):
        tell(f"{line.part_name(part)}: {before.of(part):.0f} s is now {after.of(part):.0f} s")
    if unfitted:
        tell(f"Too few unhindered passages, so left as they were: {', '.join(unfitted)}")
    tell(calibration.limits_note(fitted.limits, headway_s))
    tell("Separations are left as they were: events do not show them.")
    click.echo(lines.as_json(fitted))
