"""One line's estimator and control, as a machine that takes facts and gives situations."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from control.answers.history import History, Passed, keep
from control.laws.set_point import Targets, check_set_point
from control.order import overrides
from control.plan import Plan, Proposal
from control.situation import Situation, Standing
from estimator.estimator import Estimator, EstimatorRecord
from estimator.junction import Passing
from schemas.answers import Breach, Rejection
from schemas.errors import InputError
from schemas.events import Event
from schemas.fields import moment
from schemas.intake import admit_all
from schemas.layout import Layout
from schemas.line import Line
from schemas.requests import (
    DEFAULT_POLICY,
    FixedFleet,
    OverrideRequest,
    PolicyName,
    SetPointRequest,
)


@dataclass(slots=True)
class Tally:
    accepted: int = 0
    duplicates: int = 0
    rejected: int = 0
    orders_issued: int = 0
    breaches: int = 0
    last_breach: Breach | None = None
    rulings: int = 0


@dataclass(slots=True)
class ControlState:
    request: SetPointRequest = field(default_factory=FixedFleet)
    policy: PolicyName = DEFAULT_POLICY
    plan: Plan | None = None
    standing: Standing = field(default_factory=Standing)
    steady_targets: Targets | None = None
    tally: Tally = field(default_factory=Tally)
    schedule: Proposal | None = None
    rulings: list[overrides.Override] = field(default_factory=list)
    acknowledged: list[str] = field(default_factory=list)
    history: History = field(default_factory=History)
    # Goes up with all that outdates a plan in the making: a passing, a ruling, another plan.
    revision: int = 0


@dataclass(slots=True)
class ControllerRecord:
    line: Line
    estimator: EstimatorRecord
    state: ControlState


class Controller:
    """Planning changes nothing and `adopt` decides nothing, so a log of plans replays exactly."""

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
            check_set_point(self.state.request, Layout(line))
        except InputError as error:
            raise InputError(f"the set point would not fit ({error}); change it first") from None

    def redefine(self, line: Line) -> None:
        self.layout = Layout(line)
        self.estimator = self.estimator.edited(self.layout)
        self.state.steady_targets = self.state.schedule = None
        self.state.revision += 1

    def choose_set_point(self, request: SetPointRequest) -> None:
        check_set_point(request, self.layout)
        self.state.request, self.state.steady_targets = request, None
        self.state.revision += 1

    def choose_policy(self, name: PolicyName) -> None:
        if name != self.state.policy:
            self.state.policy, self.state.standing, self.state.schedule = name, Standing(), None
            self.state.revision += 1

    def draft_override(
        self, request: OverrideRequest, wall_time: float | None
    ) -> overrides.Override:
        situation = self.situation(wall_time)
        if not situation.now:
            raise InputError("the line's clock has not started; send an event first")
        number = self.state.tally.rulings + 1
        return overrides.rule(request, number, self.layout, situation.picture, situation.now)

    def impose(self, ruling: overrides.Override) -> None:
        now = self.estimator.clock.now or 0.0
        kept = [old for old in self.state.rulings if old.until > now and not ruling.replaces(old)]
        self.state.rulings, self.state.tally.rulings = [*kept, ruling], ruling.id
        self._search_again()

    def lift(self, override_id: int) -> None:
        self.state.rulings = [each for each in self.state.rulings if each.id != override_id]
        self._search_again()

    def acknowledge(self, train: str) -> None:
        keep(self.state.acknowledged, train)

    def admit(
        self, batch: Iterable[object], wall_time: float | None = None
    ) -> tuple[list[Event], list[Rejection]]:
        return admit_all(batch, self.layout, wall_time, self.estimator.fleet.trains)

    def observe(self, events: list[Event], rejected: int = 0) -> list[bool]:
        """Take in what has been admitted, and count what has not. Gives which events were new."""
        estimator, state = self.estimator, self.state
        junction, news = estimator.fleet.junction, []
        for event in events:
            passings, time = junction.passings, event.time.timestamp()
            news.append(estimator.observe(event, time))
            if news[-1]:
                if event.type == "departure":
                    state.history.departures.append((time, event.train or "", event.node or ""))
                if junction.passings != passings and junction.last_reported:
                    self._note_passing(junction.last_reported)
        state.history.forget_old(estimator.clock.now or 0.0)
        state.tally.accepted += sum(news)
        state.tally.duplicates += len(news) - sum(news)
        state.tally.rejected += rejected
        return news

    def may_need_search(self, wall_time: float | None, every_s: float) -> bool:
        """Without the cost of a situation."""
        schedule, trains = self.state.schedule, len(self.estimator.fleet.trains)
        is_old = not schedule or schedule.is_outdated(self._present(wall_time), trains, every_s)
        return self.state.policy == "lookahead" and is_old

    def situation(self, wall_time: float | None) -> Situation:
        state, picture, now = self.state, self.estimator.picture(), self._present(wall_time)
        return Situation(
            layout=self.layout,
            picture=picture,
            now=now,
            request=state.request,
            policy=state.policy,
            rulings=overrides.in_force(state.rulings, self.layout, picture, now),
            standing=state.standing,
            targets=state.steady_targets,
            schedule=state.schedule,
            evening_out=bool(state.plan and state.plan.evening_out),
        )

    def adopt(self, plan: Plan) -> None:
        """Record that a plan has been given out."""
        state = self.state
        state.tally.orders_issued += plan.changes_order(state.plan)
        state.revision += plan.changes_order(state.plan) or plan.changes_memory(state.plan)
        state.plan, state.schedule = plan, plan.schedule
        state.history.sample(self.estimator)
        # Targets taken from a part of the fleet must not stick.
        state.steady_targets = None if plan.status == "warming_up" else plan.targets
        trains = () if plan.status == "stale" else tuple(turn.train for turn in plan.order)
        state.standing = Standing(trains, plan.first_since)
        for hold in plan.schedule.holds if plan.schedule else ():
            self.estimator.note_hold(hold.train, hold.segment)
        for ruling in state.rulings:
            if (
                ruling.train
                and ruling.node in self.layout.index
                and ruling.until > (plan.made_at or 0)
            ):
                self.estimator.note_hold(ruling.train, self.layout.index[ruling.node])

    def _present(self, wall_time: float | None) -> float:
        return (wall_time if self.layout.line.clock == "wall" else self.estimator.clock.now) or 0.0

    def _search_again(self) -> None:
        if self.state.schedule:
            self.state.schedule = replace(self.state.schedule, made_at=0.0)
        self.state.revision += 1

    def _note_passing(self, passing: Passing) -> None:
        state, train, time = self.state, passing.train, passing.time
        advised = state.standing.trains
        # A late report of a train that the order no longer lists is no breach.
        plan = state.plan if train in advised and state.plan and state.plan.status == "ok" else None
        first, reason = (advised[0], plan.reason) if plan else (None, None)
        keep(state.history.passings, Passed(time, train, passing.branch, first, reason))
        state.acknowledged = [name for name in state.acknowledged if name != train]
        state.revision += 1
        state.rulings = [r for r in state.rulings if (r.type, r.train) != ("pin", train)]
        if schedule := state.schedule:
            order = tuple(name for name in schedule.order if name != train)
            holds = tuple(hold for hold in schedule.holds if hold.train != train)
            state.schedule = replace(schedule, order=order, holds=holds)
        if advised[:1] == (train,):
            state.standing = Standing(advised[1:], time)
            return
        if plan:
            state.tally.breaches += 1
            when = moment(time, self.layout.zone)
            state.tally.last_breach = Breach(time=when, train=train, advised=advised[0])
        state.standing = Standing()
        self._search_again()
