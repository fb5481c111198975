"""Events into a line's log: from requests, many to one write, and from its stream."""

import asyncio
import logging
import time
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate, chain, islice, takewhile

from schemas.answers import Receipt, Rejection
from schemas.intake import admit_all, receipt
from service.line import stream_entries
from service.line.journal import Journal
from service.store.log import Write
from service.store.records import Observed

# Other lines wait while a write is applied. Short lists share one, and a long one takes several.
_EVENTS_A_WRITE = 500

logger = logging.getLogger(__name__)


@dataclass
class _Request:
    batch: list[object]
    answer: asyncio.Future[Receipt]
    # By the start of each part, which may be prepared more than once.
    rejected: dict[int, list[Rejection]] = field(default_factory=dict)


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
        journal, bookmark = self._journal, self._journal.bookmark
        page = await journal.log.events.page_after(bookmark)
        if not (page.entries or page.has_restarted):
            await journal.log.events.wait_past(bookmark.cursor)
            return False
        is_ours = False

        def prepare(part: stream_entries.Part) -> Write | None:
            nonlocal is_ours
            if not (is_ours := journal.bookmark == part.starts):  # Another replica got there first.
                return None
            return part.to_write(journal.controller.layout, time.time())

        for part in stream_entries.parts(page, bookmark, _EVENTS_A_WRITE):
            await journal.commit(partial(prepare, part))
            if not is_ours:
                break
            if part.dropped:
                logger.error(
                    "%d entries were trimmed from the events stream before they were read; "
                    "take MAXLEN off the producer's XADD, as Fourche trims what it has read",
                    part.dropped, extra={"line": journal.log.line_id},
                )  # fmt: skip
        return True

    async def _write_waiting(self) -> None:
        """Requests that came during one write share the next, and its wait for the disk."""
        while self._waiting:
            sizes = accumulate(len(request.batch) for request in self._waiting)
            count = max(sum(1 for _ in takewhile(lambda size: size <= _EVENTS_A_WRITE, sizes)), 1)
            requests, self._waiting = self._waiting[:count], self._waiting[count:]
            starts = range(0, len(requests[0].batch) or 1, _EVENTS_A_WRITE)
            parts = (partial(self._prepare, requests, start) for start in starts)
            try:
                outcomes = iter(await self._journal.commit(*parts))
            except Exception as error:
                for request in requests:
                    request.answer.set_exception(error)
                continue
            for request in requests:
                rejected = [*chain(*request.rejected.values())]
                own = [*islice(outcomes, len(request.batch) - len(rejected))]
                request.answer.set_result(receipt(own, rejected))

    def _prepare(self, requests: list[_Request], start: int) -> Write:
        layout, now, events = self._journal.controller.layout, time.time(), []
        for request in requests:
            part = request.batch[start : start + _EVENTS_A_WRITE]
            admitted, request.rejected[start] = admit_all(part, layout, now, first_index=start)
            events += admitted
        rejected = [each for request in requests for each in request.rejected[start]]
        return Write(Observed(at=now, events=events, rejected=rejected))
