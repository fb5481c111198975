"""The lines of one service process. Every replica runs them all."""

import asyncio
from contextlib import suppress
from typing import Self

from schemas.errors import InputError, NotFoundError
from schemas.limits import LINES
from schemas.line import Line
from service.line.live_line import LiveLine, keep_on
from service.metrics import Timings
from service.store.connection import Client, StoreDownError
from service.store.log import LineLog, line_ids, probe

_DISCOVER_EVERY_S = 1.0


class Lines:
    """As a context, it opens every stored line, and saves each at the end."""

    def __init__(self, redis: Client, retention_s: float) -> None:
        self._redis = redis
        self._retention_s = retention_s
        self._tasks: list[asyncio.Task[None]] = []
        self.running: dict[str, LiveLine] = {}
        self.timings = Timings()

    async def __aenter__(self) -> Self:
        await self._discover()
        self._tasks.append(asyncio.create_task(keep_on(self._discover_later)))
        return self

    async def __aexit__(self, *_: object) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        with suppress(StoreDownError):  # The log has everything; a snapshot only saves time.
            for line in self.running.values():
                await line.journal.save()

    async def ids(self) -> list[str]:
        with suppress(StoreDownError):
            await self._discover()
        return [*self.running]

    async def get(self, line_id: str) -> LiveLine:
        line = self.running.get(line_id)
        if line is None and line_id in await line_ids(self._redis):
            line = await self._open(line_id)
        if line is None or not line.journal.is_defined:
            raise NotFoundError(f"no line {line_id!r}; define it with PUT /v1/lines/{line_id}")
        return line

    async def define(self, line_id: str, definition: Line, by: str | None) -> None:
        line = self.running.get(line_id) or await self._open(line_id)
        if line_id not in self.running and len(self.running) >= LINES:
            raise InputError(f"a store holds {LINES} lines at most; give this one another store")
        await line.define(definition, by)
        self._start(line_id, line)

    async def check_store(self) -> None:
        await probe(self._redis)

    def end_streams(self) -> None:
        for line in self.running.values():
            line.screens.broadcast.close()

    async def _discover(self) -> None:
        for line_id in await line_ids(self._redis):
            if line_id not in self.running:
                await self._open(line_id)

    async def _discover_later(self) -> None:
        await asyncio.sleep(_DISCOVER_EVERY_S)
        await self._discover()

    async def _open(self, line_id: str) -> LiveLine:
        line = LiveLine(LineLog(self._redis, line_id, self._retention_s), self.timings)
        await line.journal.catch_up()
        return self._start(line_id, line) if line.journal.is_defined else line

    def _start(self, line_id: str, line: LiveLine) -> LiveLine:
        if line_id not in self.running:
            self.running[line_id] = line
            self._tasks.append(asyncio.create_task(line.run()))
        return self.running[line_id]
