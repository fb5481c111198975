"""One running line: what routes and streams do to it, and the work it does by itself."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from control import laws
from control.outlook import Outlook
from control.overrides import Ruling
from schemas.answers import Receipt
from schemas.errors import NotFoundError
from schemas.intake import admit_all
from schemas.line import Line
from schemas.requests import OverrideRequest, PolicyName, SetPointRequest
from service import stream_entries
from service.adviser import Adviser
from service.journal import Journal
from service.store import records
from service.store.connection import StoreDownError
from service.store.log import LineLog, Write

# With no events, a plan still ages: trains become overdue, and the feed stale.
TICK_S = 1.0
# Under a flood of events, this leaves the processor to ingest.
REST_BETWEEN_PLANS_S = 0.05
RETRY_S = 0.5

logger = logging.getLogger(__name__)


class LiveLine:
    def __init__(self, log: LineLog) -> None:
        self.journal = Journal(log)
        self._adviser = Adviser(self.journal)
        self._changed = asyncio.Event()

    async def define(self, line: Line) -> None:
        def prepare() -> Write | None:
            if self.journal.is_defined:
                if line == self.journal.controller.layout.line:
                    return None
                self.journal.controller.check_line(line)
            return Write(records.Defined(at=time.time(), line=line))

        await self.journal.log.register()
        await self.journal.catch_up()
        await self._commit(prepare)

    async def choose_set_point(self, request: SetPointRequest) -> None:
        def prepare() -> Write:
            laws.check(request, self.journal.controller.layout)
            return Write(records.SetPointChosen(at=time.time(), request=request))

        await self._commit(prepare)

    async def choose_policy(self, name: PolicyName) -> None:
        await self._commit(lambda: Write(records.PolicyChosen(at=time.time(), name=name)))

    async def ingest(self, batch: list[object]) -> Receipt:
        def prepare() -> Write:
            now = time.time()
            events, rejected = admit_all(batch, self.journal.controller.layout, now)
            return Write(records.Observed(at=now, events=events, rejected=rejected))

        receipt = await self._commit(prepare)
        assert receipt, "every record of events has one"
        return receipt

    async def override(self, request: OverrideRequest) -> Ruling:
        ruling: Ruling

        def prepare() -> Write:
            nonlocal ruling
            ruling = self.journal.controller.draft_ruling(request, time.time())
            return Write(records.Ruled(at=time.time(), ruling=ruling))

        await self.journal.catch_up()
        await self._commit(prepare)
        return ruling

    async def lift(self, ruling_id: int) -> None:
        def prepare() -> Write:
            if all(ruling.id != ruling_id for ruling in self.journal.controller.state.rulings):
                raise NotFoundError(f"no override {ruling_id} is in force; it may have expired")
            return Write(records.Lifted(at=time.time(), id=ruling_id))

        await self.journal.catch_up()
        await self._commit(prepare)

    async def outlook(self) -> Outlook:
        return await self._adviser.outlook()

    async def run(self) -> None:
        await asyncio.gather(self._keep(self._read_stream), self._keep(self._advise))

    async def _commit(self, prepare: Callable[[], Write | None]) -> Receipt | None:
        receipt = await self.journal.commit(prepare)
        self._changed.set()
        return receipt

    async def _read_stream(self) -> None:
        cursor = self.journal.cursor
        entries = await self.journal.log.entries_after(cursor)

        def prepare() -> Write | None:
            if self.journal.cursor != cursor:  # Another writer got there first.
                return None
            return stream_entries.to_write(entries, self.journal.controller.layout, time.time())

        if entries:
            await self._commit(prepare)

    async def _advise(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(TICK_S):
                await self._changed.wait()
        self._changed.clear()
        await self.outlook()
        await self.journal.save(only_if_due=True)
        await asyncio.sleep(REST_BETWEEN_PLANS_S)

    async def _keep(self, work: Callable[[], Awaitable[None]]) -> None:
        """Repeat `work` for good. A run of failures is logged once."""
        failing = False
        while True:
            try:
                await work()
                failing = False
            except Exception as error:
                if not failing:
                    unexpected = not isinstance(error, StoreDownError)
                    logger.error(
                        "line %s: %s", self.journal.log.line_id, error, exc_info=unexpected
                    )
                failing = True
                await asyncio.sleep(RETRY_S)
