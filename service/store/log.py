"""A line's keys in Redis: its numbered log, its snapshot, and the streams that others use.

Each record has a random stamp, and names the stamp before it. So a writer can tell that it has
seen the very log that is stored, even after a failover has given the same numbers to others.
"""

import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from service.store.connection import BLOCK_MS, Client, reaching_store
from service.store.formats.codec import FORMAT_VERSION, decode_snapshot, encode
from service.store.records import Record, Snapshot

LINES_KEY = "fourche:lines"
PROBE_KEY = "fourche:probe"
ORDERS_KEPT = 10_000
DEPARTURES_KEPT = 50_000
REJECTED_KEPT = 100_000
PAGE = 500

# Appends a record with what it publishes, all at once, and only after the given one.
# Either way, it returns the number and the stamp of the record that is then last.
_APPEND = f"""
local after, number, stamp = ARGV[1], ARGV[2], ARGV[3]
local last = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]
if (last and last[2][4] or '') ~= after then
    -- It may be there already, if the client sent it again after losing the reply.
    local own = redis.call('XRANGE', KEYS[1], number, number)[1]
    if own and own[2][4] == stamp then return {{number, stamp}} end
    return last and {{string.match(last[1], '^%d+'), last[2][4]}} or {{'0', ''}}
end
redis.call('XADD', KEYS[1], number .. '-0',
    'format', {FORMAT_VERSION}, 'stamp', stamp, 'after', after, 'data', ARGV[4])
if ARGV[5] ~= '' then
    redis.call('XADD', KEYS[2], 'MAXLEN', '~', {ORDERS_KEPT}, '*', 'data', ARGV[5])
end
for notice in string.gmatch(ARGV[6], '[^\\n]+') do
    redis.call('XADD', KEYS[4], 'MAXLEN', '~', {DEPARTURES_KEPT}, '*', 'data', notice)
end
for i = 7, #ARGV, 3 do
    redis.call('XADD', KEYS[3], 'MAXLEN', '~', {REJECTED_KEPT}, '*',
        'reason', ARGV[i], 'entry_id', ARGV[i + 1], 'data', ARGV[i + 2])
end
return {{number, stamp}}
"""

# Stores a snapshot unless a newer one is there, and trims only what that snapshot covers:
# the entries that were read, and the records from before the retention period.
_SAVE = f"""
local log, snapshot, saves, events = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
local position, stamp, cursor, now, oldest = ARGV[1], ARGV[2], ARGV[3], ARGV[4], ARGV[5]
local record = redis.call('XRANGE', log, position, position)[1]
if not record or record[2][4] ~= stamp then return end
if tonumber(redis.call('HGET', snapshot, 'position') or 0) > tonumber(position) then return end
redis.call('HSET', snapshot, 'format', {FORMAT_VERSION}, 'position', position, 'data', ARGV[6])
redis.call('ZADD', saves, now, position)
local expired = redis.call('ZREVRANGEBYSCORE', saves, oldest, '-inf', 'LIMIT', 0, 1)[1]
if expired then
    redis.call('XTRIM', log, 'MINID', expired)
    redis.call('ZREMRANGEBYSCORE', saves, '-inf', oldest)
end
-- A stream that has started again below the cursor holds entries that were never read.
local is_stream = redis.call('TYPE', events).ok == 'stream'
if is_stream and redis.call('XRANGE', events, cursor, cursor)[1] then
    redis.call('XTRIM', events, 'MINID', cursor)
end
"""

StreamEntry = tuple[bytes, dict[bytes, bytes]]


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
        self._append = redis.register_script(_APPEND)

    async def append(self, write: Write, *, after: str, number: int) -> tuple[bool, Place]:
        """Whether it was stored, and its place; or else the place that is last."""
        stamp = secrets.token_hex(6)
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
        with reaching_store():
            last, last_stamp = await self._append(
                self._keys("log", "orders", "rejected", "departures"), arguments
            )
        return last_stamp.decode() == stamp, Place(int(last), last_stamp.decode())

    async def records_after(self, number: int) -> list[Stored]:
        """The next page."""
        with reaching_store():
            entries = await self._redis.xrange(self._key("log"), f"{number + 1}-0", count=PAGE)
        return [
            Stored(
                _id_parts(entry_id.decode())[0],
                int(fields[b"format"]),
                *(fields.get(name, b"").decode() for name in (b"stamp", b"after", b"data")),
            )
            for entry_id, fields in entries
        ]

    async def snapshot(self) -> Snapshot | None:
        with reaching_store():
            version, data = await self._redis.hmget(self._key("snapshot"), "format", "data")
        return decode_snapshot(int(version), data) if data else None

    async def save(self, snapshot: Snapshot) -> None:
        now, keys = time.time(), self._keys("log", "snapshot", "saves", "events")
        arguments = snapshot.position, snapshot.stamp, snapshot.cursor, now, now - self._retention_s
        data = encode(snapshot)
        with reaching_store():
            await self._redis.eval(_SAVE, len(keys), *keys, *arguments, data)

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
            await self._redis.delete(*self._keys("log", "snapshot", "saves"))

    async def is_registered(self) -> bool:
        return self.line_id in await line_ids(self._redis)

    async def register(self) -> None:
        with reaching_store():
            await self._redis.sadd(LINES_KEY, self.line_id)

    async def entries_after(self, cursor: str) -> list[StreamEntry]:
        """The next page of what feeds have written. Waits a little if there is none."""
        with reaching_store():
            streams = await self._redis.xread({self._key("events"): cursor}, PAGE, BLOCK_MS)
        return streams[0][1] if streams else []

    async def has_restarted_below(self, cursor: str) -> bool:
        """Whether the events stream was made anew with lower ids, which a read would never find."""
        with reaching_store():
            last = await self._redis.xrevrange(self._key("events"), count=1)
        return bool(last) and _id_parts(last[0][0].decode()) < _id_parts(cursor)

    async def oldest_unread_at(self, cursor: str) -> float | None:
        with reaching_store():
            unread = await self._redis.xrange(self._key("events"), f"({cursor}", count=1)
        return _id_parts(unread[0][0].decode())[0] / 1000 if unread else None

    def _key(self, name: str) -> str:
        return f"fourche:{{{self.line_id}}}:{name}"

    def _keys(self, *names: str) -> list[str]:
        return [self._key(name) for name in names]


async def line_ids(redis: Client) -> list[str]:
    with reaching_store():
        return sorted(member.decode() for member in await redis.smembers(LINES_KEY))


async def probe(redis: Client) -> None:
    """A write, since a store that is full still answers a ping."""
    with reaching_store():
        await redis.set(PROBE_KEY, 1, ex=60)


def _id_parts(entry_id: str) -> tuple[int, ...]:
    return tuple(map(int, entry_id.split("-")))
