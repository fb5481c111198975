"""The Redis client, for one server, Sentinel or a Cluster; and what its failures mean."""

from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import Any
from urllib.parse import unquote, urlsplit

from redis import RedisError
from redis.asyncio import Redis, RedisCluster, Sentinel
from redis.asyncio.connection import parse_url
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import RedisClusterException

from schemas.errors import FourcheError, InputError

SOCKET_TIMEOUT_S = 3
# Well below the socket's timeout, which would otherwise end an idle read as an error.
BLOCK_MS = 1000

# redis-py types each reply as a union of all protocols' shapes, which no caller could use.
Client = Any


class StoreDownError(FourcheError):
    """Redis is out of reach, or refuses to write."""


@contextmanager
def reaching_store() -> Iterator[None]:
    try:
        yield
    except (RedisError, RedisClusterException, OSError) as error:
        raise StoreDownError(f"the store is not available ({error})") from error


@asynccontextmanager
async def connected(url: str) -> AsyncIterator[Client]:
    """A Cluster is recognised from any of its nodes."""
    try:
        client = _sentinel(url) if "+sentinel://" in url else Redis.from_url(url, **_options())
    except ValueError as error:
        raise InputError(f"--redis-url: {error}") from None
    try:
        try:
            with reaching_store():
                if (await client.info("cluster")).get("cluster_enabled"):
                    await client.aclose()
                    client = RedisCluster.from_url(url, require_full_coverage=False, **_options())
                    await client.initialize()
        except StoreDownError as error:
            raise InputError(f"{error}; start Redis, or check --redis-url") from None
        yield client
    finally:
        await client.aclose()


def _options() -> dict[str, Any]:
    return {
        "protocol": 2,
        "socket_timeout": SOCKET_TIMEOUT_S,
        "socket_connect_timeout": SOCKET_TIMEOUT_S,
        "max_connections": 10_000,  # Each line keeps one for reading its stream.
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
    return sentinels.master_for(name, **given, **_options())
