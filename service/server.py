"""Runs the service: a socket, a store, the lines and the application."""

import asyncio
import gc
import logging
import signal
import socket
import ssl
import sys
from collections.abc import Callable, Coroutine
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

import uvicorn
from fastapi import APIRouter

from schemas.errors import InputError
from service.access import Access
from service.lines import Lines
from service.store.connection import connected
from service.store.embedded import store_url
from service.web.app import App
from service.web.guard import is_loopback

# Feeds the service from its own process, given its URL. When either ends, so does the other.
Companion = Callable[[str], Coroutine[None, None, None]]

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Settings:
    host: str
    port: int
    data_dir: Path
    redis_url: str | None = None
    tokens_file: Path | None = None
    allowed_hosts: tuple[str, ...] = ()
    tls_cert: Path | None = None
    tls_key: Path | None = None
    retention_hours: float = 1


class _Server(uvicorn.Server):
    lines: Lines

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.lines.end_streams()  # They would never end by themselves.
        await super().shutdown(sockets)


def serve(
    settings: Settings, companion: Companion | None = None, routes: APIRouter | None = None
) -> None:
    access = Access(settings.tokens_file)
    if not access.has_tokens and not is_loopback(settings.host):
        raise InputError(
            f"refusing to listen on {settings.host!r}: without tokens the service listens on "
            "loopback only; make some with `fourche token`, and pass --tokens-file"
        )
    _allow_many_sockets()
    app = App(access, settings.allowed_hosts)
    if routes:
        app.include_router(routes)
    config = _config(app, settings)
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(settings.host, settings.port))
        redis_url = stack.enter_context(store_url(settings.redis_url, settings.data_dir))
        if not settings.redis_url:
            logger.info("embedded store at %s", redis_url)
        runner = stack.enter_context(asyncio.Runner(loop_factory=config.get_loop_factory()))
        runner.run(_serve(app, _Server(config), listener, redis_url, settings, companion))


async def _serve(
    app: App,
    server: _Server,
    listener: socket.socket,
    redis_url: str,
    settings: Settings,
    companion: Companion | None,
) -> None:
    # Uvicorn raises the signal again once it has stopped, which would end the process unsaved.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, server.handle_exit)
    # A search in its thread gives way to ingest within a millisecond, and not the usual five.
    sys.setswitchinterval(0.001)

    async with (
        connected(redis_url) as redis,
        Lines(redis, settings.retention_hours * 3600) as lines,
    ):
        app.state.lines = server.lines = lines
        gc.freeze()  # Full collections then skip all that was imported, and pause far less.
        url = _url(listener, "https" if settings.tls_cert else "http")
        logger.info("listening on %s", url)
        if companion is None:
            await server.serve([listener])
            return
        beside = asyncio.create_task(companion(url))
        beside.add_done_callback(lambda _: setattr(server, "should_exit", True))
        await server.serve([listener])
        if not beside.cancel():
            beside.result()


def _allow_many_sockets() -> None:
    """Each line and each console keeps one, and the usual soft limit is 1,024."""
    with suppress(ImportError, ValueError, OSError):
        import resource  # Not on Windows.

        _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))


def _config(app: App, settings: Settings) -> uvicorn.Config:
    if settings.tls_key and not settings.tls_cert:
        raise InputError("--tls-key needs --tls-cert")
    config = uvicorn.Config(
        app,
        lifespan="off",
        ws="none",
        access_log=False,
        log_config=None,
        proxy_headers=False,
        timeout_keep_alive=75,  # Longer than the pauses of a quiet feed.
        timeout_graceful_shutdown=3,
        ssl_certfile=settings.tls_cert,
        ssl_keyfile=settings.tls_key,
    )
    try:
        config.load()
    except (OSError, ssl.SSLError) as error:
        raise InputError(f"cannot use --tls-cert and --tls-key ({error}); give PEM files") from None
    return config


def _listen(host: str, port: int) -> socket.socket:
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


def _url(listener: socket.socket, scheme: str) -> str:
    host, port = listener.getsockname()[:2]
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"
