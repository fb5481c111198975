"""A line's keys in Redis: its numbered log, its snapshot, and the streams that others use."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from redis.asyncio import Redis

from service.store.connection import BLOCK_MS, reaching_store
from service.store.records import (
    FORMAT_VERSION,
    Record,
    Snapshot,
    decode_record,
    decode_snapshot,
    encode,
)

LINES_KEY = "fourche:lines"
ORDERS_KEPT = 10_000
REJECTED_KEPT = 100_000
PAGE = 500

# Appends a record and what it publishes, all at once, and only if the writer has seen the whole
# log. Returns -1, or else the number of the record that is really last.
_APPEND = f"""
local last = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]
local top = last and tonumber(string.match(last[1], '^%d+')) or 0
if top ~= tonumber(ARGV[1]) then
    -- The client sent this again because the reply was lost.
    if top == tonumber(ARGV[2]) and last[2][4] == ARGV[3] then return -1 end
    return top
end
redis.call('XADD', KEYS[1], ARGV[2] .. '-0', 'format', {FORMAT_VERSION}, 'data', ARGV[3])
if ARGV[4] ~= '' then
    redis.call('XADD', KEYS[2], 'MAXLEN', '~', {ORDERS_KEPT}, '*', 'data', ARGV[4])
end
for i = 5, #ARGV, 3 do
    redis.call('XADD', KEYS[3], 'MAXLEN', '~', {REJECTED_KEPT}, '*',
        'reason', ARGV[i], 'entry_id', ARGV[i + 1], 'data', ARGV[i + 2])
end
return -1
"""

StreamEntry = tuple[bytes, dict[bytes, bytes]]


@dataclass(frozen=True)
class Refusal:
    reason: str
    entry_id: str
    data: str | bytes


@dataclass(frozen=True)
class Write:
    """A record, with what goes out to the orders and rejected streams when it is stored."""

    record: Record
    order: str = ""
    refusals: Sequence[Refusal] = ()


class LineLog:
    def __init__(self, redis: Redis, line_id: str) -> None:
        self.line_id = line_id
        # Any: redis-py types each reply as a union of all protocols' shapes.
        self._redis: Any = redis
        self._append = redis.register_script(_APPEND)

    async def append(self, write: Write, *, after: int, number: int) -> int | None:
        """None once stored. If the last record is not `after`, that record's number instead."""
        keys = [self._key("log"), self._key("orders"), self._key("rejected")]
        arguments: list[int | str | bytes] = [after, number, encode(write.record), write.order]
        for refusal in write.refusals:
            arguments += [refusal.reason, refusal.entry_id, refusal.data]
        with reaching_store():
            top = int(await self._append(keys, arguments))
        return None if top < 0 else top

    async def records_after(self, position: int) -> list[tuple[int, Record]]:
        """The next page."""
        with reaching_store():
            entries = await self._redis.xrange(self._key("log"), f"{position + 1}-0", count=PAGE)
        return [
            (int(entry_id.partition(b"-")[0]), decode_record(fields[b"format"], fields[b"data"]))
            for entry_id, fields in entries
        ]

    async def snapshot(self) -> Snapshot | None:
        with reaching_store():
            version, data = await self._redis.hmget(self._key("snapshot"), "format", "data")
        return decode_snapshot(version, data) if data else None

    async def save(self, snapshot: Snapshot) -> None:
        fields = {"format": FORMAT_VERSION, "data": encode(snapshot)}
        with reaching_store():
            await self._redis.hset(self._key("snapshot"), mapping=fields)

    async def register(self) -> None:
        with reaching_store():
            await self._redis.sadd(LINES_KEY, self.line_id)

    async def entries_after(self, cursor: str) -> list[StreamEntry]:
        """The next page of what feeds have written. Waits a little if there is none."""
        with reaching_store():
            streams = await self._redis.xread({self._key("events"): cursor}, PAGE, BLOCK_MS)
        return streams[0][1] if streams else []

    def _key(self, name: str) -> str:
        return f"fourche:{{{self.line_id}}}:{name}"


async def line_ids(redis: Redis) -> list[str]:
    with reaching_store():
        members: Any = await redis.smembers(LINES_KEY)
    return sorted(member.decode() for member in members)
