"""`fourche export` and `fourche import`."""

import asyncio
import gzip
import re
import zlib
from contextlib import suppress
from io import TextIOWrapper
from pathlib import Path

import click

from adapters.files.text import GZIP_MAGIC
from schemas.errors import InputError
from schemas.fields import LINE_ID_PATTERN
from service.cli import options


@click.command()
@click.argument("line_id", metavar="[ID", required=False)
@click.argument("file", metavar="FILE]", type=options.FILE, required=False)
@click.option(
    "--all",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write every line into this folder, as ID.jsonl.gz.",
)
@options.data_dir
@options.redis_url
def export(
    line_id: str | None,
    file: Path | None,
    folder: Path | None,
    data_dir: Path,
    redis_url: str | None,
) -> None:
    """Write a line's state and history to FILE; gzipped if its name ends in .gz."""
    from service.store.embedded import store_url

    if (line_id is None) == (folder is None) or (line_id is None) != (file is None):
        raise click.UsageError("give either ID and FILE, or --all FOLDER")
    if not redis_url and not data_dir.expanduser().is_dir():
        raise InputError(f"{data_dir}: there is no store; check --data-dir, or give --redis-url")
    with store_url(redis_url, data_dir) as url:
        if folder:
            asyncio.run(_export_all(url, folder))
        elif line_id is not None and file:
            asyncio.run(_export(url, line_id, file))


@click.command("import")
@click.argument("files", metavar="FILE...", type=options.FILE, nargs=-1, required=True)
@click.option("--id", "line_id", show_default="the one that it had", help="The line's id here.")
@click.option("--replace", is_flag=True, help="Give a line that has that id the file's state.")
@options.data_dir
@options.redis_url
def import_(
    files: tuple[Path, ...],
    line_id: str | None,
    replace: bool,
    data_dir: Path,
    redis_url: str | None,
) -> None:
    """Add the line in each exported FILE to a store. None is overwritten without --replace."""
    from service.store.embedded import store_url

    if line_id is not None and not re.fullmatch(LINE_ID_PATTERN, line_id):
        raise click.BadParameter("use letters, digits, . _ and -", param_hint="--id")
    if line_id is not None and len(files) > 1:
        raise click.BadParameter("it names one line; import one file", param_hint="--id")
    with store_url(redis_url, data_dir) as url:
        for file in files:
            asyncio.run(_import(url, file, line_id, replace))


async def _export_all(url: str, folder: Path) -> None:
    """One line's trouble costs no other its backup."""
    from service.store.connection import connected
    from service.store.log import line_ids

    async with connected(url) as redis:
        ids, failed = await line_ids(redis), []
    if not ids:
        raise InputError("the store has no line; check --redis-url or --data-dir")
    with suppress(OSError):  # Each file then says why it cannot be written.
        folder.mkdir(parents=True, exist_ok=True)
    for line_id in ids:
        try:
            await _export(url, line_id, folder / f"{line_id}.jsonl.gz")
        except Exception as error:
            failed.append(f"line {line_id} was not exported: {error}")
    if failed:
        raise InputError("\n".join(failed))


async def _export(url: str, line_id: str, file: Path) -> None:
    from service.archive import export_line
    from service.store.connection import connected

    # Under another name until it is whole, so that a failure spoils no earlier backup.
    partial = file.with_name(f"{file.name}.partial")
    opener = gzip.open if file.suffix == ".gz" else open
    try:
        async with connected(url) as redis:
            with opener(partial, "wt", encoding="utf-8") as output:
                count = await export_line(redis, line_id, output)
        partial.replace(file)
    except OSError as error:
        raise InputError(f"{file}: cannot be written ({error.strerror})") from None
    finally:
        with suppress(OSError):
            partial.unlink()
    click.echo(f"Wrote line {line_id}, with {count} records, to {file}.")


async def _import(url: str, file: Path, line_id: str | None, may_replace: bool) -> None:
    from service.archive import import_line
    from service.store.connection import connected

    try:
        async with connected(url) as redis:
            with file.open("rb") as raw:  # Only once, as it may be a pipe.
                data = gzip.GzipFile(fileobj=raw) if raw.peek().startswith(GZIP_MAGIC) else raw
                lines = TextIOWrapper(data, encoding="utf-8-sig")
                imported, count = await import_line(redis, lines, line_id, may_replace=may_replace)
    except (OSError, EOFError, UnicodeDecodeError, zlib.error) as error:
        raise InputError(f"{file}: cannot be read ({error}); use it as it was exported") from None
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    if count is None:
        click.echo(
            f"Replaced the state of line {imported}. It keeps its own log. "
            "Its overrides and settings are now the file's, so tell the desk."
        )
    else:
        click.echo(f"Added line {imported}, with {count} records.")
