"""What the lines of one process share: the thread for searches, and the time for routine plans."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor

from control.planning import Planned, make_plan
from control.situation import Situation

# With no events, a plan still ages: trains become overdue, and the feed stale.
_TICK_S = 1.0
_LONGEST_TICK_S = 5.0
_TICKS_A_SECOND = 50  # For all lines together.
# Lines that start together are due together. Resting for this many times as long as a search
# took spreads them out, and leaves the processor to events meanwhile.
_REST_FOR_SEARCH = 2


class Workload:
    def __init__(self) -> None:
        self.lines = 0
        # Taken before the situation is, so that no search starts from one that has aged in a queue.
        self.turn_to_search = asyncio.Lock()
        self._searcher = ThreadPoolExecutor(max_workers=1, thread_name_prefix="search")
        self._rested_at = 0.0

    @property
    def is_rested(self) -> bool:
        """Whether there is time for a search that could wait."""
        return not self.turn_to_search.locked() and time.monotonic() >= self._rested_at

    def tick_s(self, *, is_watched: bool) -> float:
        """How long a line with no events waits for its next plan."""
        shared_s = min(max(self.lines / _TICKS_A_SECOND, _TICK_S), _LONGEST_TICK_S)
        return _TICK_S if is_watched else shared_s

    async def search(self, situation: Situation) -> Planned:
        """Beside the event loop, so that events keep coming in."""
        loop, started = asyncio.get_running_loop(), time.monotonic()
        planned = await loop.run_in_executor(self._searcher, make_plan, situation)
        self._rested_at = (ended := time.monotonic()) + _REST_FOR_SEARCH * (ended - started)
        return planned
