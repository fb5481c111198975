"""Runs the service: a socket, a store, the lines and the application."""

import asyncio
import ipaddress
import logging
import signal
import socket
from collections.abc import Awaitable, Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import uvicorn

from schemas.errors import InputError
from service.lines import Lines
from service.store.connection import StoreDownError, connect
from service.store.embedded import embedded_store
from service.web.app import App

logger = logging.getLogger(__name__)

# Given the service's URL, it runs for as long as the service does.
Companion = Callable[[str], Awaitable[None]]


@dataclass(frozen=True)
class Settings:
    host: str
    port: int
    data_dir: Path
    redis_url: str | None


def serve(settings: Settings, companion: Companion | None = None) -> None:
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(settings.host, settings.port))
        redis_url = settings.redis_url
        if redis_url is None:
            redis_url = stack.enter_context(embedded_store(settings.data_dir))
            logger.info("embedded store at %s", redis_url)
        asyncio.run(_serve(listener, redis_url, companion))


async def _serve(listener: socket.socket, redis_url: str, companion: Companion | None) -> None:
    app = App()
    config = uvicorn.Config(
        app, lifespan="off", access_log=False, log_config=None, timeout_graceful_shutdown=5
    )
    server = uvicorn.Server(config)
    # Uvicorn raises the signal again once it has stopped, which would end the process unsaved.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, server.handle_exit)

    async with connect(redis_url) as redis:
        lines = app.state.lines = Lines(redis)
        try:
            await lines.check_store()
        except StoreDownError as error:
            raise InputError(f"{error}; start Redis, or check --redis-url") from None
        async with lines:
            url = _url(listener)
            logger.info("listening on %s", url)
            if companion is None:
                await server.serve([listener])
                return
            beside = asyncio.ensure_future(companion(url))
            beside.add_done_callback(lambda _: setattr(server, "should_exit", True))
            await server.serve([listener])
            if not beside.cancel():
                beside.result()


def _listen(host: str, port: int) -> socket.socket:
    if not _is_loopback(host):
        raise InputError(
            f"refusing to listen on {host!r}: the service has no access control, so it listens on "
            "loopback only; use --host 127.0.0.1, behind a proxy that authenticates"
        )
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise InputError(
            f"cannot listen on {host}:{port} ({error.strerror}); choose another --port"
        ) from None
    # Connections inherit it. Without it, each answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
