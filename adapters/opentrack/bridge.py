"""Status messages to the service, and its advice back as commands."""

import json
import logging
import time
from collections.abc import Callable
from datetime import UTC, datetime
from math import inf
from typing import IO

from adapters.instructions import Instructions, instructions_from
from adapters.link import Link
from adapters.opentrack.courses import Courses
from adapters.opentrack.driving import DECIDE_EVERY_S, Driver, Options
from adapters.opentrack.feed import Feed
from adapters.opentrack.mapping import Map, Places
from adapters.opentrack.pausing import Pausing
from adapters.opentrack.soap import Message
from adapters.opentrack.wire import Commander, Listener
from schemas.errors import FourcheError, InputError
from schemas.layout import Layout
from schemas.limits import NAME_CHARACTERS

# All in wall time.
_POLL_S = 0.1
_RETRY_SERVICE_S = 3.0
_LAST_RESUME_WITHIN_S = 3.0

logger = logging.getLogger(__name__)


class Bridge:
    def __init__(
        self,
        link: Link,
        layout: Layout,
        names: Map,
        channels: tuple[Listener, Commander],
        options: Options,
        recording: IO[str] | None = None,
        wall_clock: Callable[[], float] = time.monotonic,
    ) -> None:
        _check(layout, options)
        self._wall_clock = wall_clock
        self._link = link
        self._layout = layout
        self._listener, commander = channels
        self._options = options
        self._recording = recording
        self._places = Places(layout, names)
        self._feed = Feed(link, layout, datetime.now(UTC))
        self._courses = Courses(layout, self._places, self._feed)
        self._driver = Driver(layout, self._places, self._courses, commander.send, options)
        self._pausing = Pausing(commander.send, self._listen, wall_clock)
        self._told: Instructions | None = None
        self._decided_at, self._heard_at, self._retry_at = -inf, wall_clock(), -inf
        self._has_news = self._has_new_course = False

    def run(self, should_stop: Callable[[], bool]) -> None:
        try:
            while not should_stop():
                self._turn()
        finally:
            self._give_back()

    def _turn(self) -> None:
        self._listen(_POLL_S)
        pausing, silent_s = self._pausing, self._wall_clock() - self._heard_at
        if self._is_due(silent_s):
            self._decided_at = self._feed.now or 0
            if self._options.pause:
                pausing.pause()
            self._decide()
            self._carry_out()
        elif self._told and not pausing.is_paused and silent_s > self._options.idle_release_s:
            self._told = None
            self._carry_out()
        pausing.resume()

    def _is_due(self, silent_s: float) -> bool:
        now = self._feed.now
        if now is None or (self._options.pause and self._pausing.may_have_start_break):
            return False
        if self._pausing.is_resuming and self._pausing.is_paused:
            return False
        is_lull = self._has_news and silent_s >= _POLL_S
        return self._has_new_course or is_lull or now - self._decided_at >= DECIDE_EVERY_S

    def _decide(self) -> None:
        self._has_new_course = False
        self._courses.forget_stabled(self._feed.now or 0)
        if self._wall_clock() < self._retry_at:
            return
        try:
            self._feed.flush()
            answers = self._link.passing_order(), self._link.advice()
        except FourcheError as error:
            logger.error("%s; no train is held meanwhile", error)
            self._told, self._retry_at = None, self._wall_clock() + _RETRY_SERVICE_S
            return
        self._told = instructions_from(self._layout, *answers, self._feed.epoch)
        self._has_news = False

    def _carry_out(self) -> None:
        self._driver.carry_out(self._told, self._feed.now or 0)

    def _give_back(self) -> None:
        self._listen(0)
        self._driver.give_back(self._feed.now or 0)
        deadline = self._wall_clock() + _LAST_RESUME_WITHIN_S
        self._pausing.resume()
        while self._pausing.is_resuming and self._wall_clock() < deadline:
            self._listen(_POLL_S)
            self._pausing.resume()

    def _listen(self, timeout_s: float) -> None:
        for message in self._listener.receive(timeout_s):
            self._heard_at = self._wall_clock()
            if self._recording:
                fields = {"element": message.name, **message.fields}
                self._recording.write(json.dumps(fields) + "\n")
            self._pausing.note(message)
            self._take(message)

    def _take(self, message: Message) -> None:
        before, is_new_run = self._feed.now, message.name == "simStarted"
        if is_new_run or message.name == "simStopped":
            self._courses.end_run(before or 0)
            self._places.start_run()
            self._told, self._decided_at = None, -inf
        if (at := message.time) is None:
            return
        self._feed.tick(at, is_new_run=is_new_run)
        self._has_news |= self._feed.now != before
        if message.train.strip() and len(message.train) <= NAME_CHARACTERS:
            unknown = len(self._places.unknown)
            self._courses.follow(message, at)
            self._has_new_course |= message.name == "trainCreated"
            self._has_news |= not message.name.startswith(("route", "infra"))
            if len(self._places.unknown) > unknown:
                logger.warning("station %r is not in the map", message.fields.get("stationID"))


def _check(layout: Layout, options: Options) -> None:
    if layout.line.clock != "events":
        raise InputError('OpenTrack has its own time, so the line needs "clock": "events"')
    if options.hold == "departure" and not all(map(layout.is_platform, layout.gate.values())):
        raise InputError("trains wait for the convergence away from a platform; use --hold route")
