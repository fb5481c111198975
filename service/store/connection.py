"""The Redis client, for one server, Sentinel or a Cluster; and what its failures mean."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from functools import cached_property
from itertools import count
from typing import Any
from urllib.parse import unquote, urlsplit

from redis import RedisError
from redis.asyncio import Redis, RedisCluster, Sentinel
from redis.asyncio.connection import parse_url
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import (
    BusyLoadingError,
    NoPermissionError,
    OutOfMemoryError,
    ReadOnlyError,
    RedisClusterException,
    ResponseError,
)

from schemas.errors import FourcheError, InputError

SOCKET_TIMEOUT_S = 3
# Below the socket's timeout, which would otherwise end an idle read as an error.
BLOCK_MS = 2000
COMMANDS_AT_ONCE = 32
_LOADING_POLL_S = 0.2

logger = logging.getLogger(__name__)

# redis-py types each reply as a union of all protocols' shapes, which no caller could use.
Client = Any


class StoreDownError(FourcheError):
    """Redis is out of reach, or refuses to write."""


class StoreFullError(StoreDownError):
    """Redis is at its `maxmemory`."""


class ForeignKeyError(StoreDownError):
    """Another program has put a value of its own kind under one of our keys."""


@contextmanager
def reaching_store(keys: str = "fourche:*") -> Iterator[None]:
    """`keys` names those in use, for an error."""
    try:
        yield
    except OutOfMemoryError as error:
        raise StoreFullError(
            "the store is full; give it more memory, or restart with a lower --retention-hours"
        ) from error
    except (RedisError, RedisClusterException, OSError) as error:
        if "WRONGTYPE" in str(error):
            named = str(error).partition("WRONGTYPE at ")[2]
            raise ForeignKeyError(
                f"{named or keys} holds the wrong kind of value; see what else writes there, "
                "and remove that key. A feed must use XADD"
            ) from error
        cause = str(error) or "it does not answer"
        raise StoreDownError(f"the store is not available ({cause})") from error


class _Few:
    """Commands take turns on a few connections. Besides those, each line waits on one."""

    @cached_property
    def _turns(self) -> asyncio.Semaphore:
        return asyncio.Semaphore(COMMANDS_AT_ONCE)

    async def execute_command(self, *words: Any, **options: Any) -> Any:
        execute = super().execute_command  # type: ignore[misc]
        if words[0] == "XREAD":
            return await execute(*words, **options)
        async with asyncio.timeout(SOCKET_TIMEOUT_S if self._turns.locked() else None):
            await self._turns.acquire()
        try:
            return await execute(*words, **options)
        finally:
            self._turns.release()


class _Server(_Few, Redis):  # type: ignore[misc]  # Its own bases disagree.
    async def execute_command(self, *words: Any, **options: Any) -> Any:
        try:
            return await super().execute_command(*words, **options)
        except ReadOnlyError:
            # It has been demoted. New connections go to whichever has the address now.
            await self.connection_pool.disconnect()
            raise


class _Cluster(_Few, RedisCluster):  # type: ignore[misc]
    pass


@asynccontextmanager
async def connected(url: str) -> AsyncIterator[Client]:
    """A Cluster is recognised from any of its nodes."""
    try:
        client = _sentinel(url) if "+sentinel://" in url else _Server.from_url(url, **_options())
    except ValueError as error:
        raise InputError(f"--redis-url: {error}") from None
    try:
        try:
            with reaching_store():
                await _until_loaded(client)
                if await _is_cluster(client):
                    await client.aclose()
                    client = _Cluster.from_url(url, require_full_coverage=False, **_options())
                    await client.initialize()
        except StoreDownError as error:
            raise InputError(f"{error}; start Redis, or check --redis-url") from None
        yield client
    finally:
        await client.aclose()


async def _until_loaded(client: Client) -> None:
    for tries in count():
        try:
            with suppress(NoPermissionError):
                await client.ping()
            return
        except BusyLoadingError:
            if not tries:
                logger.warning("the store is loading its data; waiting for it")
            await asyncio.sleep(_LOADING_POLL_S)


async def _is_cluster(client: Client) -> bool:
    """By the command that a Cluster's client needs anyway. INFO is often not allowed."""
    try:
        await client.execute_command("CLUSTER SLOTS")
    except ResponseError:
        return False
    return True


def _options() -> dict[str, Any]:
    return {
        "protocol": 2,
        "socket_timeout": SOCKET_TIMEOUT_S,
        "socket_connect_timeout": SOCKET_TIMEOUT_S,
        "max_connections": 10_000,  # `_Few` sets the bound, and waits where a pool would fail.
        # One retry gets past a connection that went stale. An append that is sent twice finds
        # its own stamp in the log, and is not stored again.
        "retry": Retry(NoBackoff(), 1),
    }


def _sentinel(url: str) -> Client:
    """redis+sentinel://[user:password@]host:port,host:port/name[?options], or rediss+…"""
    parts = urlsplit(url)
    credentials, at, hosts = parts.netloc.rpartition("@")
    name = unquote(parts.path.strip("/"))
    if not name:
        raise ValueError("end a Sentinel URL with the master's name, as in …:26379/mymaster")
    scheme = parts.scheme.partition("+")[0]
    given: dict[str, Any] = dict(parse_url(f"{scheme}://{credentials}{at}master?{parts.query}"))
    given.pop("host")
    given["ssl"] = given.pop("connection_class", None) is not None
    for_sentinels = {key: value for key, value in given.items() if key.startswith("ssl")}
    for_sentinels |= {"password": given.pop("sentinel_password", None), **_options()}
    addresses = [urlsplit(f"//{host}") for host in hosts.split(",")]
    sentinels = Sentinel(
        [(each.hostname or "", each.port or 26379) for each in addresses],
        sentinel_kwargs=for_sentinels,
    )
    return sentinels.master_for(name, redis_class=_Server, **given, **_options())
