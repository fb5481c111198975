"""The link to a running service."""

import re
import ssl
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Self

import httpx
from pydantic import TypeAdapter

from schemas.answers import Advice, Estimate, FeedHealth, PassingOrder, Receipt, SetPoint
from schemas.errors import FourcheError, InputError, NotFoundError, quote
from schemas.events import Event
from schemas.fields import LINE_ID_PATTERN
from schemas.line import Line
from schemas.requests import Policy, PolicyName, SetPointRequest

_EVENTS = TypeAdapter(Sequence[Event])
# Every request here can be repeated: the service drops events that it has seen.
_RETRY_AFTER_S = (0.2, 1.0, 2.0)


class ServiceError(FourcheError):
    """The service is out of reach, or has refused a request."""


class HttpLink:
    def __init__(self, url: str, line_id: str, token: str | None = None) -> None:
        if not re.fullmatch(LINE_ID_PATTERN, line_id):
            raise InputError(f"{quote(line_id)} is not a line id; use letters, digits, . _ and -")
        if not url.startswith(("http://", "https://")):
            raise InputError(f"{quote(url)} is not a URL; write it like http://127.0.0.1:8000")
        self._url, self._line_id = url, line_id
        self._line_url = f"{url.rstrip('/')}/v1/lines/{line_id}"
        headers = {"content-type": "application/json"}
        if token:
            if not re.fullmatch(r"[!-~]+", token.strip()):
                raise InputError("the token has characters that no token has; copy it again")
            headers["authorization"] = f"Bearer {token.strip()}"
        # The system's trust store, which SSL_CERT_FILE can replace; but no proxy.
        verify = ssl.create_default_context()
        self._client = httpx.Client(timeout=30, trust_env=False, headers=headers, verify=verify)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def line(self) -> Line:
        return Line.model_validate_json(self._call("GET", ""))

    def define(self, line: Line) -> None:
        self._call("PUT", "", line.model_dump_json())

    def define_simulated(self, line: Line) -> None:
        """On the events' clock, and never in the place of a live line."""
        with suppress(NotFoundError):
            if self.line().clock == "wall":
                raise InputError(f"line {self._line_id!r} is live in that service; use another id")
        self.define(line.on_event_clock())

    def send(self, events: Sequence[Event]) -> Receipt:
        body = _EVENTS.dump_json(events, exclude_none=True)
        return Receipt.model_validate_json(self._call("POST", "/events", body))

    def choose_policy(self, name: PolicyName) -> None:
        self._call("PUT", "/policy", Policy(name=name).model_dump_json())

    def choose_set_point(self, request: SetPointRequest) -> None:
        self._call("PUT", "/set-point", request.model_dump_json())

    def estimate(self) -> Estimate:
        return Estimate.model_validate_json(self._call("GET", "/estimate"))

    def feed(self) -> FeedHealth:
        return FeedHealth.model_validate_json(self._call("GET", "/feed"))

    def set_point(self) -> SetPoint:
        return SetPoint.model_validate_json(self._call("GET", "/set-point"))

    def passing_order(self) -> PassingOrder:
        return PassingOrder.model_validate_json(self._call("GET", "/passing-order"))

    def advice(self) -> Advice:
        return Advice.model_validate_json(self._call("GET", "/advice"))

    def _call(self, method: str, route: str, body: str | bytes | None = None) -> bytes:
        for pause_s in (0, *_RETRY_AFTER_S):
            if pause_s:
                time.sleep(pause_s)
            try:
                response = self._client.request(method, self._line_url + route, content=body)
            except (httpx.TransportError, httpx.InvalidURL) as error:
                failure = f"cannot reach {self._url} ({error}); is `fourche serve` running there?"
                continue
            if response.is_success:
                return response.content
            failure = f"{self._url} answered {response.status_code}: {_detail(response)}"
            if response.status_code == httpx.codes.NOT_FOUND:
                raise NotFoundError(failure)
            if response.status_code != httpx.codes.SERVICE_UNAVAILABLE:
                break
        raise ServiceError(failure)


def _detail(response: httpx.Response) -> str:
    if response.headers.get("content-type") == "application/problem+json":
        return str(response.json().get("detail"))
    return f"{response.reason_phrase}; is that a Fourche service?"
