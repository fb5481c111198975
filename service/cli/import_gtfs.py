"""`fourche import-gtfs`."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from adapters.files import lines
from adapters.gtfs.importer import Choice, Imported, import_line
from adapters.gtfs.segments import Assumptions
from service.cli.reading import tell

_SOME = click.FloatRange(1, 3600)


def importing(command: Callable[..., None]) -> Callable[..., None]:
    """Adds a FEED and the options of its import, and gives the command what is `imported`."""

    @click.argument("feed", type=click.Path(path_type=Path))
    @click.option(
        "--route",
        "routes",
        multiple=True,
        help="Its name or id. Several make one line; with none, the feed's lines are listed.",
    )
    @click.option("--day", show_default="all", help="A date, a weekday, or a service id.")
    @click.option(
        "--without-stop",
        "without",
        multiple=True,
        help="Leave out the trips that call at this stop, by its name or id.",
    )
    @click.option(
        "--dwell-s", type=_SOME, default=Assumptions.dwell_s, help="Where the feed has none."
    )
    @click.option("--turn-round-s", type=_SOME, default=Assumptions.turn_round_s)
    @click.option(
        "--separation-s", type=click.FloatRange(0, 3600), default=Assumptions.separation_s
    )
    @click.option(
        "--block-s",
        type=click.IntRange(0, 3600),
        default=Assumptions.block_s,
        help="Longest run between signals; 0 for none.",
    )
    @wraps(command)
    def run(feed: Path, **given: Any) -> None:
        choice = Choice(*map(given.pop, ("routes", "day", "without")))
        assumed = Assumptions(
            *map(given.pop, ("dwell_s", "turn_round_s", "separation_s", "block_s"))
        )
        imported = import_line(feed, choice, assumed)
        for note in imported.notes:
            tell(note)
        command(imported, **given)

    return run


@click.command("import-gtfs")
@importing
def import_gtfs(imported: Imported) -> None:
    """Find the trunk and any branches of a line in a GTFS FEED: a zip or a folder."""
    click.echo(lines.as_json(imported.line))
