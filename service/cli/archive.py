"""`fourche export` and `fourche import`."""

import asyncio
import gzip
import re
import zlib
from pathlib import Path
from typing import IO

import click

from schemas.errors import InputError
from schemas.fields import LINE_ID_PATTERN
from service.cli import options


@click.command()
@click.argument("line_id", metavar="ID")
@click.argument("file", type=options.FILE)
@options.data_dir
@options.redis_url
def export(line_id: str, file: Path, data_dir: Path, redis_url: str | None) -> None:
    """Write a line's state and history to FILE; gzipped if its name ends in .gz."""
    from service.archive import export_line
    from service.store.connection import connected
    from service.store.embedded import store_url

    async def run(url: str, output: IO[str]) -> int:
        async with connected(url) as redis:
            return await export_line(redis, line_id, output)

    # Under another name until it is whole, so that a failure spoils no earlier backup.
    partial = file.with_name(f"{file.name}.partial")
    opener = gzip.open if file.suffix == ".gz" else open
    try:
        with (
            store_url(redis_url, data_dir) as url,
            opener(partial, "wt", encoding="utf-8") as output,
        ):
            count = asyncio.run(run(url, output))
        partial.replace(file)
    except OSError as error:
        raise InputError(f"{file}: cannot be written ({error.strerror})") from None
    finally:
        partial.unlink(missing_ok=True)
    click.echo(f"Wrote line {line_id}, with {count} records, to {file}.")


@click.command("import")
@click.argument("file", type=options.FILE)
@click.option("--id", "line_id", show_default="the one that it had", help="The line's id here.")
@options.data_dir
@options.redis_url
def import_(file: Path, line_id: str | None, data_dir: Path, redis_url: str | None) -> None:
    """Add the line in an exported FILE to a store. No line is overwritten."""
    from service.archive import import_line
    from service.store.connection import connected
    from service.store.embedded import store_url

    async def run(url: str, lines: IO[str]) -> tuple[str, int]:
        async with connected(url) as redis:
            return await import_line(redis, lines, line_id)

    if line_id is not None and not re.fullmatch(LINE_ID_PATTERN, line_id):
        raise click.BadParameter("use letters, digits, . _ and -", param_hint="--id")
    opener = gzip.open if file.suffix == ".gz" else open
    try:
        with (
            opener(file, "rt", encoding="utf-8-sig") as lines,
            store_url(redis_url, data_dir) as url,
        ):
            imported, count = asyncio.run(run(url, lines))
    except (OSError, EOFError, UnicodeDecodeError, zlib.error) as error:
        raise InputError(f"{file}: cannot be read ({error}); use it as it was exported") from None
    click.echo(f"Added line {imported}, with {count} records.")
