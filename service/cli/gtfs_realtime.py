"""`fourche gtfs-realtime` and `fourche live`."""

import asyncio
import re
import shlex
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import click

from adapters.files import lines
from adapters.gtfs.importer import Imported
from adapters.gtfs.routes import choose, on_rails, read_routes
from adapters.gtfs.timetable import read_timetable
from adapters.http_link import HttpLink
from schemas.errors import InputError, NotFoundError
from schemas.events import Event, as_json_lines
from schemas.layout import Layout
from schemas.line import Line
from service.cli import options
from service.cli.import_gtfs import importing
from service.cli.reading import tell
from service.logs import start_logging

if TYPE_CHECKING:
    from adapters.gtfs.realtime.feed import Feed

Deliver = Callable[[Sequence[Event]], None]


def _polling(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        click.option("--record", type=options.FILE, help="Add the events to this file too."),
        click.option(
            "--interval-s", type=click.FloatRange(0, 3600), default=5.0, help="Between polls."
        ),
        click.option("--api-key-header", default="x-api-key"),
        options.setting("--api-key", help="For the feed. The variable keeps it out of `ps`."),
    ):
        command = option(command)
    return command


@click.command("gtfs-realtime")
@click.argument("sources", metavar="URLS | FILES", nargs=-1, required=True)
@click.option("--url", help="The service. Without it, events are printed as JSON Lines.")
@click.option("--line", "line_id", help="The line's id in the service.")
@options.token
@click.option(
    "--gtfs",
    type=click.Path(path_type=Path),
    help="The timetable, for what the messages leave out: routes, stops and destinations.",
)
@click.option(
    "--route",
    "routes",
    multiple=True,
    show_default="all",
    help="A route_id to follow; with --gtfs, a name too.",
)
@_polling
def gtfs_realtime(
    sources: tuple[str, ...],
    url: str | None,
    line_id: str | None,
    token: str | None,
    gtfs: Path | None,
    routes: tuple[str, ...],
    record: Path | None,
    **polling: Any,
) -> None:
    """Poll VehiclePositions or TripUpdates, or read recorded messages, and make events of them."""
    from adapters.gtfs.realtime.feed import Feed
    from adapters.gtfs.realtime.recorded import play
    from adapters.gtfs.realtime.scope import Scope

    if bool(url) != bool(line_id):
        raise click.UsageError("--url and --line go together")
    if len({*map(_is_url, sources)}) > 1:
        raise click.UsageError("give URLs or files, not both")
    start_logging(as_json=False)
    timetable = None
    if gtfs:
        known = read_routes(gtfs)
        timetable = read_timetable(gtfs, choose(known, routes) or on_rails(known))
    with ExitStack() as stack:
        link = stack.enter_context(HttpLink(url, line_id, token)) if url and line_id else None
        line = link.line() if link else None
        deliver = stack.enter_context(_recording(_sender(link) if link else _print, record))
        feed = Feed(Scope(routes, timetable, Layout(line) if line else None))
        if not _is_url(sources[0]):
            play([*map(Path, sources)], feed, deliver, tell)
            return
        with suppress(KeyboardInterrupt):
            for wait_s in _polls(sources, feed, deliver, line, **polling):
                time.sleep(wait_s)


@click.command()
@importing
@click.argument("urls", nargs=-1, required=True)
@_polling
@options.port
@click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    show_default="nothing is kept",
    help="Keep the line, and what is learnt of it, in this folder.",
)
def live(
    imported: Imported,
    urls: tuple[str, ...],
    record: Path | None,
    port: int,
    data_dir: Path | None,
    **polling: Any,
) -> None:
    """Run the console for a line of a GTFS FEED, with trains from its GTFS-Realtime URLS."""
    from adapters.gtfs.realtime.feed import Feed
    from adapters.gtfs.realtime.scope import Scope
    from service import server

    if not all(map(_is_url, urls)):
        raise click.UsageError("URLS start with https://; for files, use `fourche gtfs-realtime`")
    start_logging(as_json=False)
    line_id = options.line_id_from(imported.line.name or "")
    routes = [route.id for route in imported.timetable.routes]

    async def follow(url: str) -> None:
        with HttpLink(url, line_id) as link, _recording(_sender(link), record) as deliver:
            line = await asyncio.to_thread(_defined, link, imported.line)
            if record:
                _save_beside(record, line)
            feed = Feed(Scope(routes, imported.timetable, Layout(line)))
            polls = _polls(urls, feed, deliver, line, **polling)
            click.echo(f"Open {url}/?line={line_id} for the console. Ctrl-C stops.")
            while True:
                await asyncio.sleep(await asyncio.to_thread(next, polls))

    with TemporaryDirectory(prefix="fourche-live-") as folder:
        server.serve(server.Settings("127.0.0.1", port, data_dir or Path(folder)), follow)


def _is_url(source: str) -> bool:
    return bool(re.match(r"https?://", source, re.IGNORECASE))


def _polls(
    urls: Sequence[str],
    feed: "Feed",
    deliver: Deliver,
    line: Line | None,
    api_key: str | None,
    api_key_header: str,
    interval_s: float,
) -> Iterator[float]:
    from adapters.gtfs.realtime.polling import poll

    if not f"{api_key_header}{api_key}".isascii():
        raise InputError(
            "the API key or its header has characters that are not ASCII; copy it again"
        )
    headers = {api_key_header: api_key.strip()} if api_key else {}
    is_live = not line or line.clock == "wall"
    return poll([*dict.fromkeys(urls)], headers, feed, deliver, interval_s, is_live=is_live)


def _defined(link: HttpLink, imported: Line) -> Line:
    """A line that was kept may have been edited since its import."""
    with suppress(NotFoundError):
        kept = link.line()
        if kept != imported:
            tell("The line in --data-dir differs from this import, and is used as it is.")
        return kept
    link.define(imported)
    return imported


def _save_beside(record: Path, line: Line) -> None:
    path = record.with_name(f"{record.stem}.line.json")
    try:
        if not path.exists():
            path.write_text(lines.as_json(line) + "\n", "utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None
    command = shlex.join(["fourche", "review", str(record), "--line", str(path)])
    tell(f"To review the recording: {command}")


@contextmanager
def _recording(deliver: Deliver, path: Path | None) -> Iterator[Deliver]:
    """Events that are sent again, after a failure, are recorded once."""
    if path is None:
        yield deliver
        return
    with options.appending(path) as file:

        def deliver_and_record(events: Sequence[Event]) -> None:
            deliver(events)
            file.write(as_json_lines(events))

        yield deliver_and_record


def _print(events: Sequence[Event]) -> None:
    click.echo(as_json_lines(events), nl=False)


def _sender(link: HttpLink) -> Deliver:
    def send(events: Sequence[Event]) -> None:
        for rejection in link.send(events).rejected if events else ():
            tell(f"Rejected: {rejection.reason}")

    return send
