"""Events into a line's log: from requests, many to one write, and from its stream."""

import asyncio
import time
from dataclasses import dataclass, field

from schemas.answers import Receipt, Rejection
from schemas.events import Event
from schemas.intake import receipt
from service.line import stream_entries
from service.line.journal import Journal
from service.store.log import Write
from service.store.records import Observed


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
        entries = await journal.log.entries_after(cursor)
        if not entries and not await journal.log.has_restarted_below(cursor):
            return False

        def prepare() -> Write | None:
            if journal.cursor != cursor:  # Another replica got there first.
                return None
            if not entries:
                return Write(Observed(at=time.time(), events=[], cursor="0-0"))
            return stream_entries.to_write(entries, journal.controller, time.time())

        await journal.commit(prepare)
        return True

    async def _write_waiting(self) -> None:
        """Requests that came during one write share the next, and its wait for the disk."""
        while self._waiting:
            requests, self._waiting = self._waiting, []
            try:
                news = await self._journal.commit(lambda: self._prepare(requests))  # noqa: B023
            except Exception as error:
                for request in requests:
                    request.answer.set_exception(error)
                continue
            start = 0
            for request in requests:
                own = news[start : start + len(request.events)]
                request.answer.set_result(receipt(own, request.rejected))
                start += len(own)

    def _prepare(self, requests: list[_Request]) -> Write:
        now = time.time()
        for request in requests:
            request.events, request.rejected = self._journal.controller.admit(request.batch, now)
        events = [event for request in requests for event in request.events]
        rejected = [each for request in requests for each in request.rejected]
        return Write(Observed(at=now, events=events, rejected=rejected))
