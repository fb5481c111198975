"""Polls a VehiclePositions URL, and passes its events on."""

import logging
import ssl
import time
from collections.abc import Callable, Iterator, Mapping, Sequence

import httpx

from adapters.gtfs.positions import Positions
from schemas.errors import FourcheError, InputError
from schemas.events import Event
from schemas.limits import BATCH_EVENTS

LONGEST_WAIT_S = 120.0
_LARGEST_BYTES = 64 * 2**20

logger = logging.getLogger(__name__)


class _AskedToWaitError(InputError):
    seconds = 0.0


def poll(
    url: str,
    headers: Mapping[str, str],
    positions: Positions,
    deliver: Callable[[Sequence[Event]], object],
    interval_s: float,
    *,
    is_live: bool,
) -> Iterator[float]:
    """Each step polls once, and gives the time to wait before the next."""
    waiting: list[Event] = []
    failures = 0
    with httpx.Client(headers=headers, timeout=20, verify=ssl.create_default_context()) as client:
        while True:
            try:
                waiting += positions.events(_fetch(client, url), time.time() if is_live else None)
                del waiting[:-BATCH_EVENTS]
                if waiting:
                    deliver(waiting)
                waiting, failures, wait_s = [], 0, interval_s
            except FourcheError as error:
                failures += 1
                asked_s = error.seconds if isinstance(error, _AskedToWaitError) else 0
                wait_s = max(
                    asked_s, min(max(interval_s, 0.5) * 2 ** min(failures, 10), LONGEST_WAIT_S)
                )
                logger.warning("%s; trying again in %.0f s", error, wait_s)
            yield wait_s


def _fetch(client: httpx.Client, url: str) -> bytes:
    """Messages leave the URL out, and redirects are not followed: either could give a key away."""
    try:
        with client.stream("GET", url) as response:
            if not response.is_success:
                hint = "; check the API key" if response.status_code in (401, 403) else ""
                hint = "; give the address that it redirects to" if response.is_redirect else hint
                refusal = _AskedToWaitError(f"the feed answered {response.status_code}{hint}")
                retry_after = response.headers.get("retry-after", "")
                refusal.seconds = min(float(retry_after), 3600) if retry_after.isdecimal() else 0
                raise refusal
            data = bytearray()
            for chunk in response.iter_bytes():
                data += chunk
                if len(data) > _LARGEST_BYTES:
                    raise InputError("the feed's message is over 64 MiB; is that the right URL?")
            return bytes(data)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise InputError(f"cannot read the feed ({type(error).__name__})") from None
