"""Whether the store takes writes, and whether its settings keep what it has taken."""

import asyncio
from collections.abc import Iterator

from redis import ResponseError
from redis.asyncio import RedisCluster

from service.store.connection import Client, reaching_store

PROBE_KEY = "fourche:probe"
# Far below a scrape's or a probe's own timeout.
_ANSWERS_WITHIN_S = 1.0
_MOST_TRIES = 1000
_NEEDED = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction"}


async def probe(redis: Client) -> None:
    """A write, since a store that is full still answers a ping; in a Cluster, to every shard."""
    with reaching_store():
        async with asyncio.timeout(_ANSWERS_WITHIN_S):
            for key in _probe_keys(redis):
                await redis.set(key, 1, ex=60)


async def unsafe_settings(redis: Client) -> list[str]:
    found: dict[str, str] = {}
    with reaching_store():
        try:
            for name in _NEEDED:
                found |= await redis.config_get(name)
        except ResponseError:
            return ["the store does not show its settings; check that it has " + _as_text(_NEEDED)]
    wrong = {name: value for name, value in _NEEDED.items() if found.get(name) != value}
    return [f"the store can lose acknowledged events; give it {_as_text(wrong)}"] * bool(wrong)


def _probe_keys(redis: Client) -> Iterator[str]:
    if not isinstance(redis, RedisCluster):
        yield PROBE_KEY
        return
    waiting = {node.name for node in redis.get_primaries()}
    for number in range(_MOST_TRIES):
        if not waiting:
            return
        node = redis.get_node_from_key(key := f"{PROBE_KEY}:{number}")
        if node and node.name in waiting:
            waiting.remove(node.name)
            yield key


def _as_text(settings: dict[str, str]) -> str:
    return ", ".join(f"{name} {value}" for name, value in settings.items())
