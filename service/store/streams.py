"""The stream that feeds write to, read in pages that are bounded in bytes."""

from typing import NamedTuple

from service.store import scripts
from service.store.connection import BLOCK_MS, Client, reaching_store

_PAGE_ENTRIES = 500
# About 600 events, so that other lines wait little while a backlog is read.
_PAGE_BYTES = 64 * 2**10
_WAITS = 2

StreamEntry = tuple[str, dict[bytes, bytes]]


class Bookmark(NamedTuple):
    """How far the stream has been read."""

    cursor: str = "0-0"  # The last entry that has been read to its end.
    entries_passed: int | None = 0  # The same place as a count, where it is known.
    entry_begun: tuple[str, int] | None = None  # A long one's id, and how many events are read.


class Page(NamedTuple):
    entries: list[StreamEntry]
    # The stream was made anew with lower ids, which a read from the cursor would never find.
    has_restarted: bool
    passed: int | None  # How many entries the stream had had with the last of these, if known.
    dropped: int  # Trimmed by a producer before they were read.


class EventStream:
    def __init__(self, redis: Client, key: str) -> None:
        self._redis, self._key = redis, key
        self._entries = redis.register_script(scripts.ENTRIES)

    async def page_after(self, bookmark: Bookmark) -> Page:
        cursor, passed, _ = bookmark
        with reaching_store(self._key):
            found, last, added, gone = await self._entries(
                [self._key], [cursor, _PAGE_ENTRIES, _PAGE_BYTES]
            )
        entries = [(entry_id.decode(), as_dict(fields)) for entry_id, fields in found]
        dropped = max(gone - passed, 0) if passed is not None else 0
        if entries and added >= 0 and entries[-1][0] == last.decode():
            passed = added
        elif (before := gone if gone >= 0 else passed) is not None:
            passed = before + len(entries)
        has_restarted = bool(last) and id_parts(last.decode()) < id_parts(cursor)
        return Page(entries, has_restarted, passed, dropped)

    async def wait_past(self, cursor: str) -> None:
        """For a few seconds at most, as it would never see a stream that has started again."""
        with reaching_store(self._key):
            for _ in range(_WAITS):
                if await self._redis.xread({self._key: cursor}, 1, BLOCK_MS):
                    return

    async def holds(self, entry_id: str) -> bool:
        with reaching_store(self._key):
            return bool(await self._redis.xrange(self._key, entry_id, entry_id))

    async def oldest_unread_at(self, cursor: str) -> float | None:
        with reaching_store(self._key):
            unread = await self._redis.xrange(self._key, f"({cursor}", count=1)
        return id_parts(unread[0][0].decode())[0] / 1000 if unread else None


def as_dict(fields: list[bytes]) -> dict[bytes, bytes]:
    return dict(zip(fields[::2], fields[1::2], strict=True))


def id_parts(entry_id: str) -> tuple[int, ...]:
    return tuple(map(int, entry_id.split("-")))
