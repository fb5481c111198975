"""Pauses the simulation for a decision, and ends only the pauses that it has made."""

import logging
from collections.abc import Callable
from math import inf

from adapters.opentrack.soap import Message, command

# These three are wall time. A run may have a break just after its start, which is the user's.
START_BREAK_WITHIN_S = 1.0
_PAUSE_WITHIN_S = 1.0
_RESUME_AGAIN_S = 0.5
# These two are simulated time.
_PAST_START_BREAK_S = 5.0
_PAUSE_AGAIN_S = 3.0
_RESUMES_BEFORE_WARNING = 4

logger = logging.getLogger(__name__)


class Pausing:
    """A command may be lost with no sign, so each is sent until its effect shows."""

    def __init__(
        self,
        send: Callable[[Message], bool],
        listen: Callable[[float], None],
        wall_clock: Callable[[], float],
    ) -> None:
        """`listen` waits that long at most for messages, and passes each to `note`."""
        self._send = send
        self._listen = listen
        self._wall_clock = wall_clock
        self.is_paused = self.is_stopped = False
        self._now = -inf
        self._started: tuple[float, float] | None = None  # In wall and in simulated time.
        self._is_ours = False
        # A busy OpenTrack answers late, so what was heard may have been about an earlier pause.
        self._owes_start = False
        self._resumes = 0
        self._resumed_at = self._asked_at = -inf

    @property
    def is_resuming(self) -> bool:
        return self._is_ours and self._resumes > 0

    @property
    def may_have_start_break(self) -> bool:
        """A pause of ours could not be told from it."""
        if not self._started or self.is_paused:
            return False
        wall, simulated = self._started
        return (
            self._wall_clock() - wall < START_BREAK_WITHIN_S
            and self._now - simulated < _PAST_START_BREAK_S
        )

    def note(self, message: Message) -> None:
        at = self._now if message.time is None else message.time
        if message.name in ("simStarted", "simStopped"):
            self.is_stopped = message.name == "simStopped"
            self._started = None if self.is_stopped else (self._wall_clock(), at)
            self.is_paused = self._is_ours = self._owes_start = False
            self._now = at
            return
        # Some messages are dated a second ahead.
        has_moved = message.name == "simContinued" or at > self._now + (message.name == "trainPass")
        if has_moved and (self.is_paused or self.is_resuming):
            self.is_paused = self._is_ours = False
        if message.name == "simPaused":
            self.is_paused = True
            if self._wall_clock() - self._asked_at < 3 * _PAUSE_WITHIN_S:  # It has come late.
                self._is_ours, self._asked_at = True, -inf
        self._now = max(self._now, at) if message.name != "trainPass" else self._now

    def pause(self) -> None:
        self._listen(0)
        if self.is_paused or self.is_stopped:
            return
        self._resumes, deadline, asked_for = 0, self._wall_clock() + _PAUSE_WITHIN_S, -inf
        while (
            not (self.is_paused or self.is_stopped)
            and (left_s := deadline - self._wall_clock()) > 0
        ):
            if not self._is_ours or self._now - asked_for >= _PAUSE_AGAIN_S:
                if not self._send(command("pauseSimulation")):
                    return
                self._is_ours, self._asked_at, asked_for = True, self._wall_clock(), self._now
                self._owes_start = True
            self._listen(left_s)

    def resume(self) -> None:
        """To be called again and again: it sends only what is due."""
        self._listen(0)
        wait_s = _RESUME_AGAIN_S * min(self._resumes, 10)
        if (
            not (self._is_ours or self._owes_start)
            or self._wall_clock() - self._resumed_at < wait_s
        ):
            return
        if self._resumes == _RESUMES_BEFORE_WARNING:
            logger.warning("OpenTrack has not resumed; startSimulation is sent until it does")
        self._send(command("startSimulation"))
        self._owes_start = False
        self._resumes, self._resumed_at = self._resumes + 1, self._wall_clock()
