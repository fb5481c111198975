"""Recognises an event that has come before, in bounded memory."""

from array import array
from bisect import bisect_left
from dataclasses import dataclass, field
from hashlib import blake2b
from zlib import crc32

from schemas.events import Event

GENERATION_SIZE = 4096
GENERATIONS = 8


@dataclass(slots=True)
class SeenRecord:
    """Fingerprints in plain lists, as a snapshot holds them."""

    recent: list[int] = field(default_factory=list)
    sealed: list[list[int]] = field(default_factory=list)
    newest: float = 0.0


class SeenEvents:
    def __init__(self, record: SeenRecord) -> None:
        self._recent = set(record.recent)
        # A sorted array takes a tenth of a set's memory.
        self._sealed = [array("q", generation) for generation in record.sealed]
        self._newest = record.newest

    def record(self) -> SeenRecord:
        return SeenRecord(sorted(self._recent), [list(each) for each in self._sealed], self._newest)

    def add(self, event: Event, time: float) -> bool:
        """Remember the event. False if its id or its content was known."""
        # The millisecond in the high bits, so that only events of one instant can collide.
        text = f"{event.type}\0{event.train}\0{event.node}\0{event.duration_s or ''}"
        content = int(time * 1000 + 0.5) % 2**31 << 32 | crc32(text.encode())
        if time <= self._newest and self._knows(content):
            return False
        if event.id is not None:
            identity = _fingerprint(event.id)
            if self._knows(identity):
                return False
            self._recent.add(identity)
        self._recent.add(content)
        if time > self._newest:
            self._newest = time
        if len(self._recent) >= GENERATION_SIZE:
            self._sealed = [array("q", sorted(self._recent)), *self._sealed[: GENERATIONS - 1]]
            self._recent = set()
        return True

    def _knows(self, fingerprint: int) -> bool:
        if fingerprint in self._recent:
            return True
        for generation in self._sealed:
            place = bisect_left(generation, fingerprint)
            if place < len(generation) and generation[place] == fingerprint:
                return True
        return False


def _fingerprint(text: str) -> int:
    # Not hash(): a snapshot has to mean the same in another process.
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), signed=True)
