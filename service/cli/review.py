"""`fourche review`."""

import os
from datetime import datetime
from pathlib import Path

import click

from adapters.files.conventions import Conventions
from adapters.files.events import read_events
from adapters.review import wording
from adapters.review.day import read_day
from adapters.review.gain import seeds_for
from adapters.review.page.page import page
from adapters.review.review import review as make_review
from adapters.review.review import steps_for
from schemas.errors import InputError, printable
from schemas.layout import Layout
from schemas.review import Review
from service.cli import options
from service.cli.progress import progress
from service.cli.reading import event_options, load_line
from service.cli.tables import table

_REFUSALS_SHOWN = 3
_CLOCK = click.DateTime(["%H:%M"])


@click.command()
@click.argument("events", type=options.FILE)
@options.line
@click.option(
    "--out",
    type=options.FILE,
    show_default="review-DAY.html; with --json, no page",
    help="Where to write the page.",
)
@click.option(
    "--day",
    type=click.DateTime(["%Y-%m-%d"]),
    show_default="the busiest",
    help="Of a longer recording. A day runs from 03:00 to 03:00.",
)
@click.option("--start", type=_CLOCK, help="Leave out what is before this time of that day.")
@click.option("--end", type=_CLOCK, help="And what is after this one.")
@click.option(
    "--seeds",
    type=click.IntRange(2, 100),
    show_default="3 to 10, by the day's length",
    help="Runs of the twin for each way to dispatch it.",
)
@options.as_json
@event_options
def review(
    events: Path,
    line_file: Path,
    out: Path | None,
    day: datetime | None,
    start: datetime | None,
    end: datetime | None,
    seeds: int | None,
    as_json: bool,
    conventions: Conventions,
) -> None:
    """Show how a day of recorded EVENTS ran, and what advice would have gained."""
    line = load_line(line_file)
    recording = read_events(events, Layout(line), conventions)
    hours = [each.time() if each else None for each in (start, end)]
    chosen = read_day(line, recording.events, day.date() if day else None, *hours)
    out = out or (None if as_json else Path(f"review-{chosen.date}.html"))
    if out:
        _check_page(out, [events, line_file])
    seeds = seeds or seeds_for(chosen)
    with progress("Reviewing", steps_for(seeds)) as advance:
        found = make_review(chosen, events.name, recording.refused, seeds, advance)
    click.echo(
        found.model_dump_json(indent=2)
        if as_json
        else _summary(found, has_junction=bool(line.branches))
    )
    if out:
        try:
            out.write_text(page(found, chosen), "utf-8", errors="replace")
        except OSError as error:
            raise InputError(f"{out}: cannot be written ({error.strerror})") from None
        click.echo(printable(f"The page is {out}"), err=as_json)


def _check_page(out: Path, inputs: list[Path]) -> None:
    """Before the work, which takes a while."""
    if out.exists() and any(map(out.samefile, inputs)):
        raise InputError(f"{out}: the page would replace an input; give --out another name")
    if not (out.parent.is_dir() and os.access(out.parent, os.W_OK)):
        raise InputError(f"{out}: its folder is missing or read-only; give --out another place")


def _summary(found: Review, *, has_junction: bool) -> str:
    ran, gain = found.running, found.gain
    sections = {
        "How the day ran": [
            f"Up to {ran.most_trains} trains, usually {wording.minutes(ran.trunk_headway_s)} apart"
            f"{' on the trunk' * has_junction}. The mean wait was {wording.minutes(ran.wait_s)}, "
            f"of which {ran.excess_wait_s:.0f} s came from uneven headways.",
            *map(wording.gap, ran.gaps),
        ],
        "The feed": [*wording.feed(found.feed), *found.feed.refused[:_REFUSALS_SHOWN]],
        "What Fourche would have said": wording.advice(found.said, has_junction=has_junction),
        "The gain": [*([wording.fidelity(gain.fidelity)] if gain.fidelity else []), gain.verdict],
    }
    lines = [printable(f"{found.line or 'The line'}: {wording.scope(found)}")]
    for title, sentences in sections.items():
        lines += ["", title]
        lines += [click.wrap_text(printable(each), 100, "- ", "  ") for each in sentences]
    if gain.ways:
        header = [f"over {gain.seeds} seeds", *wording.WAY_COLUMNS]
        lines += ["", table(header, [*map(wording.way_row, gain.ways)]), ""]
    return "\n".join(lines)
