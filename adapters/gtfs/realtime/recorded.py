"""Recorded messages, from files and folders, in the order of their times."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from google.transit.gtfs_realtime_pb2 import FeedMessage

from adapters.files.text import read_bytes
from adapters.gtfs.realtime.feed import Feed
from adapters.gtfs.realtime.messages import has_positions, parse, time_of
from adapters.gtfs.realtime.tally import Tally
from schemas.errors import InputError
from schemas.events import Event


class _Recorded(NamedTuple):
    time: float
    path: Path
    message: FeedMessage


def play(
    paths: Sequence[Path],
    feed: Feed,
    deliver: Callable[[Sequence[Event]], object],
    tell: Callable[[str], None],
) -> None:
    """Each folder is a feed of its own, whose files are in the order of their names."""
    folders: dict[Path, list[Path]] = {}
    for path in paths:
        files = (
            sorted(each for each in path.iterdir() if _is_data(each)) if path.is_dir() else [path]
        )
        folders.setdefault(path if path.is_dir() else path.parent, []).extend(files)
    flaws: list[str] = []
    total, messages, movements = Tally(), 0, 0
    for each in heapq.merge(
        *(_messages(files, flaws) for files in folders.values()),
        key=lambda each: (each.time, not has_positions(each.message)),
    ):
        events, tally, _ = feed.read(each.message, origin=each.path.parent)
        deliver(events)
        total.add(tally)
        messages += 1
        movements += sum(event.type != "heartbeat" for event in events)
    account = f"Messages: {messages:,}; {total}."
    if messages and total.used:
        none = "No train was seen to arrive or leave, so there is no event; give more messages."
        tell(f"{account} {f'Events: {movements:,}.' if movements else none}")
    if flaws:
        others = f"; {len(flaws) - 1} more files were passed over too" * (len(flaws) > 1)
        raise InputError(f"{flaws[0]}{others}")
    if not total.used:
        raise InputError(f"no event can be made. {account}")


def _is_data(path: Path) -> bool:
    return path.is_file() and not path.name.startswith(".")


def _messages(files: list[Path], flaws: list[str]) -> Iterator[_Recorded]:
    """A file that was cut short does not stop the rest."""
    for path in files:
        data = read_bytes(path)
        try:
            message = parse(data)
        except InputError as error:
            flaws.append(f"{path}: {error}")
            continue
        if time := time_of(message):
            yield _Recorded(time, path, message)
        else:
            flaws.append(f"{path}: the message has no timestamp, so its events have no time")
