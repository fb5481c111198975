"""`fourche opentrack` and `fourche opentrack-map`."""

import signal
import threading
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Literal

import click

from adapters.files.documents import read_document
from adapters.files.text import read_text
from adapters.http_link import HttpLink
from adapters.opentrack.bridge import Bridge
from adapters.opentrack.draft import draft_map
from adapters.opentrack.driving import Options
from adapters.opentrack.mapping import Map
from adapters.opentrack.soap import Message
from adapters.opentrack.wire import Address, Commander, Listener
from schemas.errors import InputError, printable, quote
from schemas.json_text import parse_json
from schemas.layout import Layout
from service.cli import options
from service.cli.reading import load_line
from service.logs import start_logging

_SECONDS = click.FloatRange(0, 3600)


@click.command()
@click.option("--url", required=True, help="The service.")
@click.option("--line", "line_id", required=True, help="The line's id there.")
@options.token
@click.option("--listen", default="9004", metavar="[HOST:]PORT", help="For status messages.")
@click.option(
    "--opentrack", "server", default="127.0.0.1:9002", metavar="HOST:PORT", help="For commands."
)
@click.option("--map", "map_file", type=options.FILE, help="Without one, station ids are node ids.")
@click.option("--hold", type=click.Choice(["route", "departure"]), default="route")
@click.option("--no-pause", is_flag=True, help="Let the simulation run during a decision.")
@click.option("--keep-timetable", is_flag=True, help="Let no train leave before its timetable.")
@click.option(
    "--performance",
    type=click.FloatRange(0.1, 2),
    default=Options.performance,
    help="The courses' own performance factor, which they get back after run advice.",
)
@click.option("--record", type=options.FILE, help="Add each status message to this file.")
@click.option("--booleans", type=click.Choice(["0/1", "false/true"]), default="0/1")
@click.option(
    "--wait-command",
    type=click.Choice([Options.wait_command, "setWaitForDeparture"]),
    default=Options.wait_command,
)
@click.option("--reply-wait-s", type=_SECONDS, default=0.5, help="For the answer to a command.")
@click.option("--command-gap-s", type=_SECONDS, default=0.02, help="That wait, once none has come.")
@click.option(
    "--idle-release-s",
    type=_SECONDS,
    default=Options.idle_release_s,
    help="Silence that ends all holds.",
)
def opentrack(
    url: str,
    line_id: str,
    token: str | None,
    listen: str,
    server: str,
    map_file: Path | None,
    hold: Literal["route", "departure"],
    no_pause: bool,
    keep_timetable: bool,
    performance: float,
    record: Path | None,
    booleans: str,
    wait_command: str,
    reply_wait_s: float,
    command_gap_s: float,
    idle_release_s: float,
) -> None:
    """Feed the service from OpenTrack, and carry its advice out there."""
    start_logging(as_json=False)
    names = read_document(map_file, Map) if map_file else Map()
    no, _, yes = booleans.partition("/")
    settings = Options(
        hold, not no_pause, (no, yes), wait_command, idle_release_s, keep_timetable, performance
    )
    stopping = threading.Event()
    with ExitStack() as stack:
        link = stack.enter_context(HttpLink(url, line_id, token))
        listener = stack.enter_context(closing(Listener(_address(listen))))
        channels = listener, Commander(_address(server), reply_wait_s, command_gap_s)
        recording = stack.enter_context(options.appending(record)) if record else None
        bridge = Bridge(link, Layout(link.line()), names, channels, settings, recording)
        if hold == "route" and not names.routes:
            click.echo("No routes are mapped: a node holds trains once one has left it.", err=True)
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, lambda *_: stopping.set())
        click.echo(f"Listening for OpenTrack on port {listener.port}. Ctrl-C releases all trains.")
        bridge.run(stopping.is_set)


@click.command("opentrack-map")
@click.argument("recording", type=options.FILE)
@options.line
def opentrack_map(recording: Path, line_file: Path) -> None:
    """Draft a map from a RECORDING that `fourche opentrack --record` made."""
    messages = []
    for number, row in enumerate(read_text(recording).splitlines(), 1):
        try:
            fields = parse_json(row) if row.strip() else {"element": ""}
        except InputError:
            fields = None
        if not isinstance(fields, dict) or "element" not in fields:
            raise InputError(f"{recording}, line {number}: not a recorded message; remove it")
        messages.append(Message(fields.pop("element"), {k: str(v) for k, v in fields.items()}))
    names, notes = draft_map(Layout(load_line(line_file)), messages)
    for note in notes:
        click.echo(printable(note), err=True)
    click.echo(names.model_dump_json(indent=2, exclude=None if names.branches else {"branches"}))


def _address(text: str) -> Address:
    host, _, port = text.rpartition(":")
    if not port.isdecimal() or int(port) > 65535:
        raise InputError(f"{quote(text)} is not an address; write it like 127.0.0.1:9002")
    return host or "127.0.0.1", int(port)
