"""A stand-in for OpenTrack: the built-in simulator, as unkind as the real program is known to be.

A course lasts one trip, has a timetable, and names no station until it leaves. A run starts with a
break. A pause lands late. Station ids are the same in both directions.
"""

import time
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from math import inf
from queue import Empty

from adapters.instructions import Instructions
from adapters.simulator.delays import Delays
from adapters.simulator.railway import Railway
from adapters.simulator.scoring import Scorer
from adapters.simulator.start import spaced
from schemas.layout import BRANCHES, TRUNK, Layout, other

STARTS_AT_S = 86_400 - 1500  # So that a run crosses midnight.
PAUSE_LANDS_S = 1
TIMETABLE_PADDING = 1.08
LAYOVER_PADDING_S = 30
# The real program does not wait. This one does for a moment, so that a busy machine changes little.
UNPAUSED_S = 7
_WAITS_S = 0.2


@dataclass
class Course:
    id: str
    leaves_at: float  # By its timetable, from the stop where it is or that it comes to next.
    origin: int | None = None
    told_to_leave: dict = field(default_factory=dict)  # By station: a changed timetable.
    routes: dict = field(default_factory=dict)  # From when each is allowed.
    waits: bool = False
    cleared_at: float = inf
    dwells_s: dict = field(default_factory=dict)
    performance: float = 1.0


