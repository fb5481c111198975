"""Runs each train forward to the end of its lap, queues included."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import hypot, inf

from control.forecast import lateness
from control.forecast.dynamics import Dynamics, Times
from control.plan import Departure, Hold
from control.situation import Situation
from estimator.picture import Sighting
from schemas.layout import TRUNK, arrival, is_departure, other

_UNNOTICED_S = 0.5


@dataclass(slots=True, eq=False)
class Course:
    """One train's future, were it first at the convergence."""

    name: str
    train: Sighting
    branch: int  # The part in which its lap ends.
    leaves_at: Times  # By segment, and -inf where it does not go.
    not_ready_before: dict[int, float]  # For its first node, and for those where it stays longer.
    overdue_s: float
    # It owes no report before its turn, so its silence may be our own order's doing.
    drawn_up: bool
    arrives_not_before: Times  # With no track free; or at a terminal, running late.
    firm_terminal: int | None  # Where it has a firm time, which `leaves_at` allows for.
    stalls: bool  # It is late beyond doubt, or is assumed to be.

    def owes_arrival(self, terminal: int) -> bool:
        """It is on its way there, and the feed should report again before it is ready to leave."""
        return self.train.point != arrival(terminal) and self.train.due.point <= arrival(terminal)


class Forecast:
    """With the dispatcher's holds, the firm times and the waiting so far, and no other advice.

    `courses` are in running order: each branch front first, and then the trunk.
    """

    def __init__(
        self,
        situation: Situation,
        holds: Iterable[Hold] = (),
        delays_s: Mapping[str, float] | None = None,
    ) -> None:
        self._layout = layout = situation.layout
        self._now, picture, closed = situation.now, situation.picture, situation.overrides.closed
        self._known_until = situation.known_until
        self._memory, self._usual_s = situation.memory, picture.usual_s
        self._picture, self._delays_s = picture, delays_s or {}
        self._firm = {
            name: d for name, d in situation.departures.items() if d.firm and not d.ordered
        }
        self.dynamics = Dynamics(layout, picture)
        self._holds: dict[str, list[Hold]] = {}
        for hold in (*situation.overrides.holds, *holds):
            self._holds.setdefault(hold.train, []).append(hold)

        trains = [train for train in picture.trains if not train.lost]
        # With no junction, the rearmost train is in the way of the first, which is run before it.
        is_full = sum(train.segment == 0 for train in trains) >= picture.rooms[0].trains
        self._lap_opens_at = self._known_until if is_full else float(self.dynamics.room_at[0])
        self.courses = [
            self._run(train, layout.part_of[train.segment])
            for train in trains
            if layout.part_of[train.segment] != TRUNK
        ]
        branch = picture.next_at_divergence
        for train in trains:
            if layout.part_of[train.segment] == TRUNK:
                branch = other(closed) if closed else train.bound_for or branch
                self.courses.append(self._run(train, branch))
                branch = layout.in_turn_after(branch)
        self.trunk_clear_at = float(self.dynamics.room_at[0])

    def ready_at(self, course: Course, segment: int) -> float:
        """When a train could leave a node, were nothing but the dispatcher to keep it there."""
        own = course.not_ready_before.get(segment, -inf)
        for hold in self._holds.get(course.name, ()):
            own = max(own, hold.until) if hold.segment == segment else own
        if segment == course.train.segment:
            return own
        entered_at = course.leaves_at.item(self._layout.before(segment))
        return max(own, entered_at + self.dynamics.quickest_s.item(segment))

    def arrives_at(self, course: Course, terminal: int) -> float:
        train = course.train
        if train.point == arrival(terminal):
            return train.time
        entered_at = train.time
        if terminal != train.segment:
            entered_at = float(course.leaves_at[self._layout.before(terminal)])
        return max(
            entered_at + self._usual_s[arrival(terminal)],
            float(course.arrives_not_before[terminal]),
        )

    def soonest_at(self, course: Course, terminal: int) -> float:
        """When a train would leave a terminal, were it told to go after the least turn-round."""
        if terminal == course.firm_terminal or (course.stalls and terminal == course.train.segment):
            return self.ready_at(course, terminal)
        told_at = self.arrives_at(course, terminal) + self._layout.segments[terminal].dwell_s
        for hold in self._holds.get(course.name, ()):
            told_at = max(told_at, hold.until) if hold.segment == terminal else told_at
        return told_at + self._picture.late_start_s

    def late_s(self, course: Course) -> float:
        """As a dispatcher is told it: overdue, or still standing since it had its turn."""
        missed = self._memory.missed_turn
        if missed and missed.is_of(course.train):
            return self._known_until - missed.could_go_at
        return self.late_this_turn_s(course)

    def late_this_turn_s(self, course: Course) -> float:
        return course.overdue_s or self.unused_s(course)

    def unused_s(self, course: Course) -> float:
        """For how long the first train of the order has been free to pass, and has not."""
        layout, train, memory = self._layout, course.train, self._memory
        if not course.drawn_up or memory.order[:1] != (course.name,):
            return 0.0
        could_go_at = max(
            self.ready_at(course, max(layout.gate[course.branch], train.segment)),
            self.trunk_clear_at,
            memory.first_since or self._now,
            train.wait.until if train.wait else -inf,
        )
        if layout.part_of[train.due.point // 2] == TRUNK:  # Only the trunk will show it gone.
            could_go_at += sum(self._usual_s[: train.due.point + 1])
        past_due_s = self._known_until - could_go_at
        return lateness.overdue_s(past_due_s, train.due.spread_s)

    def doubt_s(self, one: Course, another: Course) -> float:
        """By how much the time between two trains at the convergence may yet differ.

        Less than a late train's least delay is no doubt: the order has margins for that.
        """
        spreads_s = (self.dynamics.spread_s(c.train.segment, c.branch) for c in (one, another))
        return max(hypot(*spreads_s) - lateness.LEAST_LINGER_S, 0.0)

    def _run(self, train: Sighting, branch: int) -> Course:
        layout, dynamics, start = self._layout, self.dynamics, train.segment
        ready = {start: self._arrives_at(train, start, None) + dynamics.least_stay_s[start]}
        leaves_at = self._leaving(train, branch, ready, {})
        track_at = dynamics.track_at

        owed, due_at, dwell_left_s = self._owed_report(train, leaves_at)
        drawn_up = (layout.is_gate(owed) or layout.is_convergence(owed)) and not dwell_left_s
        due_at = max(due_at, train.kept_until)
        past_due_s, spread_s = self._known_until - due_at, train.due.spread_s
        firm = self._firm.get(train.name)
        if owed in dynamics.rhythms and not dwell_left_s:
            spread_s = dynamics.rhythms[owed].spread_s
        if firm and owed == firm.segment and not dwell_left_s:
            spread_s = self._firm_spread_s(firm, due_at, spread_s)
        stalled_s = 0.0 if drawn_up else lateness.stalled_s(past_due_s, spread_s)
        delay_s = self._delays_s.get(train.name, 0.0)
        later_s = max(stalled_s, lateness.likely_s(past_due_s, spread_s)) + delay_s
        if later_s > _UNNOTICED_S or past_due_s > 0 or delay_s:
            resumes_at = due_at + later_s + dwell_left_s
            if stalled_s or delay_s or dwell_left_s:
                ready[owed] = max(resumes_at, ready.get(owed, -inf))
            if dwell_left_s and layout.is_terminal(owed):
                track_at = track_at.copy()
                track_at[owed] = due_at + later_s
            leaves_at = self._leaving(train, branch, ready, {owed: resumes_at})

        dynamics.add(leaves_at)
        overdue_s = 0.0 if drawn_up else lateness.overdue_s(past_due_s, spread_s)
        return Course(
            train.name, train, branch, leaves_at, ready, overdue_s, drawn_up, track_at,
            firm.segment if firm else None, stalls=bool(stalled_s or delay_s),
        )  # fmt: skip

    def _leaving(
        self, train: Sighting, branch: int, ready: dict[int, float], late: dict[int, float]
    ) -> Times:
        """Run a train. Its times at terminals with a rhythm or a firm time are added to `ready`."""
        dynamics, firm, bars = self.dynamics, self._firm.get(train.name), [*late.items()]
        if train.name in self._holds:
            bars += [(hold.segment, hold.until) for hold in self._holds[train.name]]
        if train.wait:  # A train that has been held until now is not overdue.
            bars.append((train.wait.segment, min(train.wait.until, self._now)))
        if branch == TRUNK:
            bars.append((self._layout.last[TRUNK], self._lap_opens_at))
        leaves_at = dynamics.run(train.segment, branch, [*ready.items(), *bars])
        for terminal in self._layout.terminals if firm or dynamics.rhythms else ():
            is_firm = firm and firm.segment == terminal
            if (is_firm or terminal in dynamics.rhythms) and leaves_at[terminal] > -inf:
                time = dynamics.dispatched_at(
                    terminal, self._arrives_at(train, terminal, leaves_at)
                )
                if firm and is_firm:
                    time = self._as_told(firm, time)
                ready[terminal] = max(time, ready.get(terminal, -inf)) if terminal in late else time
                leaves_at = dynamics.run(train.segment, branch, [*ready.items(), *bars])
        return leaves_at

    def _as_told(self, firm: Departure, usual_at: float) -> float:
        """Between the usual time and the firm one, as far as such times are kept to."""
        picture = self._picture
        told_at = firm.at + picture.late_start_s
        weight = picture.hold_weight if told_at > usual_at else picture.departure_weight
        return usual_at + weight * (told_at - usual_at)

    def _firm_spread_s(self, firm: Departure, due_at: float, usual_spread_s: float) -> float:
        """Late starts where times are kept to, the usual where none is, and most in between."""
        weight, late_s = self._picture.departure_weight, self._picture.late_start_s
        return late_s + (1 - weight) * usual_spread_s + weight * max(due_at - firm.at - late_s, 0.0)

    def _arrives_at(self, train: Sighting, segment: int, leaves_at: Times | None) -> float:
        if train.point == arrival(segment):
            return train.time
        entered_at = train.time
        if leaves_at is not None and segment != train.segment:
            entered_at = float(leaves_at[self._layout.before(segment)])
        return max(
            entered_at + self._usual_s[arrival(segment)], self.dynamics.track_at.item(segment)
        )

    def _owed_report(self, train: Sighting, leaves_at: Times) -> tuple[int, float, float]:
        """Where and when a train should next report, and the dwell that it then still has."""
        owed, last = train.due.point // 2, self._layout.last[self._layout.part_of[train.segment]]
        if not train.segment <= owed <= last:
            return last, float(leaves_at[last]), 0.0
        if is_departure(train.due.point):
            return owed, float(leaves_at[owed]), 0.0
        return owed, self._arrives_at(train, owed, leaves_at), self.dynamics.least_stay_s[owed]
