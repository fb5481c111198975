"""Turns away foreign web pages, unknown tokens and oversized bodies, before any route sees them."""

import ipaddress
from collections.abc import Collection
from typing import NamedTuple
from urllib.parse import urlsplit

from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from schemas.limits import BODY_BYTES, UPLOAD_BYTES
from service.access import Access, UnknownTokenError
from service.web.problems import problem
from service.web.refusals import RefusalLog


class _Limit(NamedTuple):
    bytes: int
    remedy: str

    @property
    def refusal(self) -> tuple[int, str]:
        return 413, f"the body is over {self.bytes // 2**20} MiB; {self.remedy}"


_USUAL = _Limit(BODY_BYTES, "send it in smaller parts")
_BY_PATH = {"/v1/imports": _Limit(UPLOAD_BYTES, "use `fourche import-gtfs`")}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Guard:
    def __init__(self, app: ASGIApp, *, access: Access, allowed_hosts: Collection[str]) -> None:
        self._app = app
        self._access = access
        self._any_host = access.has_tokens and not allowed_hosts
        self._allowed_hosts = {host.lower() for host in allowed_hosts}
        # Probes and scrapes come by address. These tell a foreign page nothing.
        self._by_any_name = {"/healthz", "/readyz", *["/metrics"] * access.has_tokens}
        self._refusals = RefusalLog()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def noting(message: Message) -> None:
            if status := message.get("status"):
                scope["app"].state.lines.timings.requests.labels(status).inc()
                if status in (401, 403):
                    self._refusals.note(scope, status)
            await send(message)

        headers = dict(scope["headers"])
        limit = _BY_PATH.get(scope["path"], _USUAL)
        if refusal := self._refusal(scope["path"], headers, limit):
            await problem(*refusal)(scope, receive, noting)
        elif b"transfer-encoding" in headers:
            await self._app(scope, _counting(receive, limit), noting)
        else:
            await self._app(scope, receive, noting)

    def _refusal(
        self, path: str, headers: dict[bytes, bytes], limit: _Limit
    ) -> tuple[int, str] | None:
        host = headers.get(b"host", b"").decode("latin-1").lower()
        # A page can point its own name at 127.0.0.1, but it cannot change the name that it sends.
        is_any = self._any_host or path in self._by_any_name
        if not is_any and not self._is_ours(f"//{host}", loopback_too=True):
            return 403, "this Host is not allowed; use localhost, or start with --allowed-host"
        origin = headers.get(b"origin", b"").decode("latin-1").lower()
        is_foreign = origin and origin.partition("://")[2] != host
        if is_foreign and not self._is_ours(origin, loopback_too=False):
            return 403, "requests from other sites' pages are refused; see --allowed-host"
        if path.startswith("/v1/"):
            try:  # The route checks the role, but only after it has read the body.
                self._access.holder(headers.get(b"authorization", b"").decode("latin-1"))
            except UnknownTokenError as error:
                return 401, str(error)
        if int(headers.get(b"content-length", 0)) > limit.bytes:
            return limit.refusal
        return None

    def _is_ours(self, url: str, *, loopback_too: bool) -> bool:
        if loopback_too and url.rpartition(":")[0] == "//127.0.0.1":
            return True  # The usual case, without the cost of parsing.
        try:
            name = urlsplit(url).hostname or ""
        except ValueError:
            return False
        return name in self._allowed_hosts or (loopback_too and is_loopback(name))


def _counting(receive: Receive, limit: _Limit) -> Receive:
    received = 0

    async def counted() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > limit.bytes:
            raise HTTPException(*limit.refusal)
        return message

    return counted
