"""`fourche gtfs-realtime`."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import click

from adapters.files.text import read_bytes
from adapters.http_link import HttpLink
from schemas.errors import InputError
from schemas.events import Event
from schemas.layout import Layout
from service.cli import options
from service.cli.tables import printable
from service.logs import start_logging


@click.command("gtfs-realtime")
@click.argument("sources", metavar="URL | FILES", nargs=-1, required=True)
@click.option("--url", help="The service. Without it, events are printed as JSON Lines.")
@click.option("--line", "line_id", help="The line's id in the service.")
@options.token
@click.option("--route", "routes", multiple=True, show_default="all", help="A route_id to follow.")
@options.setting("--api-key", help="For the feed. The variable keeps it out of `ps`.")
@click.option("--api-key-header", default="x-api-key")
@click.option("--interval-s", type=click.FloatRange(0, 3600), default=5.0, help="Between polls.")
def gtfs_realtime(
    sources: tuple[str, ...],
    url: str | None,
    line_id: str | None,
    token: str | None,
    routes: tuple[str, ...],
    api_key: str | None,
    api_key_header: str,
    interval_s: float,
) -> None:
    """Poll a VehiclePositions URL, or read recorded messages, and turn changes into events."""
    from adapters.gtfs.polling import poll
    from adapters.gtfs.positions import Positions

    if bool(url) != bool(line_id):
        raise click.UsageError("--url and --line go together")
    if not f"{api_key_header}{api_key}".isascii():
        raise InputError(
            "the API key or its header has characters that are not ASCII; copy it again"
        )
    start_logging(as_json=False)
    with ExitStack() as stack:
        deliver: Callable[[Sequence[Event]], None] = _print
        stops, is_live = None, True
        if url and line_id:
            link = stack.enter_context(HttpLink(url, line_id, token))
            line = link.line()
            stops, is_live, deliver = Layout(line).index, line.clock == "wall", _sender(link)
        positions = Positions(stops, routes)
        if sources[0].startswith(("http://", "https://")):
            headers = {api_key_header: api_key.strip()} if api_key else {}
            with suppress(KeyboardInterrupt):
                for wait_s in poll(
                    sources[0], headers, positions, deliver, interval_s, is_live=is_live
                ):
                    time.sleep(wait_s)
            return
        for source in map(Path, sources):
            for file in sorted(source.iterdir()) if source.is_dir() else [source]:
                data = read_bytes(file)
                try:
                    events = positions.events(data)
                except InputError as error:
                    raise InputError(f"{file}: {error}") from None
                deliver(events)


def _print(events: Sequence[Event]) -> None:
    for event in events:
        click.echo(event.model_dump_json(exclude_none=True))


def _sender(link: HttpLink) -> Callable[[Sequence[Event]], None]:
    def send(events: Sequence[Event]) -> None:
        for rejection in link.send(events).rejected:
            click.echo(f"Rejected: {printable(rejection.reason)}", err=True)

    return send
