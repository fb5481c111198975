"""A line's keys in Redis: its numbered log, its snapshot, and the streams that others use.

Each record has a random stamp, and names the stamp before it. So a writer can tell that it has
seen the very log that is stored, even after a failover has given the same numbers to others.
"""

import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from service.store import scripts
from service.store.connection import Client, reaching_store
from service.store.formats.codec import decode_snapshot, encode
from service.store.records import Deleted, Record, Snapshot
from service.store.streams import EventStream, as_dict, id_parts

LINES_KEY = "fourche:lines"
PAGE = 500
PAGE_BYTES = 256 * 2**10
_OWN_KEYS = "log", "snapshot", "saves"
_STREAMS = "events", "orders", "departures", "rejected"


class Place(NamedTuple):
    number: int = 0
    stamp: str = ""


class Stored(NamedTuple):
    """A record as the log holds it."""

    number: int
    format: int
    stamp: str
    after: str
    data: str


@dataclass(frozen=True)
class Refusal:
    reason: str
    entry_id: str
    data: str | bytes


@dataclass(frozen=True)
class Write:
    """A record, with what goes out on the streams when it is stored."""

    record: Record
    order: str = ""
    refusals: Sequence[Refusal] = ()
    departures: Sequence[str] = ()  # Each is one line of JSON.


class LineLog:
    def __init__(self, redis: Client, line_id: str, retention_s: float = 0) -> None:
        self.line_id = line_id
        self._redis = redis
        self._retention_s = retention_s
        self._append = redis.register_script(scripts.APPEND)
        self._last = redis.register_script(scripts.LAST)
        self._records = redis.register_script(scripts.RECORDS)
        self.events = EventStream(redis, self._key("events"))

    async def last(self) -> Place:
        with reaching_store(self._key("log")):
            number, stamp = await self._last(self._keys("log"))
        return Place(int(number), stamp.decode())

    async def append(self, write: Write, *, after: str, number: int) -> tuple[bool, Place]:
        """Whether it was stored, and its place; or else the place that is last."""
        stamp = _new_stamp()
        arguments: list[int | str | bytes] = [
            after,
            number,
            stamp,
            encode(write.record),
            write.order,
            "\n".join(write.departures),
        ]
        for refusal in write.refusals:
            arguments += [refusal.reason, refusal.entry_id, refusal.data]
        with reaching_store(self._key("log")):
            last, last_stamp = await self._append(
                self._keys("log", "orders", "rejected", "departures"), arguments
            )
        return last_stamp.decode() == stamp, Place(int(last), last_stamp.decode())

    async def records_after(self, number: int, most: int = PAGE) -> list[Stored]:
        """The next page."""
        with reaching_store():
            entries = await self._records(self._keys("log"), [f"{number}-0", most, PAGE_BYTES])
        return [
            Stored(
                id_parts(entry_id.decode())[0],
                int(fields[b"format"]),
                *(fields.get(name, b"").decode() for name in (b"stamp", b"after", b"data")),
            )
            for entry_id, listed in entries
            for fields in [as_dict(listed)]
        ]

    async def has_lost(self, place: Place) -> bool:
        """Whether the log stops short of that record, or has another in its place."""
        page = await self.records_after(place.number - 1, most=1)
        return not page or (page[0].number == place.number and page[0].stamp != place.stamp)

    async def snapshot(self) -> Snapshot | None:
        with reaching_store(self._key("snapshot")):
            version, data = await self._redis.hmget(self._key("snapshot"), "format", "data")
        return decode_snapshot(int(version), data) if data else None

    async def save(self, snapshot: Snapshot) -> None:
        now, keys = time.time(), self._keys("log", "snapshot", "saves", "events")
        arguments = snapshot.position, snapshot.stamp, snapshot.cursor, now, now - self._retention_s
        data = encode(snapshot)
        with reaching_store(" or ".join(keys[1:3])):
            await self._redis.eval(scripts.SAVE, len(keys), *keys, *arguments, data)

    async def load(self, records: Sequence[Stored]) -> None:
        """Put exported records back as they were."""
        pipeline = self._redis.pipeline()
        for each in records:
            fields = {name: getattr(each, name) for name in Stored._fields[1:]}
            pipeline.xadd(self._key("log"), fields, f"{each.number}-0")
        with reaching_store():
            await pipeline.execute()

    async def erase(self) -> None:
        with reaching_store():
            await self._redis.delete(*self._keys(*_OWN_KEYS))

    async def end(self, deletion: Deleted, *, set_aside: bool) -> None:
        """The log need not be readable. With `set_aside` it is kept, and so are the streams."""
        aside = [f"set-aside:{name}" for name in _OWN_KEYS]
        keys = self._keys(*_OWN_KEYS, *aside, *(() if set_aside else _STREAMS))
        arguments = _new_stamp(), encode(deletion), "set aside" if set_aside else ""
        with reaching_store():
            await self._redis.eval(scripts.END, len(keys), *keys, *arguments)
            await self._redis.srem(LINES_KEY, self.line_id)

    async def repeat(self, order: str, *, as_of: Place, if_quiet_s: float) -> None:
        keys, quiet_ms = self._keys("log", "orders"), round(1000 * if_quiet_s)
        with reaching_store(self._key("orders")):
            await self._redis.eval(scripts.REPEAT, len(keys), *keys, as_of.stamp, quiet_ms, order)

    async def is_registered(self) -> bool:
        return self.line_id in await line_ids(self._redis)

    async def register(self) -> None:
        with reaching_store():
            await self._redis.sadd(LINES_KEY, self.line_id)

    def _key(self, name: str) -> str:
        return f"fourche:{{{self.line_id}}}:{name}"

    def _keys(self, *names: str) -> list[str]:
        return [self._key(name) for name in names]


async def line_ids(redis: Client) -> list[str]:
    with reaching_store():
        return sorted(member.decode() for member in await redis.smembers(LINES_KEY))


def _new_stamp() -> str:
    return secrets.token_hex(6)
