"""Events into a line's log: from requests, many to one write, and from its stream."""

import asyncio
import logging
import time
from dataclasses import dataclass, field
from itertools import accumulate, takewhile

from schemas.answers import Receipt, Rejection
from schemas.events import Event
from schemas.intake import receipt
from service.line import stream_entries
from service.line.journal import Journal
from service.store.log import Write
from service.store.records import Observed

_MERGED_EVENTS = 2000

logger = logging.getLogger(__name__)


@dataclass
class _Request:
    batch: list[object]
    answer: asyncio.Future[Receipt]
    events: list[Event] = field(default_factory=list)
    rejected: list[Rejection] = field(default_factory=list)


class Ingest:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._waiting: list[_Request] = []
        self._writer: asyncio.Task[None] | None = None

    async def post(self, batch: list[object]) -> Receipt:
        request = _Request(batch, asyncio.get_running_loop().create_future())
        self._waiting.append(request)
        if self._writer is None or self._writer.done():
            self._writer = asyncio.create_task(self._write_waiting())
        return await asyncio.shield(request.answer)

    async def read_stream(self) -> bool:
        """Take one page. False if there was none."""
        journal, cursor = self._journal, self._journal.cursor
        page = await journal.log.events.page_after(cursor, journal.entries_passed)
        if not (page.entries or page.has_restarted):
            await journal.log.events.wait_past(cursor)
            return False
        is_ours = False

        def prepare() -> Write | None:
            nonlocal is_ours
            if not (is_ours := journal.cursor == cursor):  # Another replica got there first.
                return None
            if not page.entries:
                return Write(Observed(at=time.time(), events=[], cursor="0-0", entries_passed=0))
            return stream_entries.to_write(page, journal.controller, time.time())

        await journal.commit(prepare)
        if is_ours and page.dropped:
            logger.error(
                "%d entries were trimmed from the events stream before they were read; "
                "take MAXLEN off the producer's XADD, as Fourche trims what it has read",
                page.dropped, extra={"line": journal.log.line_id},
            )  # fmt: skip
        return True

    async def _write_waiting(self) -> None:
        """Requests that came during one write share the next, and its wait for the disk."""
        while self._waiting:
            sizes = accumulate(len(request.batch) for request in self._waiting)
            count = max(sum(1 for _ in takewhile(lambda size: size <= _MERGED_EVENTS, sizes)), 1)
            requests, self._waiting = self._waiting[:count], self._waiting[count:]
            try:
                outcomes = await self._journal.commit(lambda: self._prepare(requests))  # noqa: B023
            except Exception as error:
                for request in requests:
                    request.answer.set_exception(error)
                continue
            start = 0
            for request in requests:
                own = outcomes[start : start + len(request.events)]
                request.answer.set_result(receipt(own, request.rejected))
                start += len(own)

    def _prepare(self, requests: list[_Request]) -> Write:
        now = time.time()
        for request in requests:
            request.events, request.rejected = self._journal.controller.admit(request.batch, now)
        events = [event for request in requests for event in request.events]
        rejected = [each for request in requests for each in request.rejected]
        return Write(Observed(at=now, events=events, rejected=rejected))
