"""Keeps a line's controller equal to its log. Nothing changes it that is not stored first.

One rule covers a store that changes under us. If its last record is one that this process has
applied, or it has none, then it has only lost what came after, and the state is written back.
Otherwise somebody has been acknowledged there since, and the store is right.
"""

import asyncio
import logging
import time
from array import array
from collections.abc import Callable
from typing import assert_never

from control.answers.history import Change, keep
from control.controller import Controller
from schemas.errors import NotFoundError
from schemas.intake import Outcome
from service.store import records
from service.store.connection import StoreDownError
from service.store.formats.codec import FormatError, decode_record
from service.store.log import LineLog, Place, Write
from service.store.streams import Bookmark

SNAPSHOT_EVERY = 5000  # Events and other records, so that a restart has little to replay.
_REST_FOR_SNAPSHOT = 30  # Times as long as it took, so that a flood is not slowed by them.
_LONGEST_REST_S = 2.0
# A store that has gone further back is taken to be right.
_PLACES_REMEMBERED = 8192

logger = logging.getLogger(__name__)


class Journal:
    def __init__(self, log: LineLog) -> None:
        self.log = log
        self.refused_last_write = False
        self._unsaved, self._next_save_at = 0, 0.0
        self._lock = asyncio.Lock()
        self._forget()

    def _forget(self) -> None:
        self.place = Place()
        self.bookmark = Bookmark()
        self._controller: Controller | None = None
        self._earlier = array("q")  # The hashes of the places that led to this one.

    @property
    def is_defined(self) -> bool:
        return self._controller is not None

    @property
    def controller(self) -> Controller:
        if not self._controller:
            raise NotFoundError(f"line {self.log.line_id} has been deleted")
        return self._controller

    async def catch_up(self) -> None:
        """Apply what this process has not seen: its own past, or another writer's records."""
        if self.place == Place():  # A snapshot may have outlasted its log.
            async with self._lock:
                await self._reload(await self.log.last())
        # Looked at outside the lock, so that readers do not queue up in front of writers.
        if await self.log.last() != self.place:
            async with self._lock:
                await self._reconcile(await self.log.last())

    async def commit(self, *prepares: Callable[[], Write | None]) -> list[Outcome]:
        """Store and apply each write, with none of this process's others between them.

        If the log has moved on, a write is prepared again.
        """
        outcomes = []
        async with self._lock:
            for prepare in prepares:
                while write := prepare():
                    stored, last = await self._append(write, self.place.stamp)
                    if stored:
                        outcomes += self._apply_own(last, write.record)
                        break
                    await self._reconcile(last)
        return outcomes

    async def replace(self, state: records.Imported | records.Restated) -> None:
        """With another state, whatever the log holds. It need not be readable."""
        write, is_stored = Write(state), False
        last = await self.log.last()
        while not is_stored:
            is_stored, last = await self.log.append(write, after=last.stamp, number=last.number + 1)
        self._apply(last, write.record)
        await self.save()

    async def save(self, *, only_if_due: bool = False, even_if_saved: bool = False) -> None:
        is_due = self._unsaved >= SNAPSHOT_EVERY and time.monotonic() > self._next_save_at
        if is_due or even_if_saved or (self._unsaved and not only_if_due):
            async with self._lock:
                started = time.process_time()
                if self.is_defined:
                    await self.log.save(self.snapshot())
                rest_s = min(_REST_FOR_SNAPSHOT * (time.process_time() - started), _LONGEST_REST_S)
                self._unsaved, self._next_save_at = 0, time.monotonic() + rest_s

    def snapshot(self) -> records.Snapshot:
        return records.Snapshot(
            position=self.place.number,
            stamp=self.place.stamp,
            heard_at=self.controller.received_at,
            controller=self.controller.record(),
            **self.bookmark._asdict(),
        )

    async def _append(self, write: Write, after: str) -> tuple[bool, Place]:
        try:
            result = await self.log.append(write, after=after, number=self.place.number + 1)
        except StoreDownError:
            self.refused_last_write = True
            raise
        self.refused_last_write = False
        return result

    async def _reconcile(self, last: Place) -> None:
        while last != self.place:
            if self.is_defined and (last == Place() or hash(last) in self._earlier):
                last = await self._write_back(last)
            elif last.number > self.place.number > 0 and await self._follow(last):
                return
            else:
                await self._give_way(last)
                return

    async def _give_way(self, last: Place) -> None:
        if self.is_defined and await self.log.has_lost(self.place):
            logger.error(
                "the store has lost records, and been written to since; its state now stands, so "
                "check the line's overrides and settings", extra={"line": self.log.line_id},
            )  # fmt: skip
        await self._reload(last)

    async def _follow(self, last: Place) -> bool:
        """False if the log does not lead on from here: it was trimmed, or its tail replaced."""
        while self.place.number < last.number:
            if not (page := await self.log.records_after(self.place.number)):
                return False
            for stored in page:
                record = decode_record(stored.format, stored.data)
                if not (stored.after == self.place.stamp or isinstance(record, records.Whole)):
                    return False
                self._apply(Place(stored.number, stored.stamp), record)
        return True

    async def _reload(self, last: Place) -> None:
        """Beside the state in use, which readers keep until the new one is whole."""
        while True:
            fresh = Journal(self.log)
            if snapshot := await self.log.snapshot():
                fresh._restore(snapshot)
            started_at = fresh.place.number
            if await fresh._follow(last):
                break
            # Another replica may have trimmed or replaced the log meanwhile.
            now, snapshot = await self.log.last(), await self.log.snapshot()
            if now == last and (snapshot.position if snapshot else 0) == started_at:
                raise FormatError(
                    f"records after {fresh.place.number} are missing, and no snapshot covers them"
                )
            last = now
        self.place, self._earlier, self._controller = fresh.place, fresh._earlier, fresh._controller
        self.bookmark, self._unsaved = fresh.bookmark, fresh._unsaved

    async def _write_back(self, last: Place) -> Place:
        logger.warning(
            "the store has lost records %d to %d; writing the state back",
            last.number + 1, self.place.number, extra={"line": self.log.line_id},
        )  # fmt: skip
        await self.log.register()
        write = Write(records.Restated(at=time.time(), snapshot=self.snapshot()))
        stored, place = await self._append(write, last.stamp)
        if stored:
            self._move_to(place)
        return place

    def _restore(self, snapshot: records.Snapshot) -> None:
        stored = snapshot.controller
        self._controller = Controller(stored.line, stored.estimator, stored.state)
        self._controller.received_at = snapshot.heard_at
        self.place, self._earlier = Place(snapshot.position, snapshot.stamp), array("q")
        self.bookmark = Bookmark(snapshot.cursor, snapshot.entries_passed, snapshot.entry_begun)

    def _move_to(self, place: Place) -> None:
        self._earlier.append(hash(self.place))
        if len(self._earlier) >= 2 * _PLACES_REMEMBERED:
            del self._earlier[:_PLACES_REMEMBERED]
        self.place = place

    def _apply_own(self, place: Place, record: records.Record) -> list[Outcome]:
        """What happens now is logged; what is only replayed has been."""
        clock = self._controller and self._controller.estimator.clock
        outcomes = self._apply(place, record)
        if clock and clock.confirmed and outcomes and self.controller.estimator.clock is not clock:
            logger.warning(
                "the line's clock was wrong, and is corrected; its trains are found afresh",
                extra={"line": self.log.line_id},
            )
        return outcomes

    def _apply(self, place: Place, record: records.Record) -> list[Outcome]:
        outcomes = []
        match record:
            case records.Observed():
                outcomes = self._observe(record)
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
            case records.Overridden():
                self.controller.impose(record.override)
            case records.Lifted():
                self.controller.lift(record.id)
            case records.Acknowledged():
                self.controller.acknowledge(record.train, record.alarm)
            case records.Replied():
                self.controller.take_reply(record.reply, record.override)
            case records.Reset():
                self.controller.reset()
            case records.Restated() | records.Imported():
                self._restore(record.snapshot)
            case records.Deleted():
                self._forget()
            case _:
                assert_never(record)
        if isinstance(record, records.Command) and self.is_defined:
            change = Change(
                record.at, record.by, record.describe(), self.controller.present(record.at)
            )
            keep(self.controller.state.history.changes, change)
        self._move_to(place)
        self._unsaved += 1 + len(outcomes)
        return outcomes

    def _observe(self, record: records.Observed) -> list[Outcome]:
        outcomes = self.controller.observe(record.events, len(record.rejected), record.at)
        self.controller.state.tally.entries_dropped += record.entries_dropped or 0
        if record.cursor:
            self.bookmark = Bookmark(record.cursor, record.entries_passed, record.entry_begun)
        return outcomes
