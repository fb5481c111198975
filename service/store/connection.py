"""The Redis client, and what its failures mean to the service."""

from collections.abc import Iterator
from contextlib import contextmanager

from redis import RedisError
from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from schemas.errors import FourcheError, InputError

SOCKET_TIMEOUT_S = 5
# Well below the socket's timeout, which would otherwise end an idle read as an error.
BLOCK_MS = 1000


class StoreDownError(FourcheError):
    """Redis is out of reach, or refuses to write."""


def connect(url: str) -> Redis:
    try:
        return Redis.from_url(
            url,
            protocol=2,
            socket_timeout=SOCKET_TIMEOUT_S,
            socket_connect_timeout=SOCKET_TIMEOUT_S,
            max_connections=10_000,  # Each line keeps one for reading its stream.
            # One retry gets past a connection that went stale. An append that is sent twice
            # finds its number taken, and is not stored again.
            retry=Retry(NoBackoff(), 1),
        )
    except ValueError as error:
        raise InputError(f"--redis-url: {error}") from None


@contextmanager
def reaching_store() -> Iterator[None]:
    try:
        yield
    except (RedisError, OSError) as error:
        raise StoreDownError(f"the store is not available ({error})") from error
