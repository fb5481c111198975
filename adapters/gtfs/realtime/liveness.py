"""When each report was really made. A time in the future, or none, is that of its first sight."""

from collections.abc import Hashable
from dataclasses import dataclass
from math import inf

# A feed is fresh while its newest report is this recent.
FRESH_S = 90
# Reports with no time of their own show life only by changing, which takes a run or two.
UNDATED_FRESH_S = 300
AHEAD_S = 30
_FORGET_S = 3600


@dataclass(slots=True)
class Dated:
    content: Hashable
    time: float
    stamp: float | None  # Its own time, where that can be believed.
    is_ahead: bool
    changed_at: float
    listed_at: float

    @property
    def fresh_until(self) -> float:
        return self.time + (FRESH_S if self.stamp or self.is_ahead else UNDATED_FRESH_S)


class Dating:
    def __init__(self) -> None:
        self._last: dict[Hashable, Dated] = {}

    def date(self, key: Hashable, content: Hashable, stamp: float | None, now: float) -> Dated:
        last = self._last.get(key)
        if last and last.content == (content, stamp):
            last.listed_at = now
            return last
        is_ahead = bool(stamp and stamp > now + AHEAD_S)
        believed = None if is_ahead else stamp
        changed_at = -inf
        if last:
            changed_at = last.changed_at if last.content == (content, last.stamp) else now
        dated = Dated(
            (content, stamp), min(believed or now, now), believed, is_ahead, changed_at, now
        )
        self._last[key] = dated
        return dated

    def forget_old(self, now: float) -> None:
        self._last = {k: d for k, d in self._last.items() if abs(now - d.listed_at) < _FORGET_S}
