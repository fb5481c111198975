"""Hands the newest message to any number of readers. A slow one skips some, and delays nobody."""

import asyncio
from collections.abc import AsyncIterator


class Broadcast:
    def __init__(self) -> None:
        self.readers = 0
        self._message = b""
        self._sent = asyncio.Event()
        self._closed = False

    def send(self, message: bytes) -> None:
        self._message = message
        sent, self._sent = self._sent, asyncio.Event()
        sent.set()

    def close(self) -> None:
        self._closed = True
        self._sent.set()

    async def read(self, first: bytes) -> AsyncIterator[bytes]:
        self.readers += 1
        try:
            message = first
            while not self._closed:
                sent = self._sent
                yield message
                await sent.wait()
                message = self._message
        finally:
            self.readers -= 1
