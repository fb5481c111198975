"""The files of a GTFS zip or folder, read a row at a time: a feed may be gigabytes.

Feeds break their format in cells that nobody reads, so a flaw never spreads past its row.
"""

import codecs
import csv
import zipfile
import zlib
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path, PurePosixPath
from typing import IO

from adapters.files.grid import DELIMITERS, HEADER_WITHIN_ROWS
from adapters.files.table import column_name
from adapters.files.text import decode
from schemas.errors import InputError

_MOST_LINES_IN_A_ROW = 10


def rows(
    feed: Path,
    name: str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    must: bool = True,
) -> Iterator[tuple[str, ...]]:
    """Those columns of each row; empty where there is no such cell, or, without `must`, file."""
    try:
        with _opened(feed, name) as file:
            if file is None and must:
                raise InputError(f"{feed}: has no {name}; is it a GTFS feed?")
            lines = _lines(file, f"{feed / name}") if file else iter(())
            header, delimiter = _header(lines, required)
            if not header and must:
                raise InputError(f"{feed / name}: its header needs {', '.join(required)}")
            width = len(header)
            pick = itemgetter(
                *(header.index(c) if c in header else -1 for c in (*required, *optional))
            )
            for cells in _records(lines, delimiter, width) if header else ():
                cells += [""] * max(width - len(cells), 0) + [""]
                yield tuple(map(str.strip, pick(cells)))
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, NotImplementedError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{feed}: not a whole zip file, nor a folder ({cause})") from None


@contextmanager
def _opened(feed: Path, name: str) -> Iterator[IO[bytes] | None]:
    if feed.is_dir():
        path = next((each for each in feed.iterdir() if each.name.lower() == name), None)
        if path is None:
            yield None
            return
        with path.open("rb") as file:
            yield file
        return
    with zipfile.ZipFile(feed) as archive:
        # Zipping a folder puts the files one level down.
        members = [n for n in archive.namelist() if PurePosixPath(n).name.lower() == name]
        inner = [each for each in archive.namelist() if each.lower().endswith(".zip")]
        if inner and not any(each.lower().endswith("routes.txt") for each in archive.namelist()):
            raise InputError(f"{feed}: holds feeds of its own ({', '.join(inner[:5])}); unzip one")
        if not members:
            yield None
            return
        with archive.open(min(members, key=len)) as file:
            yield file


def _lines(file: IO[bytes], source: str) -> Iterator[str]:
    first = file.readline()
    is_wide = b"\0" in first[:4]
    if is_wide or b"\r" in first.rstrip():  # Line ends that reading by bytes does not find.
        yield from decode(first + file.read(), source).splitlines()
        return
    for line in chain([first.removeprefix(codecs.BOM_UTF8)], file):
        try:
            yield line.decode().rstrip("\r\n")
        except UnicodeDecodeError:
            yield line.decode("cp1252", "replace").rstrip("\r\n")


def _header(lines: Iterator[str], required: Sequence[str]) -> tuple[list[str], str]:
    for line in islice(lines, HEADER_WITHIN_ROWS):
        for delimiter in DELIMITERS:
            header = [*map(column_name, line.split(delimiter))]
            if {*required} <= {*header}:
                return header, delimiter
    return [], ","


def _records(lines: Iterator[str], delimiter: str, width: int) -> Iterator[list[str]]:
    read_ahead: deque[str] = deque()
    while (line := read_ahead.popleft() if read_ahead else next(lines, None)) is not None:
        if '"' not in line:
            yield line.split(delimiter)
            continue
        cells = _cells([line], delimiter, strict=False)
        if len(cells) != width or line.count('"') % 2:
            read_ahead += islice(lines, _MOST_LINES_IN_A_ROW - len(read_ahead))
            cells = _mended(line, read_ahead, delimiter, width) or cells
        yield cells


def _mended(line: str, following: deque[str], delimiter: str, width: int) -> list[str] | None:
    """A quote that is left open starts a cell with line breaks in it, or is a stray."""
    for count in range(1, len(following) + 1) if line.count('"') % 2 else ():
        cells = _cells([f"{each}\n" for each in (line, *islice(following, count))], delimiter)
        if len(cells) == width and '"' in following[count - 1]:
            for _ in range(count):
                following.popleft()
            return cells
    cells = [each.strip(' "') for each in line.split(delimiter)]
    return cells if len(cells) == width else None


def _cells(lines: list[str], delimiter: str, *, strict: bool = True) -> list[str]:
    with suppress(csv.Error):
        return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict))
    return []
