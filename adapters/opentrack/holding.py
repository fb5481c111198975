"""The two ways to keep a train at a node. Both keep it from a closed branch by its routes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Protocol

from adapters.opentrack.courses import Course
from adapters.opentrack.ledger import Ledger
from adapters.opentrack.mapping import Places
from schemas.layout import BranchNumber


@dataclass(frozen=True)
class Holds:
    """What one course is to do. With none of it, the course is given back."""

    until: Mapping[int, float] = field(
        default_factory=dict
    )  # By segment; inf is until further notice.
    closed_branch: BranchNumber | None = None
    is_controlled: bool = False


class Holding(Protocol):
    def carry_out(self, course: Course, holds: Holds) -> None: ...

    def doubt_way_on(self, course: Course) -> None:
        """The commands that decide whether it leaves where it is."""


class ByRoute:
    """A train that may not have its exit route reserves nothing, and so blocks no rival."""

    def __init__(self, places: Places, ledger: Ledger) -> None:
        self._places = places
        self._ledger = ledger

    def carry_out(self, course: Course, holds: Holds) -> None:
        if self._ledger.has_settled(course.id, (holds, {**self._places.routes})):
            return
        # In OpenTrack's reservation mode 2, a route seems to be forbidden until it is allowed.
        closed = self._places.routes_into(holds.closed_branch)
        times = {
            route: inf if route in closed else holds.until.get(-1 if start is None else start)
            for route, start in self._places.routes.items()
        }
        for route in sorted(times, key=lambda each: times[each] != inf):
            _permit(self._ledger, course, route, times[route])

    def doubt_way_on(self, course: Course) -> None:
        self._ledger.doubt(course.id, self._places.routes_ahead(course.segment))


class ByDeparture:
    """Every train waits for a command at every stop, and gets it at once unless it is held."""

    def __init__(
        self, places: Places, ledger: Ledger, wait_command: str, booleans: tuple[str, str]
    ) -> None:
        self._places = places
        self._ledger = ledger
        self._wait_command = wait_command
        self._booleans = booleans

    def carry_out(self, course: Course, holds: Holds) -> None:
        ledger, name = self._ledger, course.id
        if not (holds.is_controlled or ledger.subjects(name)):
            return
        ledger.tell(name, "wait", self._wait_command, flag=self._booleans[holds.is_controlled])
        # Nothing else says where a new course is, before it leaves.
        is_sought = holds.is_controlled and course.segment is course.origin is None
        if (is_sought and holds.until) or "position" in ledger.subjects(name):
            ledger.tell(name, "position", "setSendPositionReports", flag=self._booleans[is_sought])
        closed = self._places.routes_into(holds.closed_branch)
        for route in self._places.branches:
            if route in closed or route in ledger.subjects(name):
                _permit(ledger, course, route, inf if route in closed else None)
        ledger.close(name, ("leave", course.stops - 1))
        at = (
            [*holds.until.values()] if course.segment is None else [holds.until.get(course.segment)]
        )
        until = max(filter(None, at), default=None)
        if course.is_standing and until != inf:
            timed = {"time": round(until)} if until else {}
            ledger.tell(name, ("leave", course.stops), "setDepartureCommand", **timed)

    def doubt_way_on(self, course: Course) -> None:
        if course.is_standing:
            subjects = ["wait", ("leave", course.stops), *self._places.routes_ahead(course.segment)]
            self._ledger.doubt(course.id, subjects)


def _permit(ledger: Ledger, course: Course, route: str, until: float | None) -> None:
    if until == inf:
        ledger.tell(course.id, route, "setRouteDisallowed", routeID=route)
    else:
        timed = {"time": round(until)} if until else {}
        ledger.tell(course.id, route, "setRouteAllowed", routeID=route, **timed)
