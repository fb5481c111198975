"""The lines of one service process."""

import asyncio
from contextlib import suppress
from typing import Self

from redis.asyncio import Redis

from schemas.errors import NotFoundError
from schemas.line import Line
from service.live_line import LiveLine
from service.store.connection import StoreDownError, reaching_store
from service.store.log import LineLog, line_ids


class Lines:
    """As a context, it opens every stored line, and saves each at the end."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._tasks: list[asyncio.Task[None]] = []
        self.running: dict[str, LiveLine] = {}

    async def __aenter__(self) -> Self:
        for line_id in await line_ids(self._redis):
            await self._open(line_id)
        return self

    async def __aexit__(self, *_: object) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        with suppress(StoreDownError):  # The log has everything; a snapshot only saves time.
            for line in self.running.values():
                await line.journal.save()

    async def get(self, line_id: str) -> LiveLine:
        line = self.running.get(line_id) or await self._open(line_id)
        if not line.journal.is_defined:
            raise NotFoundError(f"no line {line_id!r}; define it with PUT /v1/lines/{line_id}")
        return line

    async def define(self, line_id: str, definition: Line) -> None:
        line = self.running.get(line_id) or await self._open(line_id)
        await line.define(definition)
        self._start(line_id, line)

    async def check_store(self) -> None:
        with reaching_store():
            await self._redis.ping()

    async def _open(self, line_id: str) -> LiveLine:
        line = LiveLine(LineLog(self._redis, line_id))
        await line.journal.catch_up()
        return self._start(line_id, line) if line.journal.is_defined else line

    def _start(self, line_id: str, line: LiveLine) -> LiveLine:
        if line_id not in self.running:
            self.running[line_id] = line
            self._tasks.append(asyncio.create_task(line.run()))
        return self.running[line_id]
