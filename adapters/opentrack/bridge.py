"""Status messages to the service, and its advice back as commands."""

import json
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from math import inf
from typing import IO, Literal

from adapters.instructions import Instructions, instructions_from
from adapters.link import Link
from adapters.opentrack.feed import Feed
from adapters.opentrack.holding import ByDeparture, ByRoute, Held, Holding
from adapters.opentrack.mapping import Map, Places
from adapters.opentrack.soap import Message, command
from adapters.opentrack.wire import Commander, Listener
from schemas.errors import FourcheError, InputError
from schemas.layout import Layout

DECIDE_EVERY_S = 5.0  # Of simulated time. The other figures are wall time.
_POLL_S = 0.1
_PAUSE_WITHIN_S = 1.0
_RETRY_SERVICE_S = 3.0
_LONGEST_NAME = 200

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Options:
    hold: Literal["route", "departure"] = "route"
    pause: bool = True
    booleans: tuple[str, str] = ("0", "1")
    wait_command: str = "setWaitForDepartureCommand"
    # With no message there is no clock, and a hold would never end.
    idle_release_s: float = 10.0


class Bridge:
    def __init__(
        self,
        link: Link,
        layout: Layout,
        names: Map,
        channels: tuple[Listener, Commander],
        options: Options,
        recording: IO[str] | None = None,
    ) -> None:
        _check(layout, options)
        self._link = link
        self._layout = layout
        self._listener, self._commander = channels
        self._options = options
        self._recording = recording
        self._places = Places(layout, names)
        self._feed = Feed(link, layout, datetime.now(UTC))
        send = self._commander.send
        self._holding: Holding = ByRoute(self._places, send)
        if options.hold == "departure":
            self._holding = ByDeparture(send, options.wait_command, options.booleans)
        self._segments: dict[
            str, int | None
        ] = {}  # Each train, and the node that it last reported.
        self._paces: dict[tuple[str, str], Message] = {}
        self._told: Instructions | None = None
        self._decided_at, self._heard_at, self._retry_at = -inf, time.monotonic(), 0.0
        self._is_paused = self._owes_resume = False

    def run(self, should_stop: Callable[[], bool]) -> None:
        try:
            while not should_stop():
                self._turn()
        finally:
            self._take(self._listener.receive(0))
            self._holding.let_go()
            self._resume()

    def _turn(self) -> None:
        self._take(self._listener.receive(_POLL_S))
        now = self._feed.now
        is_due = now is not None and now - self._decided_at >= DECIDE_EVERY_S
        is_quiet = time.monotonic() - self._heard_at >= _POLL_S and now not in (
            None,
            self._decided_at,
        )
        if (is_due or is_quiet) and time.monotonic() >= self._retry_at:
            self._pause()
            self._decide()
        if not self._is_paused and time.monotonic() - self._heard_at > self._options.idle_release_s:
            self._told = None
        self._carry_out()
        self._resume()

    def _pause(self) -> None:
        # A pause that the user made is theirs to end.
        if self._options.pause and not self._is_paused:
            self._owes_resume = self._commander.send(command("pauseSimulation"))
            deadline = time.monotonic() + _PAUSE_WITHIN_S
            while self._owes_resume and not self._is_paused and time.monotonic() < deadline:
                self._take(self._listener.receive(_POLL_S))

    def _resume(self) -> None:
        if self._owes_resume and self._commander.send(command("startSimulation")):
            self._owes_resume = self._is_paused = False

    def _decide(self) -> None:
        try:
            self._feed.flush()
            answers = self._link.passing_order(), self._link.advice()
        except FourcheError as error:
            logger.error("%s; no train is held meanwhile", error)
            self._told, self._retry_at = None, time.monotonic() + _RETRY_SERVICE_S
            return
        self._told = instructions_from(self._layout, *answers, self._feed.epoch)
        self._decided_at = -inf if self._feed.now is None else self._feed.now

    def _carry_out(self) -> None:
        told = self._told
        if told is None:
            self._holding.let_go()
            return
        held: Held = {
            key for key, until in told.not_before.items() if until > (self._feed.now or 0)
        }
        if told.order or told.closed_branch:
            # All others are barred from afar: once a route is reserved, it is too late.
            first = told.order[0] if told.order else None
            held |= {
                (t, gate)
                for t, reported in self._segments.items()
                if t != first and reported is not None
                for gate in self._layout.gate.values()
            }
        self._holding.hold({each for each in held if each[0] in self._segments})
        self._set_paces(told)

    def _set_paces(self, told: Instructions) -> None:
        paces = []
        for (train, segment), dwell_s in told.dwell_s.items():
            station = self._places.station_of(segment)
            paces.append(
                command("setDwellTime", trainID=train, stationID=station, time=round(dwell_s))
            )
        # The factor lasts until it is changed, so it applies from the last report to the platform.
        factors = {train: 1.0 for train, name in self._paces if name == "setPerformance"}
        for (train, segment), run_s in told.run_s.items():
            least_s = self._least_run_s(self._segments.get(train), segment)
            factors[train] = round(
                least_s / (least_s + run_s - self._layout.segments[segment].run_s), 2
            )
        for train, factor in factors.items():
            paces.append(
                command(
                    "setPerformance",
                    trainID=train,
                    performanceFactorOnTime=factor,
                    performanceFactorDelayed=factor,
                )
            )
        for pace in paces:
            is_news = (
                pace.train in self._segments and self._paces.get((pace.train, pace.name)) != pace
            )
            if is_news and self._commander.send(pace):
                self._paces[pace.train, pace.name] = pace

    def _least_run_s(self, start: int | None, platform: int) -> float:
        layout = self._layout
        first = layout.first[layout.part_of[platform]]
        if start is None or start == platform:
            first = platform
        elif first <= start < platform:
            first = start + 1
        return sum(segment.run_s for segment in layout.segments[first : platform + 1])

    def _take(self, messages: list[Message]) -> None:
        for message in messages:
            self._heard_at = time.monotonic()
            if self._recording:
                self._recording.write(
                    json.dumps({"element": message.name, **message.fields}) + "\n"
                )
            if message.name in ("simStarted", "simStopped"):
                self._end_run()
            if message.name in ("simStarted", "simContinued", "simPaused", "simStopped"):
                self._is_paused = message.name in ("simPaused", "simStopped")
            if (at := message.time) is not None:
                self._feed.tick(at, is_new_run=message.name == "simStarted")
                if message.train.strip() and len(message.train) <= _LONGEST_NAME:
                    self._follow(message, at)

    def _follow(self, message: Message, at: float) -> None:
        train, unknown = message.train, len(self._places.unknown)
        if message.name == "trainDeleted":
            self._withdraw(train, at)
            return
        found = self._places.locate(message)
        if len(self._places.unknown) > unknown:
            logger.warning("station %r is not in the map", message.fields.get("stationID"))
        # Route messages go on after a train is deleted, so they do not bring one into service.
        if train not in self._segments and (
            found or message.name in ("trainCreated", "trainArrival")
        ):
            self._segments[train] = None
            self._holding.welcome(train)
        self._holding.note(message, found[1] if found else None)
        if found:
            kind, self._segments[train] = found
            self._feed.add(at, kind, train, found[1])
            if kind == "departure" and self._layout.is_gate(found[1]):
                self._note_passing(train)

    def _note_passing(self, train: str) -> None:
        if self._told and self._told.order:
            self._told.order = [name for name in self._told.order if name != train]

    def _withdraw(self, train: str, at: float) -> None:
        self._feed.add(at, "withdrawal", train)
        self._segments.pop(train, None)
        self._paces = {key: pace for key, pace in self._paces.items() if key[0] != train}
        self._places.forget(train)
        self._holding.forget(train)

    def _end_run(self) -> None:
        for train in list(self._segments):
            self._withdraw(train, self._feed.now or 0)
        self._told, self._decided_at, self._owes_resume = None, -inf, False


def _check(layout: Layout, options: Options) -> None:
    if layout.line.clock != "events":
        raise InputError('OpenTrack has its own time, so the line needs "clock": "events"')
    if options.hold == "departure" and not all(map(layout.is_platform, layout.gate.values())):
        raise InputError("trains wait for the convergence away from a platform; use --hold route")
