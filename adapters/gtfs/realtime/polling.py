"""Polls feeds' URLs, passes their events on, and says how they are doing."""

import logging
import ssl
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf

import httpx

from adapters.gtfs.realtime.feed import Feed, Yield
from adapters.gtfs.realtime.messages import has_positions, parse
from adapters.gtfs.realtime.tally import Unused
from schemas.errors import FourcheError, InputError
from schemas.events import Event
from schemas.limits import BATCH_EVENTS

LONGEST_WAIT_S = 120.0
REPORT_EVERY_S = 300
_LARGEST_BYTES = 64 * 2**20
_LONGEST_FETCH_S = 20

logger = logging.getLogger(__name__)


class _AskedToWaitError(InputError):
    seconds = 0.0


@dataclass
class _Task:
    """Something that is tried again and again, and less often while it fails."""

    name: str
    interval_s: float
    due_in_s: float = 0.0
    failures: int = 0
    trouble: str | None = None
    reported_at: float = -inf

    def succeed(self) -> None:
        self.failures, self.due_in_s = 0, self.interval_s

    def fail(self, error: FourcheError) -> None:
        self.failures += 1
        asked_s = error.seconds if isinstance(error, _AskedToWaitError) else 0
        longer_s = max(self.interval_s, 0.5) * 2 ** min(self.failures, 10)
        self.due_in_s, self.reported_at = max(asked_s, min(longer_s, LONGEST_WAIT_S)), -inf
        logger.warning("%s%s; trying again in %.0f s", self.name, error, self.due_in_s)

    def report(self, got: Yield) -> None:
        """At first, whenever its state changes, and now and then."""
        trouble = None
        if not got.tally.used and Unused.HAS_POSITIONS not in got.tally.unused:
            trouble = "no train can be followed"
        elif got.tally.used and not got.is_fresh:
            trouble = "the feed is frozen or late, or this computer's clock is wrong"
        elif got.tally.doubts:
            trouble = "the events may be wrong"
        if trouble != self.trouble or time.monotonic() - self.reported_at >= REPORT_EVERY_S:
            self.trouble, self.reported_at = trouble, time.monotonic()
            level, cause = (logging.WARNING, f"{trouble}: ") if trouble else (logging.INFO, "")
            logger.log(level, "%s%s%s", self.name, cause, got.tally)


def poll(
    urls: Sequence[str],
    headers: Mapping[str, str],
    feed: Feed,
    deliver: Callable[[Sequence[Event]], object],
    interval_s: float,
    *,
    is_live: bool,
) -> Iterator[float]:
    """Each step polls those that are due, and gives the time to wait before the next."""
    # A URL may have a key in it, so messages give its number.
    names = [f"feed {n}: " if len(urls) > 1 else "" for n in range(1, len(urls) + 1)]
    tasks = {url: _Task(name, interval_s) for url, name in zip(urls, names, strict=True)}
    delivery, waiting = _Task("", 0), list[Event]()
    with httpx.Client(headers=headers, verify=ssl.create_default_context()) as client:
        while True:
            waiting += _read_due(client, tasks, feed, is_live=is_live)
            del waiting[:-BATCH_EVENTS]
            if waiting and delivery.due_in_s <= 0:
                try:
                    deliver(sorted(waiting, key=lambda event: event.time))
                    delivery.succeed()
                    waiting = []
                except FourcheError as error:
                    delivery.fail(error)
            wait_s = min(each.due_in_s for each in tasks.values())
            for each in (delivery, *tasks.values()):
                each.due_in_s -= wait_s
            yield wait_s


def _read_due(
    client: httpx.Client, tasks: dict[str, _Task], feed: Feed, *, is_live: bool
) -> list[Event]:
    messages, events = [], []
    for url, task in tasks.items():
        try:
            if task.due_in_s <= 0:
                messages.append((url, parse(_fetch(client, url))))
        except InputError as error:
            task.fail(error)
    for url, message in sorted(messages, key=lambda each: not has_positions(each[1])):
        try:
            got = feed.read(message, time.time() if is_live else None, url)
        except InputError as error:
            tasks[url].fail(error)
            continue
        tasks[url].succeed()
        if not got.tally.is_out_of_date:
            tasks[url].report(got)
        events += got.events
    return events


def _fetch(client: httpx.Client, url: str) -> bytes:
    """Messages leave the URL out, and redirects are not followed: either could give a key away."""
    deadline = time.monotonic() + _LONGEST_FETCH_S
    try:
        with client.stream("GET", url, timeout=_LONGEST_FETCH_S) as response:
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
                if time.monotonic() > deadline:
                    raise InputError(f"the feed's message takes over {_LONGEST_FETCH_S} s to come")
            return bytes(data)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise InputError(f"cannot read the feed ({type(error).__name__})") from None
