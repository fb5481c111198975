"""The line's limits, which hold whatever a policy would like. Only the dispatcher may pass them.

Each counts from when a train could first have left, which later advice cannot move. So no run of
advice keeps a train for longer than one piece of advice could.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from math import inf
from statistics import median
from typing import NamedTuple

from control.forecast.courses import Course, Forecast
from control.plan import Departure, Hold
from control.situation import Situation
from estimator.learning.usual_times import allowance_s
from schemas.layout import TRUNK, arrival, departure, is_departure

# A shorter hold with passengers aboard is not worth giving, nor a smaller change to one that is
# given. Both are longer on a line whose times are less sure than a driver can keep to.
LEAST_HOLD_S = 10.0
DRIVERS_SPREAD_S = 3.0
HOLD_STEP_S = 4.0


class Turn(NamedTuple):
    """A train's times at the convergence, in a given order."""

    course: Course
    waits_from: float
    free_at: float  # Ready, and with its turn come.


class Bounds:
    def __init__(self, situation: Situation, forecast: Forecast) -> None:
        self._situation = situation
        self._layout = layout = situation.layout
        self._limits = limits = layout.line.limits
        self._forecast = forecast
        self._courses = {course.name: course for course in forecast.courses}
        self._longest_at_convergence_s = limits.max_wait_s + limits.max_convergence_hold_s

    def waits_from(self, course: Course) -> float:
        """When a train could first pass the convergence."""
        layout, forecast, memory = self._layout, self._forecast, self._situation.memory
        gate = max(layout.gate.get(course.branch, layout.last[TRUNK]), course.train.segment)
        to_go_s = forecast.dynamics.to_convergence_s(gate, course.branch)
        lingers_s = forecast.dynamics.dwell_s[gate] - layout.nominal_s[departure(gate)]
        waits_from = forecast.ready_at(course, gate) + to_go_s - max(float(lingers_s), 0.0)
        if course.name == memory.passed_over:  # It has had its chance since.
            return max(waits_from, memory.first_since or -inf)
        return waits_from

    def last_to_pass_before(self, course: Course, waits_from: float) -> float:
        """The latest that another train may pass, with this one waiting behind it."""
        gap_s = self._forecast.dynamics.turn_gap_s[course.branch]
        return waits_from + min(self._limits.max_wait_s, self._longest_at_convergence_s - gap_s)

    def last_departure_at(self, course: Course, terminal: int) -> float:
        return self._could_leave_at(course, terminal) + self._situation.longest_layover_s

    def hold_for(self, departure: Departure) -> list[Hold]:
        """The hold that goes with a departure time, which may be past the limit on holds."""
        if departure.reason is None or departure.ordered:
            return []
        course, terminal = self._courses[departure.train], departure.segment
        until = departure.at
        if self._situation.longest_layover_s > self._limits.max_terminal_hold_s:
            could_leave_at = self._could_leave_at(course, terminal)
            turn_round_s = self._layout.segments[terminal].dwell_s
            if self._situation.now < could_leave_at - turn_round_s:  # It may be there any moment.
                could_leave_at = min(could_leave_at, course.train.time + turn_round_s)
            until = min(until, float(int(could_leave_at + self._limits.max_terminal_hold_s)))
        return [Hold(departure.train, terminal, until, departure.reason)]

    def at_terminals(self, holds: Iterable[Hold]) -> list[Hold]:
        """Those of the holds that are at terminals. `last_departure_at` bounds what is given."""
        layout, released = self._layout, self._situation.overrides.released
        return [
            hold
            for hold in holds
            if layout.is_terminal(hold.segment)
            and hold.train not in released
            and (course := self._courses.get(hold.train))
            and course.leaves_at[hold.segment] > -inf
        ]

    def at_convergence(self, holds: Iterable[Hold], turns: Sequence[Turn]) -> list[Hold]:
        """The same for the convergence, where a hold also keeps the trains that pass later."""
        layout, allowed, clear_at = self._layout, [], -inf
        by_train = {hold.train: hold for hold in holds if layout.is_convergence(hold.segment)}
        gap_s = self._forecast.dynamics.turn_gap_s
        for place, (course, waits_from, free_at) in enumerate(turns):
            free_at = leaves_at = max(free_at, clear_at)
            if hold := by_train.get(course.name):
                latest = min(waits_from, self._could_leave_at(course, hold.segment))
                latest += self._longest_at_convergence_s
                if not layout.is_terminal(hold.segment):
                    latest = min(latest, free_at + self._limits.max_convergence_hold_s)
                else:
                    could_leave_at = self._could_leave_at(course, hold.segment)
                    latest = min(latest, could_leave_at + self._limits.max_terminal_hold_s)
                for between, later in enumerate(turns[place + 1 :]):
                    last_at = self.last_to_pass_before(later.course, later.waits_from)
                    latest = min(latest, last_at - between * gap_s[later.course.branch])
                for cut in self._cut(hold, free_at, latest):
                    allowed.append(cut)
                    leaves_at = max(leaves_at, cut.until)
            clear_at = max(leaves_at, self._situation.known_until) + gap_s[course.branch]
        return allowed

    def _could_leave_at(self, course: Course, segment: int) -> float:
        """Its next stop, at the soonest. From a later one no hold is given yet, so roughly."""
        layout, train, picture = self._layout, course.train, self._situation.picture
        if course.leaves_at[segment] == -inf:
            return -inf
        dwell_s = min(picture.free_s[departure(segment)], layout.nominal_s[departure(segment)])
        if segment > layout.next_stop(train.segment):
            entered_at = float(course.leaves_at[layout.before(segment)])
            return entered_at + picture.free_s[arrival(segment)] + dwell_s
        way = range(arrival(train.segment) + (not is_departure(train.point)), departure(segment))
        quick_s = (picture.free_s[p] - allowance_s(picture.spread_s[p]) for p in way)
        least_s = (layout.nominal_s[point] for point in way)
        return train.time + max(sum(map(min, quick_s, least_s)), 0.0) + dwell_s

    def _cut(self, hold: Hold, free_at: float, latest: float) -> list[Hold]:
        now, wait = self._situation.now, self._courses[hold.train].train.wait
        if hold.train in self._situation.overrides.released or latest <= now:
            return []
        until, noise_s = (
            float(int(min(hold.until, latest))),
            self._noise_s[self._layout.part_of[hold.segment]],
        )
        if wait and wait.advised and wait.segment == hold.segment:
            if free_at <= wait.until <= now:
                return []  # It has been told that it may go.
            if now < wait.until <= latest and abs(wait.until - until) < HOLD_STEP_S + 2 * noise_s:
                return [replace(hold, until=wait.until)]
        # A train that has to wait for its turn anyway stands for all of the time.
        ready_at = self._forecast.ready_at(self._courses[hold.train], hold.segment)
        least_at = max(max(ready_at, now) + LEAST_HOLD_S, free_at + DRIVERS_SPREAD_S)
        is_worth_it = until >= least_at + noise_s
        return [replace(hold, until=until)] if is_worth_it else []

    @cached_property
    def _noise_s(self) -> list[float]:
        """How much trains differ over a segment of each part, past what a driver can keep to."""
        spread_s = self._situation.picture.spread_s
        spreads_s = [run + dwell for run, dwell in zip(spread_s[::2], spread_s[1::2], strict=True)]
        typical_s = (median(spreads_s[span.start : span.stop]) for span in self._layout.spans)
        return [max(each - DRIVERS_SPREAD_S, 0.0) for each in typical_s]
