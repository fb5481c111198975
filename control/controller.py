"""One line's estimator and control, as a machine that takes facts and gives plans."""

from dataclasses import dataclass, field

from control import laws, reasons
from control.ordering import Ordering, Standing
from control.plan import Plan
from estimator.estimator import Estimator, EstimatorRecord
from estimator.picture import Picture
from schemas.answers import Breach, Receipt, Rejection, Status
from schemas.errors import InputError
from schemas.events import Event
from schemas.fields import moment
from schemas.layout import Layout
from schemas.line import Line
from schemas.requests import DEFAULT_POLICY, FixedFleet, PolicyName, SetPointRequest

# Heartbeats vouch for a quiet line, but not for this many times the line's `stale_after_s`.
HEARTBEAT_CREDIT = 5


@dataclass(slots=True)
class Tally:
    accepted: int = 0
    duplicates: int = 0
    rejected: int = 0
    orders_issued: int = 0
    breaches: int = 0
    last_breach: Breach | None = None


@dataclass(slots=True)
class ControlState:
    request: SetPointRequest = field(default_factory=FixedFleet)
    policy: PolicyName = DEFAULT_POLICY
    plan: Plan | None = None
    standing: Standing = field(default_factory=Standing)
    steady_targets: laws.Targets | None = None
    tally: Tally = field(default_factory=Tally)


@dataclass(slots=True)
class ControllerRecord:
    line: Line
    estimator: EstimatorRecord
    state: ControlState


class Controller:
    """`plan` changes nothing and `adopt` decides nothing, so a log of both replays exactly."""

    def __init__(
        self, line: Line, known: EstimatorRecord | None = None, state: ControlState | None = None
    ) -> None:
        self.layout = Layout(line)
        self.estimator = Estimator(self.layout, known)
        self.state = state or ControlState()

    def record(self) -> ControllerRecord:
        return ControllerRecord(self.layout.line, self.estimator.record(), self.state)

    def check_line(self, line: Line) -> None:
        """Refuse an edit that would leave the set point without a meaning."""
        try:
            laws.check(self.state.request, Layout(line))
        except InputError as error:
            raise InputError(f"the set point would not fit ({error}); change it first") from None

    def redefine(self, line: Line) -> None:
        self.layout = Layout(line)
        self.estimator = self.estimator.edited(self.layout)
        self.state.steady_targets = None

    def choose_set_point(self, request: SetPointRequest) -> None:
        laws.check(request, self.layout)
        self.state.request = request
        self.state.steady_targets = None

    def choose_policy(self, name: PolicyName) -> None:
        if name != self.state.policy:
            self.state.policy, self.state.standing = name, Standing()

    def observe(self, events: list[Event], rejected: list[Rejection]) -> Receipt:
        """Take in what `schemas.intake` has admitted, and count what it has not."""
        junction, tally = self.estimator.fleet.junction, self.state.tally
        accepted = 0
        for event in events:
            passings = junction.passings
            accepted += self.estimator.observe(event)
            if junction.passings != passings:
                self._note_passing(junction.converged[-1].train, junction.converged[-1].time)
        tally.accepted += accepted
        tally.duplicates += len(events) - accepted
        tally.rejected += len(rejected)
        return Receipt(accepted=accepted, duplicates=len(events) - accepted, rejected=rejected)

    def present(self, wall_time: float | None) -> float | None:
        return wall_time if self.layout.line.clock == "wall" else self.estimator.clock.now

    def plan(self, picture: Picture, now: float | None) -> Plan:
        state, layout = self.state, self.layout
        targets = laws.targets(
            state.request, layout, picture.free_s, len(picture.trains), state.steady_targets
        )
        if now is None or picture.moved_at is None:
            return Plan(now, "warming_up", "no train has reported yet", (), None, targets)

        status = self._status(picture, now)
        steer = status == "ok" and picture.turns_known
        order, reason = Ordering(
            layout,
            picture,
            now,
            policy="first_come" if status == "stale" else state.policy,
            target_delta=targets.running_delta_trains if steer else None,
            standing=state.standing,
        ).merge()
        if status == "stale":
            reason = reasons.stale(now - picture.moved_at)
        elif status == "warming_up":
            reason = reasons.warming_up(reason)
        same_first = bool(order) and state.standing.trains[:1] == (order[0].train,)
        first_since = state.standing.first_since if same_first else now
        return Plan(now, status, reason, tuple(order), first_since, targets)

    def adopt(self, plan: Plan) -> None:
        """Record that a plan has been given out."""
        state = self.state
        state.tally.orders_issued += plan.changes_order(state.plan)
        state.plan = plan
        # Targets taken from a part of the fleet must not stick.
        state.steady_targets = None if plan.status == "warming_up" else plan.targets
        trains = () if plan.status == "stale" else tuple(turn.train for turn in plan.order)
        state.standing = Standing(trains, plan.first_since)

    def _status(self, picture: Picture, now: float) -> Status:
        stale_after_s = self.layout.line.limits.stale_after_s
        if (
            now - (picture.heard_at or now) > stale_after_s
            or now - (picture.moved_at or now) > HEARTBEAT_CREDIT * stale_after_s
        ):
            return "stale"
        return "ok" if picture.settled else "warming_up"

    def _note_passing(self, train: str, time: float) -> None:
        state, advised = self.state, self.state.standing.trains
        if advised[:1] == (train,):
            state.standing = Standing(advised[1:], time)
            return
        # A late report of a train that the order no longer lists is no breach.
        if train in advised and state.plan and state.plan.status == "ok":
            state.tally.breaches += 1
            when = moment(time, self.layout.zone)
            state.tally.last_breach = Breach(time=when, train=train, advised=advised[0])
        state.standing = Standing()
