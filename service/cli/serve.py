"""`fourche serve` and `fourche demo`."""

import asyncio
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click

from adapters.simulator import library
from service.cli import options
from service.cli.options import FILE, setting
from service.cli.reading import load_line
from service.demo import OPENING, Controls, Demo
from service.logs import start_logging

_host = setting("--host", default="127.0.0.1", help="Beyond loopback only with tokens.")


@click.command()
@_host
@options.port
@options.data_dir
@options.redis_url
@setting("--tokens-file", type=FILE, help="Made by `fourche token`. Then every caller needs one.")
@setting("--allowed-host", "allowed_hosts", multiple=True, help="A name that the service goes by.")
@setting("--tls-cert", type=FILE, help="Serve HTTPS with this PEM certificate.")
@setting("--tls-key", type=FILE, help="Its key, unless that is in the same file.")
@setting("--retention-hours", default=168.0, type=click.FloatRange(0, 1e6), help="For each log.")
@setting(
    "--log-format",
    type=click.Choice(["json", "text"]),
    default=lambda: "text" if sys.stderr.isatty() else "json",
    show_default="text at a terminal, or else json",
)
def serve(log_format: str, **settings: Any) -> None:
    """Run the service."""
    from service import server  # Only the commands that serve pay for importing the web stack.

    start_logging(as_json=log_format == "json")
    server.serve(server.Settings(**settings))


@click.command()
@_host
@options.port
@click.option("--speed", default=20.0, type=click.FloatRange(0.1, 10_000), help="1 is real time.")
@click.option(
    "--scenario",
    show_default="two hours into a slow zone; with --line, calm",
    help="A file, or a built-in one.",
)
@options.line_or_13
@click.option("--trains", type=click.IntRange(1), show_default="the scenario's")
@click.option("--url", help="Start no service, but feed the one that runs there.")
@options.token
def demo(
    host: str,
    port: int,
    speed: float,
    scenario: str | None,
    line_file: Path | None,
    trains: int | None,
    url: str | None,
    token: str | None,
) -> None:
    """Run the service, with a simulated line under its advice. Nothing is kept."""
    from service import server
    from service.web.demo_routes import demo_router

    start_logging(as_json=False)
    name, opens_at_s = (scenario, 0.0) if scenario else OPENING
    if line_file and not scenario:
        name, opens_at_s = "calm", 0.0
    run = library.scenario(name).model_copy(update={"trains": trains} if trains else {})
    line = load_line(line_file) if line_file else None
    running = Demo(run, Controls(speed=speed), click.echo, opens_at_s, line)
    if url:
        asyncio.run(running.run(url, token))
        return
    with TemporaryDirectory(prefix="fourche-demo-") as folder:
        server.serve(server.Settings(host, port, Path(folder)), running.run, demo_router(running))
