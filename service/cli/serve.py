"""`fourche serve` and `fourche demo`."""

import logging
import os
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from service.cli.options import SPEED, setting

_host = setting("--host", default="127.0.0.1", help="A loopback address.")
_port = setting("--port", default=8000, type=click.IntRange(0, 65535), help="0 takes a free one.")
_redis_url = setting("--redis-url", help="Use this Redis or Valkey, not the embedded store.")
_FOLDER = click.Path(file_okay=False, path_type=Path)


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share", "fourche")


@click.command()
@_host
@_port
@setting(
    "--data-dir",
    type=_FOLDER,
    default=_default_data_dir,
    show_default="~/.local/share/fourche",
    help="Where the embedded store keeps its files.",
)
@_redis_url
def serve(host: str, port: int, data_dir: Path, redis_url: str | None) -> None:
    """Run the service."""
    from service import server  # Only these two commands pay for importing the web stack.

    _start_logging()
    server.serve(server.Settings(host, port, data_dir, redis_url))


@click.command()
@_host
@_port
@click.option("--speed", default=20.0, type=SPEED, help="Simulated seconds to a real one.")
def demo(host: str, port: int, speed: float) -> None:
    """Run the service, with simulated line 13 under its advice. Nothing is kept."""
    from service import server
    from service.demo import run_demo

    _start_logging()
    with TemporaryDirectory(prefix="fourche-demo-") as folder:
        settings = server.Settings(host, port, Path(folder), redis_url=None)
        server.serve(settings, partial(run_demo, speed=speed, say=click.echo))


def _start_logging() -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.WARNING)
    logging.getLogger("service").setLevel(logging.INFO)
