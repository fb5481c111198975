"""One running line: what routes do to it, and the work that it does by itself."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TypeVar

from control.answers.views import Views
from control.laws.set_point import check_set_point
from control.order.overrides import Override
from schemas.answers import Receipt
from schemas.errors import FourcheError, NotFoundError
from schemas.line import Line
from schemas.requests import (
    Acknowledgement,
    DepartureReply,
    OverrideRequest,
    Policy,
    PolicyName,
    SetPointRequest,
)
from service.line.adviser import Adviser
from service.line.entity_tags import check_unchanged
from service.line.ingest import Ingest
from service.line.journal import Journal
from service.line.screens import Screens
from service.line.workload import Workload
from service.metrics import Timings
from service.store import records
from service.store.log import LineLog, Write

# Under a flood of events, resting between plans leaves the processor to ingest.
LEAST_REST_S = 0.08
LONGEST_REST_S = 0.5
REST_FOR_WORK = 16
RETRY_S = 0.5

logger = logging.getLogger(__name__)

AnyCommand = TypeVar(
    "AnyCommand",
    records.Defined, records.SetPointChosen, records.PolicyChosen,
    records.Overridden, records.Lifted, records.Acknowledged, records.Replied, records.Reset,
)  # fmt: skip


class LiveLine:
    def __init__(self, log: LineLog, timings: Timings, workload: Workload) -> None:
        self.journal = Journal(log)
        self._timings, self._workload = timings, workload
        self._ingest = Ingest(self.journal)
        self._adviser = Adviser(self.journal, timings, workload)
        self.screens = Screens(self.journal, self._adviser)
        self._changed = asyncio.Event()

    @property
    def definition(self) -> Line:
        return self.journal.controller.layout.line

    async def define(self, line: Line, by: str | None, if_match: str | None = None) -> None:
        def draft() -> records.Defined:
            self.check_unchanged(if_match)
            if self.journal.is_defined:
                self.journal.controller.check_line(line, time.time())
            return records.Defined(at=time.time(), by=by, line=line)

        await self.journal.catch_up()
        self.check_unchanged(if_match)  # Before the id is taken, and again as the edit is stored.
        await self.journal.log.register()
        if not self.journal.is_defined or line != self.definition:
            await self._command(draft)

    async def reset(self, by: str | None, if_match: str | None = None) -> None:
        def draft() -> records.Reset:
            self.check_unchanged(if_match)
            return records.Reset(at=time.time(), by=by)

        await self._command(draft)

    async def choose_set_point(
        self, request: SetPointRequest, by: str | None, if_match: str | None = None
    ) -> None:
        def draft() -> records.SetPointChosen:
            check_unchanged(if_match, "set point", self.journal.controller.state.request)
            check_set_point(request, self.journal.controller.layout)
            return records.SetPointChosen(at=time.time(), by=by, request=request)

        await self._command(draft)

    async def choose_policy(
        self, name: PolicyName, by: str | None, if_match: str | None = None
    ) -> None:
        def draft() -> records.PolicyChosen:
            check_unchanged(if_match, "policy", Policy(name=self.journal.controller.state.policy))
            return records.PolicyChosen(at=time.time(), by=by, name=name)

        await self._command(draft)

    async def override(self, request: OverrideRequest, by: str | None) -> Override:
        def draft() -> records.Overridden:
            override = self.journal.controller.draft_override(request, time.time())
            return records.Overridden(at=time.time(), by=by, override=override)

        return (await self._command(draft)).override

    async def lift(self, override_id: int, by: str | None) -> None:
        def draft() -> records.Lifted:
            if all(
                override.id != override_id for override in self.journal.controller.state.overrides
            ):
                raise NotFoundError(f"no override {override_id} is in force; it may have expired")
            return records.Lifted(at=time.time(), by=by, id=override_id)

        await self._command(draft)

    async def acknowledge(self, seen: Acknowledgement, by: str | None) -> None:
        def draft() -> records.Acknowledged:
            self.journal.controller.estimator.picture().train(seen.train)
            return records.Acknowledged(at=time.time(), by=by, train=seen.train, alarm=seen.alarm)

        await self._command(draft)

    async def reply(self, request: DepartureReply, by: str | None) -> None:
        def draft() -> records.Replied:
            reply, override = self.journal.controller.draft_reply(request, time.time())
            return records.Replied(at=time.time(), by=by, reply=reply, override=override)

        await self._command(draft)

    async def ingest(self, batch: list[object]) -> Receipt:
        started = time.perf_counter()
        receipt = await self._ingest.post(batch)
        self._timings.ingest.observe(time.perf_counter() - started)
        self._changed.set()
        return receipt

    async def views(self) -> Views:
        return await self._adviser.views()

    def views_without_store(self) -> Views:
        return self._adviser.views_without_store()

    async def stream_lag_s(self) -> float:
        written_at = await self.journal.log.events.oldest_unread_at(self.journal.bookmark.cursor)
        return 0.0 if written_at is None else max(0.0, time.time() - written_at)

    async def run(self) -> None:
        line_id = self.journal.log.line_id
        await asyncio.gather(keep_on(self._read_stream, line_id), keep_on(self._advise, line_id))

    def check_unchanged(self, if_match: str | None) -> None:
        check_unchanged(if_match, "line", self.definition if self.journal.is_defined else None)

    async def _command(self, draft: Callable[[], AnyCommand]) -> AnyCommand:
        """`draft` checks against the newest state, and is asked again if the log moves on."""
        command: AnyCommand

        def prepare() -> Write:
            nonlocal command
            command = draft()
            return Write(command)

        await self.journal.catch_up()
        await self.journal.commit(prepare)
        logger.info(command.describe(), extra={"line": self.journal.log.line_id, "by": command.by})
        self._changed.set()
        return command

    async def _read_stream(self) -> None:
        if await self._ingest.read_stream():
            self._changed.set()

    async def _advise(self) -> None:
        with suppress(TimeoutError):
            is_watched = self.screens.broadcast.readers > 0
            async with asyncio.timeout(self._workload.tick_s(is_watched=is_watched)):
                await self._changed.wait()
        has_just_written = self._changed.is_set()
        self._changed.clear()
        started = time.perf_counter()
        views = await self._adviser.views(is_routine=True, has_just_written=has_just_written)
        self.screens.show(views)
        worked_s = time.perf_counter() - started
        await self._adviser.show_life(views)
        await self.journal.save(only_if_due=True)
        await asyncio.sleep(min(max(LEAST_REST_S, REST_FOR_WORK * worked_s), LONGEST_REST_S))


async def keep_on(work: Callable[[], Awaitable[None]], line_id: str | None = None) -> None:
    """Repeat `work` until cancelled. A run of failures is logged once."""
    failing, task = False, asyncio.current_task()
    # A client library may swallow a cancellation that comes with a timeout of its own.
    while not (task and task.cancelling()):
        try:
            await work()
            if failing:
                logger.info("it works again", extra={"line": line_id})
            failing = False
        except Exception as error:
            # A line that another replica has deleted is stopped in a moment.
            if not (failing or isinstance(error, NotFoundError)):
                unexpected = not isinstance(error, FourcheError)
                logger.error("%s", error, exc_info=unexpected, extra={"line": line_id})
            failing = True
            await asyncio.sleep(RETRY_S)
