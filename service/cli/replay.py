"""`fourche replay`."""

import sys
from contextlib import ExitStack
from pathlib import Path

import click

from adapters import replay as replaying
from adapters.files.conventions import Conventions
from adapters.files.events import read_events
from adapters.http_link import HttpLink
from adapters.link import Link, LocalLink
from schemas.answers import Estimate
from schemas.errors import printable
from schemas.layout import Layout
from schemas.requests import PolicyName
from service.cli import options
from service.cli.reading import event_options, load_line
from service.cli.tables import balance_note, table

_ROWS = 12
_REJECTIONS_SHOWN = 10


@click.command()
@click.argument("events", type=options.FILE)
@options.line
@click.option("--url", help="Send the events to this service; otherwise they stay in process.")
@options.token
@click.option("--id", "line_id", show_default="LINE-replay", help="The line's id in the service.")
@click.option("--speed", type=options.SPEED, show_default="no limit", help="1 is real time.")
@click.option("--policy", type=options.POLICY, help="By default, the service's.")
@options.picture
@options.as_json
@event_options
def replay(
    events: Path,
    line_file: Path,
    url: str | None,
    token: str | None,
    line_id: str | None,
    speed: float | None,
    policy: PolicyName | None,
    picture: Path | None,
    as_json: bool,
    conventions: Conventions,
) -> None:
    """Run recorded EVENTS (a table, JSON or JSON Lines) through the estimator and the control."""
    line = load_line(line_file)
    layout = Layout(line)
    recording = read_events(events, layout, conventions)
    if picture:
        from adapters.pictures.time_distance import time_distance

        time_distance(picture, layout, {events.name: recording.events})
    with ExitStack() as stack:
        link: Link
        if url:
            line_id = line_id or f"{options.line_id_from(line_file.stem)}-replay"
            link = served = stack.enter_context(HttpLink(url, line_id, token))
            served.define_simulated(line)
        else:
            link = LocalLink(line)
        if policy:
            link.choose_policy(policy)
        with click.progressbar(
            length=len(recording.events),
            label="Replaying",
            file=sys.stderr,
            hidden=not sys.stderr.isatty(),
        ) as bar:
            summary = replaying.replay(recording, link, speed, bar.update)
    click.echo(summary.model_dump_json(indent=2) if as_json else _report(summary, layout))


def _report(summary: replaying.Summary, layout: Layout) -> str:
    last, target, order = summary.estimate, summary.set_point, summary.passing_order
    stride = len(summary.timeline) // _ROWS + 1
    names = [printable(layout.part_name(part)) for part in layout.branches]
    lines = [
        f"{summary.accepted} events accepted, {summary.duplicates} duplicates, "
        f"{len(summary.rejected)} rejected.",
        *(f"  {printable(reason)}" for reason in summary.rejected[:_REJECTIONS_SHOWN]),
    ]
    if len(summary.rejected) > _REJECTIONS_SHOWN:
        lines.append("  … --json lists them all.")
    if summary.faults:
        faults = (f"{count} {name.replace('_', ' ')}" for name, count in summary.faults.items())
        lines.append(f"Feed faults handled: {', '.join(faults)}.")
    if judged := [f"{k} {f.followed} of {f.judged}" for k, f in summary.followed if f.judged]:
        lines.append(f"Advice that the trains kept to: {', '.join(judged)}.")
    lines += [f"Warning at the end: {printable(each)}." for each in last.warnings]
    has_junction, status = bool(layout.branches), order.status.replace("_", " ")
    parts = ["balance", "trunk", *names] if has_junction else ["operated"]
    rows = [_row(each, has_junction) for each in [*summary.timeline[stride - 1 :: stride], last]]
    balance = f" with a balance of {target.delta_trains}" if has_junction else ""
    lines += [
        "",
        f"Minutes out and back{' on each part' * has_junction} as operated, "
        "and for a lap with no waiting:",
        table(["time", "trains", *parts, "lap", "line measured"], rows),
        *balance_note(layout.line),
        "",
        f"Target at the end: {target.trains} trains{balance}, "
        f"for {target.trains_per_hour:.1f} trains an hour.",
        f"Next through the junction ({status}): {printable(order.reason)}."
        if has_junction
        else f"Status at the end: {status}.",
        *(
            f"  {slot.expected_at:%H:%M:%S}  {printable(slot.train)}  {names[slot.branch - 1]}"
            for slot in order.order
        ),
    ]
    return "\n".join(lines)


def _row(estimate: Estimate, has_junction: bool) -> list[object]:
    operated, free = estimate.operated, estimate.free
    branches_s = [operated.branch1_s, operated.branch2_s] * has_junction
    return [
        f"{estimate.as_of:%Y-%m-%d %H:%M}" if estimate.as_of else "",
        estimate.trains,
        *[estimate.delta_trains] * has_junction,
        *(f"{each / 60:.1f}" for each in (operated.trunk_s, *branches_s, free.cycle_s)),
        f"{estimate.measured_share:.0%}",
    ]
