"""`fourche convert`, `fourche calibrate` and `fourche samples`."""

import shutil
from pathlib import Path

import click

from adapters import calibration
from adapters.files import lines
from adapters.files.conventions import Conventions
from adapters.files.events import read_events
from schemas.errors import InputError
from schemas.layout import Layout
from service import SAMPLES
from service.cli import options
from service.cli.reading import event_options, load_line, table_options, tell, zone_called


@click.command()
@click.argument("line_file", metavar="LINE", type=options.LINE_FILE)
@click.option("--csv", "as_table", is_flag=True, help="Print its segments as a table instead.")
@click.option(
    "--timezone", "line_zone", help="Give the line this zone, which a table has no place for."
)
@table_options
def convert(
    line_file: Path, as_table: bool, line_zone: str | None, conventions: Conventions
) -> None:
    """Check a LINE in JSON, YAML, CSV or xlsx, and print it as JSON."""
    line = lines.read_line(line_file, conventions)
    if line_zone:
        line = line.model_copy(update={"timezone": zone_called(line_zone).key})
    click.echo(lines.as_table(line).rstrip() if as_table else lines.as_json(line))


@click.command()
@click.argument("events", type=options.FILE)
@options.line
@event_options
def calibrate(events: Path, line_file: Path, conventions: Conventions) -> None:
    """Fit a line's run and dwell times, and its limits, to recorded EVENTS."""
    line = load_line(line_file)
    layout = Layout(line)
    recording = read_events(events, layout, conventions)
    fitted, unfitted, headway_s = calibration.calibrate(line, recording.events)
    before, after = layout.nominal, Layout(fitted).nominal
    for refusal in recording.refused:
        tell(refusal)
    for part in range(len(line.parts)):
        times = f"{before.of(part):.0f} s, and now {after.of(part):.0f} s"
        tell(f"Out and back on {line.part_name(part)}: {times}.")
    if unfitted:
        places = ", ".join(layout.place_name(layout.index[node]) for node in unfitted)
        tell(f"Too few unhindered trains, so the times to these are left as they were: {places}.")
    tell(calibration.limits_note(fitted, headway_s))
    tell("Separations are left as they were: events do not show them.")
    click.echo(lines.as_json(fitted))


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default="samples")
def samples(folder: Path) -> None:
    """Copy an invented line into a new FOLDER, with a recorded morning, demand and a timetable."""
    try:
        shutil.copytree(SAMPLES, folder, copy_function=shutil.copyfile)
    except FileExistsError:
        raise InputError(f"{folder}: it exists already; name a new folder") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror or error})") from None
    click.echo(f"Wrote {', '.join(sorted(str(each) for each in folder.iterdir()))}.")