class StandIn:
    def __init__(self, line, wire, *, routes_forbidden=False, created_ahead_s=0, positions=True):
        self.layout, self.wire = Layout(line), wire
        self.routes_forbidden, self.positions = routes_forbidden, positions
        self.created_ahead_s = created_ahead_s
        segments = self.layout.segments
        names = sorted({each.name or each.node for each in segments if each.dwell_s})
        self.stations = {
            n: f"S{names.index(s.name or s.node)}" for n, s in enumerate(segments) if s.dwell_s
        }
        self.heard, self.passings, self.divergences, self.stays = [], [], [], []
        self.is_paused, self.waits_for_bridge = False, True

    def map(self):
        nodes, stations = [each.node for each in self.layout.segments], {}
        for segment, station in self.stations.items():
            stations.setdefault(station, []).append(nodes[segment])
        return {
            "stations": stations,
            "signals": {f"doc-{n}": node for n, node in enumerate(nodes) if n not in self.stations},
            "routes": {r: nodes[n] for n in self.stations for r in self._exits(n)},
            "branches": dict(zip(self._exits(self.layout.last[TRUNK]), BRANCHES, strict=True)),
        }

    @property
    def now(self):
        return self._zero + self.railway.time

    def start(self, scenario, seed=1):
        """Runs to the break that the user has set, one second in."""
        layout, start = self.layout, spaced(self.layout, scenario.trains)
        self.railway = Railway(layout, Delays(layout, scenario, seed), start, -scenario.settle_s)
        self.scorer = Scorer(layout, scenario.trains)
        self._zero, self._numbers = STARTS_AT_S + scenario.settle_s, count(101)
        self._next_branch = start.next_at_divergence
        self.courses, self._turning, self._arrived_at = {}, {}, {}
        self._pauses_at, self._resumed_at = inf, self.now
        self.wire.send("simServerStartFailed")
        self.wire.send("simStarted", time=f"{self.now:.1f}")
        for train, _ in self.railway.places():
            self._create(train, None, self.now)
        self._step()
        self._set_paused(True)

    def press_start(self):
        self._set_paused(False)

    def run_until(self, until_s):
        while self.railway.time < until_s:
            is_due = self.now - self._resumed_at >= UNPAUSED_S and self._pauses_at == inf
            self.obey(
                _WAITS_S if is_due and self.waits_for_bridge else 0.001,
                lambda: self._pauses_at < inf,
            )
            self.move_on()
            while self.is_paused:
                self._act(self.wire.commands.get(timeout=20))  # Or it was left paused.

    def move_on(self):
        """By a second, unless it is paused."""
        if self._pauses_at <= self.now:
            self._set_paused(True)
        if not self.is_paused:
            self._step()

    def obey(self, for_s, until=lambda: False):
        deadline = time.monotonic() + for_s
        with suppress(Empty):
            while not until():
                self._act(self.wire.commands.get(timeout=max(0, deadline - time.monotonic())))

    def is_as_found(self):
        """No course is held, slowed, or given another dwell."""
        dwells_s = {
            (station, round(self.layout.nominal_s[2 * n + 1]))
            for n, station in self.stations.items()
        }
        routes = self.map()["routes"]
        return all(
            not each.waits
            and each.performance == 1
            and all(self._allowed_at(each, route) < inf for route in routes)
            and dwells_s.issuperset(each.dwells_s.items())
            for each in self.courses.values()
        )

    def _set_paused(self, is_paused):
        self.is_paused, self._pauses_at, self._resumed_at = is_paused, inf, self.now
        with suppress(ConnectionError):
            self.wire.send("simPaused" if is_paused else "simContinued", time=self.now)

    def _step(self):
        for train, (created_at, terminal) in [*self._turning.items()]:
            if created_at <= self.now:
                del self._turning[train]
                self._create(train, terminal, created_at + self.created_ahead_s + LAYOVER_PADDING_S)
        if self._has_changed:
            self._has_changed = False
            self.railway.instruct(self._instructions())
        for movement in self.railway.run_until(self.railway.time + 1):
            self._has_changed = True
            self.scorer.note(movement)
            self._report(movement)
        if self.railway.time % 2 == 0:
            self.wire.send("ping", time=self.now)

    def _create(self, train, origin, leaves_at):
        self._has_changed = True
        self.courses[train] = Course(f"{next(self._numbers)} & co", leaves_at, origin)
        self.wire.send("trainCreated", trainID=self.courses[train].id, time=self.now)
        if self.created_ahead_s or self.routes_forbidden:
            self._resumed_at = self.now - UNPAUSED_S

    def _exits(self, segment):
        ends = ("-1", "-2") if self.layout.is_divergence(segment) else ("",)
        return [f"doc-{segment}-<exit>{end}" for end in ends]

    def _allowed_at(self, course, route):
        return course.routes.get(route, inf if self.routes_forbidden else -inf)

    def _instructions(self):
        told, layout = Instructions(order=[]), self.layout
        for train, segment in self.railway.places():
            course, station = self.courses.get(train), self.stations.get(segment)
            if not course:
                told.not_before[train, segment] = inf
            elif station:
                times = [self._allowed_at(course, route) for route in self._exits(segment)]
                if layout.is_divergence(segment):  # Its second itinerary has the other branch.
                    is_barred = times[self._next_branch - 1] > min(times) + 3600
                    told.diverging_to = other(self._next_branch) if is_barred else self._next_branch
                    times = [times[told.diverging_to - 1]]
                times.append(course.told_to_leave.get(station, course.leaves_at))
                times.append(course.cleared_at if course.waits else -inf)
                told.not_before[train, segment] = max(times) - self._zero
                told.run_s[train, segment] = layout.segments[segment].run_s / course.performance
                if station in course.dwells_s:
                    told.dwell_s[train, segment] = course.dwells_s[station]
        self._diverging_to = told.diverging_to or self._next_branch
        return told

    def _act(self, order):
        self.heard.append(order)
        name, self._has_changed = order.get("trainID"), True
        course = next((each for each in self.courses.values() if each.id == name), None)
        at = float(order.get("time", "-inf"))
        if order.tag == "pauseSimulation" and not self.is_paused:
            self._pauses_at = min(self._pauses_at, self.now + PAUSE_LANDS_S)
        elif order.tag == "startSimulation":
            self._pauses_at = inf
            if self.is_paused:
                self._set_paused(False)
        elif not course:
            return  # No source shows an error for an unknown id.
        elif order.tag in ("setRouteDisallowed", "setRouteAllowed"):
            course.routes[order.get("routeID")] = at if order.tag == "setRouteAllowed" else inf
        elif order.tag == "setWaitForDepartureCommand":
            course.waits = order.get("flag") == "1"
        elif order.tag == "setDepartureCommand":
            course.cleared_at = at
        elif order.tag == "setDepartureTime":
            course.told_to_leave[order.get("stationID")] = at
        elif order.tag == "setDwellTime":
            course.dwells_s[order.get("stationID")] = at
        elif order.tag == "setPerformance":
            course.performance = float(order.get("performanceFactorOnTime"))
        elif order.tag == "setSendPositionReports" and self.positions and course.origin is not None:
            route = self._exits(course.origin)[0]
            self.wire.send("trainPositionReport", trainID=course.id, routeID=route, time=self.now)

    def _report(self, movement):
        layout, send, segment = self.layout, self.wire.send, movement.segment
        at, course = round(self._zero + movement.time, 1), self.courses[movement.train]
        if segment not in self.stations:
            send("signalPassed", trainID=course.id, signalID=f"doc-{segment}", time=at)
            return
        where = {"trainID": course.id, "stationID": self.stations[segment], "delay": -1.0}
        if movement.type == "arrival":
            send("trainArrival", **where, time=at)
            self._arrived_at[movement.train] = at
            if layout.segments[segment].terminal:
                del self.courses[movement.train]
                ready_at = at + layout.segments[segment].dwell_s
                self._turning[movement.train] = ready_at - self.created_ahead_s - 1, segment
                send("trainDeleted", trainID=course.id, time=at)
                send("routeReleased", trainID=course.id, routeID="doc-last", time=at)
            return
        self._note_departure(movement, course, at)
        branch = self._diverging_to if layout.is_divergence(segment) else 1
        entry = {"trainID": course.id, "routeID": self._exits(segment)[branch - 1], "time": at}
        if segment == course.origin:
            send("routeEntry", **entry)
        send("trainDeparture", **where, time=at)
        if segment != course.origin:
            send("routeEntry", **entry)
            send("trainPass", **where, time=at + 1)
        send("signalPassed", trainID=course.id, signalID=f"doc-{segment}", time=at)

    def _note_departure(self, movement, course, at):
        layout, segment = self.layout, movement.segment
        onward = layout.after(segment, self._diverging_to)
        way_s = sum(layout.nominal_s[2 * onward : 2 * layout.next_stop(onward) + 2])
        course.leaves_at, course.cleared_at = course.leaves_at + TIMETABLE_PADDING * way_s, inf
        self.stays.append((segment, at - self._arrived_at.get(movement.train, at), movement))
        if layout.is_divergence(segment):
            self.divergences.append(self._diverging_to)
            self._next_branch = other(self._diverging_to)
        if layout.is_convergence(segment) and movement.time > 0:
            self.passings.append(layout.part_of[segment])
