"""Keeps a line's controller equal to its log. Nothing changes it that is not stored first."""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import assert_never

from control.answers.history import Change, keep
from control.controller import Controller
from service.store import records
from service.store.connection import StoreDownError
from service.store.formats.codec import FormatError, decode_record
from service.store.log import PAGE, LineLog, Place, Write

SNAPSHOT_EVERY = 5000  # Events and other records, so that a restart has little to replay.
_BETWEEN_SNAPSHOTS_S = 0.5

logger = logging.getLogger(__name__)


class Journal:
    def __init__(self, log: LineLog) -> None:
        self.log = log
        self.place = Place()
        self.cursor = "0-0"
        self.heard_at: float | None = None
        self.refused_last_write = False
        self._controller: Controller | None = None
        self._unsaved, self._next_save_at = 0, 0.0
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
        # Looked at outside the lock, so that readers do not queue up in front of writers.
        if not self.is_defined or await self.log.records_after(self.place.number):
            async with self._lock:
                await self._catch_up()

    async def commit(self, prepare: Callable[[], Write | None]) -> list[bool]:
        """Store and apply a write. If the log has moved on, `prepare` is asked again.

        Gives, for each event of the write, whether it was new.
        """
        async with self._lock:
            while write := prepare():
                stored, last = await self._append(write, self.place.stamp)
                if stored:
                    return self._apply(last, write.record)
                if last.number < self.place.number:
                    await self._restate(last)
                else:
                    await self._catch_up(afresh=last.number == self.place.number)
            return []

    async def save(self, *, only_if_due: bool = False) -> None:
        is_due = self._unsaved >= SNAPSHOT_EVERY and time.monotonic() > self._next_save_at
        if is_due or (self._unsaved and not only_if_due):
            async with self._lock:
                await self.log.save(self.snapshot())
                self._unsaved, self._next_save_at = 0, time.monotonic() + _BETWEEN_SNAPSHOTS_S

    def snapshot(self) -> records.Snapshot:
        return records.Snapshot(
            position=self.place.number,
            stamp=self.place.stamp,
            cursor=self.cursor,
            heard_at=self.heard_at,
            controller=self.controller.record(),
        )

    async def _append(self, write: Write, after: str) -> tuple[bool, Place]:
        try:
            result = await self.log.append(write, after=after, number=self.place.number + 1)
        except StoreDownError:
            self.refused_last_write = True
            raise
        self.refused_last_write = False
        return result

    async def _catch_up(self, *, afresh: bool = False) -> None:
        if afresh := afresh or not self.is_defined:
            snapshot = await self.log.snapshot()
            self.place = Place()
            if snapshot:
                self._restore(snapshot)
        while True:
            page = await self.log.records_after(self.place.number)
            for stored in page:
                record = decode_record(stored.format, stored.data)
                if stored.after != self.place.stamp and not isinstance(record, records.Restated):
                    if afresh:
                        raise FormatError(
                            f"line {self.log.line_id}: records before {stored.number} are missing, "
                            "and no snapshot covers them; restore the store from a backup"
                        )
                    # The log was trimmed past this process, or a failover replaced its tail.
                    return await self._catch_up(afresh=True)
                self._apply(Place(stored.number, stored.stamp), record)
            if len(page) < PAGE:
                return None

    async def _restate(self, last: Place) -> None:
        logger.warning(
            "the store has lost records %d to %d; writing the state back",
            last.number + 1, self.place.number, extra={"line": self.log.line_id},
        )  # fmt: skip
        await self.log.register()
        write = Write(records.Restated(at=time.time(), snapshot=self.snapshot()))
        stored, place = await self._append(write, last.stamp)
        if stored:
            self.place = place

    def _restore(self, snapshot: records.Snapshot) -> None:
        stored = snapshot.controller
        self._controller = Controller(stored.line, stored.estimator, stored.state)
        self.place = Place(snapshot.position, snapshot.stamp)
        self.cursor, self.heard_at = snapshot.cursor, snapshot.heard_at

    def _apply(self, place: Place, record: records.Record) -> list[bool]:
        news = []
        match record:
            case records.Observed():
                news = self.controller.observe(record.events, len(record.rejected))
                self.cursor = record.cursor or self.cursor
                self.heard_at = record.at if any(news) else self.heard_at
            case records.Advised():
                self.controller.adopt(record.plan)
            case records.Defined() if self.place.number:
                self.controller.redefine(record.line)
            case records.Defined():
                self._controller, self.cursor = Controller(record.line), "0-0"
            case records.SetPointChosen():
                self.controller.choose_set_point(record.request)
            case records.PolicyChosen():
                self.controller.choose_policy(record.name)
            case records.Overridden():
                self.controller.impose(record.override)
            case records.Lifted():
                self.controller.lift(record.id)
            case records.Acknowledged():
                self.controller.acknowledge(record.train, record.alarm)
            case records.Replied():
                self.controller.take_reply(record.reply, record.override)
            case records.Restated():
                self._restore(record.snapshot)
            case _:
                assert_never(record)
        if isinstance(record, records.Command):
            change = Change(
                record.at, record.by, record.describe(), self.controller.present(record.at)
            )
            keep(self.controller.state.history.changes, change)
        self.place = place
        self._unsaved += 1 + len(news)
        return news
