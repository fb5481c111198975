"""Keeps a line's controller equal to its log. Nothing changes it that is not stored first."""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import assert_never

from control.controller import Controller
from schemas.answers import Receipt
from service.store import records
from service.store.log import PAGE, LineLog, Write

SNAPSHOT_EVERY = 5000  # Events and other records, so that a restart has little to replay.

logger = logging.getLogger(__name__)


class Journal:
    def __init__(self, log: LineLog) -> None:
        self.log = log
        self.position = 0
        self.cursor = "0-0"
        self._controller: Controller | None = None
        self._unsaved = 0
        self._lock = asyncio.Lock()

    @property
    def is_defined(self) -> bool:
        return self._controller is not None

    @property
    def controller(self) -> Controller:
        assert self._controller, "a log starts with its line"
        return self._controller

    async def catch_up(self) -> None:
        """Apply what this process has not seen: its own past, or another writer's records."""
        async with self._lock:
            await self._catch_up()

    async def commit(self, prepare: Callable[[], Write | None]) -> Receipt | None:
        """Store and apply a write. If the log has moved on, `prepare` is asked again."""
        async with self._lock:
            while write := prepare():
                top = await self.log.append(write, after=self.position, number=self.position + 1)
                if top is None:
                    return self._apply(self.position + 1, write.record)
                if top > self.position:
                    await self._catch_up()
                else:
                    await self._restate(top)
            return None

    async def save(self, *, only_if_due: bool = False) -> None:
        async with self._lock:
            if self._unsaved >= (SNAPSHOT_EVERY if only_if_due else 1):
                await self.log.save(self._snapshot())
                self._unsaved = 0

    async def _catch_up(self) -> None:
        if not self.position and (snapshot := await self.log.snapshot()):
            self._restore(snapshot)
        while True:
            page = await self.log.records_after(self.position)
            for number, record in page:
                self._apply(number, record)
            if len(page) < PAGE:
                return

    async def _restate(self, top: int) -> None:
        logger.warning(
            "line %s: the store has lost records %d to %d; writing the state back",
            self.log.line_id, top + 1, self.position,
        )  # fmt: skip
        await self.log.register()
        write = Write(records.Restated(at=time.time(), snapshot=self._snapshot()))
        if await self.log.append(write, after=top, number=self.position + 1) is None:
            self.position += 1

    def _snapshot(self) -> records.Snapshot:
        return records.Snapshot(
            position=self.position, cursor=self.cursor, controller=self.controller.record()
        )

    def _restore(self, snapshot: records.Snapshot) -> None:
        stored = snapshot.controller
        self._controller = Controller(stored.line, stored.estimator, stored.state)
        self.position, self.cursor = snapshot.position, snapshot.cursor

    def _apply(self, number: int, record: records.Record) -> Receipt | None:
        receipt = None
        match record:
            case records.Observed():
                receipt = self.controller.observe(record.events, record.rejected)
                self.cursor = record.cursor or self.cursor
                self._unsaved += len(record.events)
            case records.Advised():
                self.controller.adopt(record.plan)
            case records.Defined() if self.is_defined:
                self.controller.redefine(record.line)
            case records.Defined():
                self._controller = Controller(record.line)
            case records.SetPointChosen():
                self.controller.choose_set_point(record.request)
            case records.PolicyChosen():
                self.controller.choose_policy(record.name)
            case records.Ruled():
                self.controller.impose(record.ruling)
            case records.Lifted():
                self.controller.lift(record.id)
            case records.Restated():
                self._restore(record.snapshot)
            case _:
                assert_never(record)
        self.position = number
        self._unsaved += 1
        return receipt
