"""The time to leave, for each train at or nearing a terminal.

It is provisional at first, and moves only for a good reason. It becomes firm shortly before, once
the train is sure to make it. After that only the dispatcher moves it, or the train's own delay.
"""

from collections import defaultdict
from collections.abc import Sequence
from math import ceil, floor, hypot, inf

from control.bounds import Bounds
from control.forecast.courses import Course, Forecast
from control.forecast.lateness import GRACE_S
from control.plan import Departure, Hold
from control.situation import Situation
from estimator.learning.usual_times import allowance_s
from schemas.layout import arrival

STEP_S = 5
# A provisional time moves for no less than this, or this share of the time that is left.
LEAST_MOVE_S = 15.0
MOVE_SHARE = 0.25
# The train ahead is taken to start no later than this many times the mean.
_LATE_STARTS = 3
_LEAST_DOUBT_S = 1.0


class Departures:
    def __init__(self, situation: Situation, forecast: Forecast, bounds: Bounds) -> None:
        self._situation = situation
        self._layout, self._now = situation.layout, situation.now
        self._forecast = forecast
        self._bounds = bounds

    def given(self, intended: Sequence[Hold]) -> tuple[Departure, ...]:
        """Each terminal's, in the order of its trains."""
        layout, holds = self._layout, {(h.train, h.segment, h.advised): h for h in intended}
        by_terminal: dict[int, list[Departure]] = defaultdict(list)
        for course in self._forecast.courses if self._situation.status != "stale" else ():
            terminal = layout.nearing_terminal[course.train.segment]
            if terminal is None or terminal in self._situation.picture.unserved:
                continue
            if layout.part_of[terminal] == self._situation.overrides.closed:
                continue  # Its passengers would only wait aboard, at the convergence.
            ready_at = self._forecast.arrives_at(course, terminal) + self._turn_round_s(terminal)
            ahead, hold = by_terminal[terminal], holds.get((course.name, terminal, True))
            departure = self._advised(course, terminal, ready_at, hold, ahead)
            if order := holds.get((course.name, terminal, False)):
                departure = self._ordered(order, ready_at, departure)
            if departure:
                ahead.append(departure)
        return tuple(each for terminal in by_terminal.values() for each in terminal)

    def _ordered(self, order: Hold, ready_at: float, advised: Departure | None) -> Departure:
        """The dispatcher's hold can make a time later, and never sooner."""
        given, at = self._situation.departures.get(order.train), _up(max(order.until, ready_at))
        if given and given.ordered and at <= given.at < at + LEAST_MOVE_S:
            return given
        if advised and advised.at >= at:
            return advised
        change = str(order.reason) if given and given.firm else None
        return Departure(order.train, order.segment, at, True, order.reason, change, ordered=True)

    def _advised(
        self,
        course: Course,
        terminal: int,
        ready_at: float,
        hold: Hold | None,
        ahead: list[Departure],
    ) -> Departure | None:
        name, given = course.name, self._situation.departures.get(course.name)
        latest = self._bounds.last_departure_at(course, terminal)
        is_late = course.overdue_s or self._situation.known_until > latest
        if is_late and ready_at > latest and course.owes_arrival(terminal):
            # If its arrival has only been lost, a time that slid on would keep it there for good.
            return None
        if self._layout.is_convergence(terminal) or self._situation.status != "ok":
            # Nothing can be promised: the passing order decides, or not all trains are known.
            at = max(_up(ready_at), _up(hold.until) if hold else -inf)
            change = "not all trains are known any more" if given and given.firm else None
            return Departure(name, terminal, at, firm=False, change=change)

        change = given.change if given else None
        if given and given.firm:
            if not (change := self._forced_change(course, given, ready_at)):
                return given
            given = None

        doubt_s = self._doubt_s(course, terminal)
        soonest = _up(ready_at + (doubt_s if doubt_s <= STEP_S else 0.0))
        wanted = max(_nearest(hold.until) if hold else -inf, _up(self._now))
        at = max(min(wanted, _down(latest)), soonest)
        reason = hold.reason if hold and at > max(soonest, _up(self._now)) else None
        if given and soonest <= given.at <= max(latest, soonest) and self._stands(given.at, at):
            at, reason = given.at, given.reason
        is_sure = at >= max(ready_at + doubt_s, self._track_sure_at(course, terminal, ahead))
        return Departure(name, terminal, at, is_sure and self._is_near(at), reason, change)

    def _forced_change(self, course: Course, given: Departure, ready_at: float) -> str | None:
        terminal, could_leave_at = given.segment, _up(max(ready_at, self._now))
        if given.at > could_leave_at and course.name in self._situation.overrides.released:
            return "released by the dispatcher"
        if given.at > could_leave_at and given.ordered:
            return "the dispatcher's hold was lifted"
        if ready_at <= given.at:
            return None
        if course.train.point == arrival(terminal):
            return "it cannot turn round in time"
        soonest = self._situation.known_until + self._turn_round_s(terminal)
        is_too_late = course.overdue_s > GRACE_S or soonest > given.at
        return "it has not arrived yet" if is_too_late and course.owes_arrival(terminal) else None

    def _stands(self, given_at: float, at: float) -> bool:
        """Just before it becomes firm, a time is worth getting right."""
        if self._is_near(min(at, given_at)):
            return abs(at - given_at) < STEP_S
        return abs(at - given_at) < max(LEAST_MOVE_S, MOVE_SHARE * (given_at - self._now))

    def _doubt_s(self, course: Course, terminal: int) -> float:
        """How much later than expected it may arrive, as far as the feed will ever say."""
        if not course.owes_arrival(terminal):
            return 0.0
        if course.overdue_s:
            return inf
        way = slice(arrival(course.train.segment), arrival(terminal) + 1)
        return max(allowance_s(hypot(*self._situation.picture.spread_s[way])), _LEAST_DOUBT_S)

    def _track_sure_at(self, course: Course, terminal: int, ahead: list[Departure]) -> float:
        """The first time that it can keep, even if the train on its track starts late."""
        picture = self._situation.picture
        room = picture.rooms[terminal]
        if len(ahead) < room.tracks or not course.owes_arrival(terminal):
            return -inf
        leader = ahead[-room.tracks]
        left_at = max(leader.at, self._now) + _LATE_STARTS * picture.late_start_s
        draws_in_s = self._layout.separation_s[terminal]
        if room.trains == 1:
            draws_in_s += picture.usual_s[arrival(terminal)]
        return left_at + draws_in_s + self._turn_round_s(terminal) if leader.firm else inf

    def _is_near(self, at: float) -> bool:
        return at - self._now <= self._layout.line.limits.firm_s

    def _turn_round_s(self, terminal: int) -> float:
        return self._layout.segments[terminal].dwell_s


def _up(time: float) -> float:
    return float(ceil(round(time, 2) / STEP_S) * STEP_S)


def _down(time: float) -> float:
    return float(floor(time / STEP_S) * STEP_S)


def _nearest(time: float) -> float:
    return _down(time + STEP_S / 2)
