"""Turns advice into each course's holds and paces, and repeats what may have been lost."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Literal

from adapters.instructions import Instructions
from adapters.opentrack.courses import Course, Courses
from adapters.opentrack.holding import ByDeparture, ByRoute, Holding, Holds
from adapters.opentrack.ledger import Ledger
from adapters.opentrack.mapping import Places
from adapters.opentrack.pacing import Pacing
from adapters.opentrack.soap import Message
from schemas.layout import Layout

DECIDE_EVERY_S = 5.0
_NEXT_DECISION_BY_S = 8.0  # It waits for a message, and for its pause to land.
# A train that is this late, and is not held, is told everything again.
_STUCK_S = 60.0

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Options:
    hold: Literal["route", "departure"] = "route"
    pause: bool = True
    booleans: tuple[str, str] = ("0", "1")
    wait_command: str = "setWaitForDepartureCommand"
    # With no message there is no clock, and a hold would never end.
    idle_release_s: float = 10.0
    keep_timetable: bool = False
    performance: float = 1.0


@dataclass(slots=True)
class _Watch:
    stops: int
    free_since: float


class Driver:
    def __init__(
        self,
        layout: Layout,
        places: Places,
        courses: Courses,
        send: Callable[[Message], bool],
        options: Options,
    ) -> None:
        self._layout = layout
        self._places = places
        self._courses = courses
        self._options = options
        self._ledger = ledger = Ledger(send)
        self._pacing = Pacing(layout, places, ledger, options.performance)
        self._holding: Holding = ByRoute(places, ledger)
        if options.hold == "departure":
            self._holding = ByDeparture(places, ledger, options.wait_command, options.booleans)
        self._watches: dict[Course, _Watch] = {}
        self._closure_told = False

    def carry_out(self, told: Instructions | None, now: float) -> None:
        """With None, every course is given back to OpenTrack."""
        running = self._courses.running.values()
        # An id may come again, for a new course.
        self._ledger.start_round(each.id for each in running if each in self._watches)
        self._watches = {c: self._watches.get(c) or _Watch(c.stops, now) for c in running}
        self._check_closure(told)
        for course in running:
            holds = self._holds(course, told, now) if told else Holds()
            self._doubt(course, holds, now)
            self._holding.carry_out(course, holds)
            self._pacing.carry_out(course, told or Instructions())
            if told and not self._options.keep_timetable:
                self._pacing.free_from_timetable(course, self._stops(course))

    def give_back(self, now: float) -> None:
        """Twice, since nobody will be there to see that a command was lost."""
        self.carry_out(None, now)
        self._ledger.doubt_last_round()
        self.carry_out(None, now)

    def _holds(self, course: Course, told: Instructions, now: float) -> Holds:
        if course.segment is None:
            times = self._at_origin(course, told, now)
        else:
            times = {
                at: time for (train, at), time in told.not_before.items() if train == course.id
            }
            for branch, gate in self._layout.gate.items():
                # All others are barred from afar: once a route is reserved, it is too late.
                if branch == told.closed_branch or (told.order and told.order[0] != course.id):
                    times[gate] = inf
        # A hold that ends before the next decision is given its time.
        until = {
            at: t if t <= now + _NEXT_DECISION_BY_S else inf for at, t in times.items() if t > now
        }
        return Holds(until, told.closed_branch, is_controlled=True)

    def _at_origin(self, course: Course, told: Instructions, now: float) -> dict[int, float]:
        """A new course has not said where it is, so it is held wherever it may be."""
        times = {
            terminal: told.not_before.get((ended.id, terminal), -inf)
            for terminal, ended in self._courses.waiting_for(course).items()
        }
        has_had_time_to_say = course.origin is None and now - course.since > DECIDE_EVERY_S / 2
        if self._options.hold == "departure" and has_had_time_to_say:
            return {at: time for at, time in times.items() if at == course.likely_origin}
        return times

    def _doubt(self, course: Course, holds: Holds, now: float) -> None:
        watch = self._watches[course]
        if course.is_standing and course.segment in holds.until:
            watch.free_since = now
        late_s = now - max(self._courses.due_at(course), watch.free_since)
        if late_s > _STUCK_S:
            self._ledger.doubt(course.id)
            watch.free_since = now
        elif late_s > 0 or course.stops != watch.stops:
            self._holding.doubt_way_on(course)
            self._ledger.doubt(course.id, [("timetable", each) for each in self._stops(course)])
        watch.stops = course.stops

    def _stops(self, course: Course) -> list[int]:
        """Where it may be standing."""
        if course.segment is None:
            return [*self._courses.waiting_for(course)]
        return [course.segment] if course.is_standing else []

    def _check_closure(self, told: Instructions | None) -> None:
        closed = told.closed_branch if told else None
        is_unknown = bool(closed and not self._places.routes_into(closed))
        if closed and is_unknown and not self._closure_told:
            logger.warning(
                "trains cannot be kept from %s: add the route into it to the map's branches",
                self._layout.part_name(closed),
            )
        self._closure_told = is_unknown
