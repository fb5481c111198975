"""The lines of one service process. Every replica runs them all, and each fails alone."""

import asyncio
import logging
import time
from contextlib import suppress
from typing import NamedTuple, Self

from schemas.errors import FourcheError, InputError, NotFoundError
from schemas.limits import LINES
from schemas.line import Line
from service.line.live_line import LiveLine, keep_on
from service.line.workload import Workload
from service.metrics import Timings
from service.store import health, records
from service.store.connection import Client, ForeignKeyError, StoreDownError, StoreFullError
from service.store.formats.codec import NewerFormatError
from service.store.log import LineLog, Place, line_ids

_WATCH_EVERY_S = 1.0
_LOAD_AGAIN_S = 30.0
_TRIM_AGAIN_S = 30.0

logger = logging.getLogger(__name__)


class BrokenLineError(FourcheError):
    """What the store has of a line cannot be loaded."""


class _Trouble(NamedTuple):
    error: Exception
    retry_at: float
    place: Place | None  # The log's last, then.


class Lines:
    """As a context, it opens every stored line, and saves each at the end."""

    def __init__(self, redis: Client, retention_s: float) -> None:
        self._redis = redis
        self._retention_s = retention_s
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._trim_at = 0.0
        self._workload = Workload()
        self.running: dict[str, LiveLine] = {}
        self.broken: dict[str, _Trouble] = {}
        self.timings = Timings()

    async def __aenter__(self) -> Self:
        for warning in await health.unsafe_settings(self._redis):
            logger.warning(warning)
        await self._discover()
        for trouble in self.broken.values():
            if isinstance(trouble.error, NewerFormatError):  # It is this release that is wrong.
                raise trouble.error
        self._watcher = asyncio.create_task(keep_on(self._watch))
        return self

    async def __aexit__(self, *_: object) -> None:
        tasks = [self._watcher, *self._tasks.values()]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        with suppress(StoreDownError):  # The log has everything; a snapshot only saves time.
            for line in self.running.values():
                await line.journal.save()

    async def ids(self) -> list[str]:
        with suppress(StoreDownError):
            await self._discover()
        return [*self.running, *self.broken]

    async def get(self, line_id: str) -> LiveLine:
        if line_id in self.running and not self.running[line_id].journal.is_defined:
            self._stop(line_id)
        if line_id not in self.running and line_id in await line_ids(self._redis):
            await self._open(line_id)
            if line_id in self.broken:
                raise BrokenLineError(self._explain(line_id))
        if line_id not in self.running:
            raise NotFoundError(f"no line {line_id!r}; define it with PUT /v1/lines/{line_id}")
        return self.running[line_id]

    async def define(
        self, line_id: str, definition: Line, by: str | None, if_match: str | None = None
    ) -> LiveLine:
        if trouble := self.broken.get(line_id):  # It may have been mended, and must not be lost.
            self.broken[line_id] = trouble._replace(retry_at=0.0)
        try:
            line = await self.get(line_id)
        except NotFoundError:
            if len(self.running) >= LINES:
                raise InputError(
                    f"a store holds {LINES} lines at most; give this one another store"
                ) from None
            line = self._new(line_id)
        except BrokenLineError:
            if if_match or isinstance(self.broken[line_id].error, NewerFormatError):
                raise
            await self._end(line_id, by, set_aside=True)
            line = self._new(line_id)
        await line.define(definition, by, if_match)
        self._start(line_id, line)
        return line

    async def delete(self, line_id: str, by: str | None, if_match: str | None) -> None:
        with suppress(BrokenLineError, ForeignKeyError):
            line = await self.get(line_id)
            await line.journal.catch_up()
            line.check_unchanged(if_match)
        await self._end(line_id, by, set_aside=False)

    async def check_store(self) -> None:
        await health.probe(self._redis)

    def end_streams(self) -> None:
        for line in self.running.values():
            line.screens.broadcast.close()

    async def _end(self, line_id: str, by: str | None, *, set_aside: bool) -> None:
        deletion = records.Deleted(at=time.time(), by=by)
        await self._log(line_id).end(deletion, set_aside=set_aside)
        logger.warning(deletion.describe(), extra={"line": line_id, "by": by})
        self._stop(line_id)

    async def _discover(self) -> None:
        stored = await line_ids(self._redis)
        for line_id, line in [*self.running.items()]:
            if line_id not in stored:  # Deleted by another replica, or lost by the store.
                with suppress(FourcheError):
                    await line.journal.catch_up()
                    if line.journal.is_defined:
                        await line.journal.log.register()
            if not line.journal.is_defined and self.running.get(line_id) is line:
                self._stop(line_id)
        self.broken = {name: self.broken[name] for name in stored if name in self.broken}
        for line_id in stored:
            await self._open(line_id)

    async def _watch(self) -> None:
        due = time.monotonic() + _WATCH_EVERY_S
        await asyncio.sleep(_WATCH_EVERY_S)
        self.timings.loop_lag.observe(max(time.monotonic() - due, 0))
        await self._discover()
        self._workload.lines = len(self.running)
        try:
            await self.check_store()
        except StoreFullError:
            for line in self.running.values():  # Another replica may be refusing its events.
                line.journal.refused_last_write = True
            await self._trim()
            raise

    async def _trim(self) -> None:
        """Only a snapshot trims, and a store that takes no events would never be due one."""
        if time.monotonic() > self._trim_at:
            self._trim_at = time.monotonic() + _TRIM_AGAIN_S
            for line in [*self.running.values()]:
                await line.journal.save(even_if_saved=True)

    async def _open(self, line_id: str) -> None:
        """One that has failed is tried again after a while, or once its log has changed."""
        if line_id in self.running:
            return
        trouble, line, place = self.broken.get(line_id), self._new(line_id), None
        try:
            place = await line.journal.log.last()
            if trouble and trouble.place == place and time.monotonic() < trouble.retry_at:
                return
            await line.journal.catch_up()
        except Exception as error:
            if isinstance(error, StoreDownError) and not isinstance(error, ForeignKeyError):
                raise
            self.broken[line_id] = _Trouble(error, time.monotonic() + _LOAD_AGAIN_S, place)
            if not trouble:
                logger.error("%s", self._explain(line_id))
            return
        self.broken.pop(line_id, None)
        if line.journal.is_defined:
            self._start(line_id, line)

    def _explain(self, line_id: str) -> str:
        error = self.broken[line_id].error
        cause = error if isinstance(error, FourcheError) else f"{type(error).__name__}: {error}"
        return (
            f"line {line_id} cannot be loaded ({cause}); mend that, restore an export with "
            f"`fourche import --replace`, start afresh with PUT /v1/lines/{line_id}, or DELETE it"
        )

    def _log(self, line_id: str) -> LineLog:
        return LineLog(self._redis, line_id, self._retention_s)

    def _new(self, line_id: str) -> LiveLine:
        return LiveLine(self._log(line_id), self.timings, self._workload)

    def _start(self, line_id: str, line: LiveLine) -> None:
        if line_id not in self.running:
            self.running[line_id] = line
            self._tasks[line_id] = asyncio.create_task(line.run())

    def _stop(self, line_id: str) -> None:
        self.broken.pop(line_id, None)
        if line := self.running.pop(line_id, None):
            line.screens.broadcast.close()
            self._tasks.pop(line_id).cancel()
