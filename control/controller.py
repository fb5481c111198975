"""One line's estimator and control, as a machine that takes facts and gives situations."""

from dataclasses import dataclass, field, replace
from itertools import compress

from control.answers.history import SAMPLE_EVERY_S, History, Passed, keep
from control.laws.set_point import check_set_point
from control.order.overrides import Override, carried, draft, in_force, waits_and_bars
from control.plan import Memory, Plan, Reply
from control.planning import Planned
from control.regulation import replies
from control.situation import Situation, search_every_s
from estimator.estimator import Estimator
from estimator.record import EstimatorRecord
from estimator.tracking.junction import Passing
from estimator.tracking.train import Wait
from schemas.answers import Breach
from schemas.errors import ConflictError, InputError
from schemas.events import Event
from schemas.fields import moment
from schemas.intake import Outcome
from schemas.layout import Layout
from schemas.line import Line
from schemas.requests import (
    DEFAULT_POLICY,
    DepartureReply,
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
    overrides: int = 0
    entries_dropped: int = 0  # From the events stream, before they were read.
    forecasts_judged: int = 0
    forecast_error_s: float = 0.0  # Their sum.


@dataclass(slots=True)
class ControlState:
    request: SetPointRequest = field(default_factory=FixedFleet)
    policy: PolicyName = DEFAULT_POLICY
    plan: Plan | None = None
    memory: Memory = field(default_factory=Memory)  # The plan's, and what has happened since.
    tally: Tally = field(default_factory=Tally)
    overrides: list[Override] = field(default_factory=list)
    acknowledged: list[str] = field(default_factory=list)
    seen_alarms: list[str] = field(default_factory=list)
    replies: list[Reply] = field(default_factory=list)
    history: History = field(default_factory=History)
    # Goes up with all that outdates a search under way: an override, an edit, another search.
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
        self.received_at: float | None = None  # The wall time at which an event last took effect.

    def record(self) -> ControllerRecord:
        return ControllerRecord(self.layout.line, self.estimator.record(), self.state)

    def check_line(self, line: Line, wall_time: float | None) -> None:
        """Refuse an edit that would leave the set point, or an override, without a meaning."""
        layout = Layout(line)
        try:
            check_set_point(self.state.request, layout)
        except InputError as error:
            raise InputError(f"the set point would not fit ({error}); change it first") from None
        for each in self.state.overrides:
            if each.until > self.present(wall_time) and not carried(each, self.layout, layout):
                raise ConflictError(
                    f"override {each.id} ({each.type}) would lose its meaning on the new line; "
                    "lift it first, and make it again afterwards"
                )

    def redefine(self, line: Line) -> None:
        nodes, memory = [each.node for each in self.layout.segments], self.state.memory
        before, layout = self.layout, Layout(line)
        self.layout, self.estimator = layout, self.estimator.edited(layout)
        overrides = [carried(each, before, layout) or each for each in self.state.overrides]
        # Times that have been given are by segment number. The next plan keeps or withdraws them.
        departures = tuple(
            replace(each, segment=layout.index[nodes[each.segment]])
            for each in memory.departures
            if nodes[each.segment] in layout.index
        )
        self._remember(replace(memory, targets=None, proposal=None, departures=departures))
        if overrides != self.state.overrides:
            self._set_overrides(overrides)

    def reset(self) -> None:
        self.estimator.unlearn()
        self._remember(replace(self.state.memory, targets=None, proposal=None))

    def choose_set_point(self, request: SetPointRequest) -> None:
        check_set_point(request, self.layout)
        self.state.request = request
        self._remember(replace(self.state.memory, targets=None))

    def choose_policy(self, name: PolicyName) -> None:
        state = self.state
        if name != state.policy:
            state.policy = name
            self._remember(state.memory.without_order())

    def draft_override(self, request: OverrideRequest, wall_time: float | None) -> Override:
        situation = self.situation(wall_time)
        if not situation.now:
            raise InputError("the line's clock has not started; send an event first")
        number = self.state.tally.overrides + 1
        return draft(request, number, self.layout, situation.picture, situation.now)

    def impose(self, override: Override) -> None:
        state, now = self.state, self.estimator.clock.now or 0.0
        kept = [old for old in state.overrides if old.until > now and not override.replaces(old)]
        state.tally.overrides = override.id
        self._set_overrides([*kept, override])

    def lift(self, override_id: int) -> None:
        self._set_overrides([each for each in self.state.overrides if each.id != override_id])

    def acknowledge(self, train: str, alarm: str | None = None) -> None:
        """With no `alarm`, it is the train's going out of turn that has been seen."""
        if alarm:
            keep(self.state.seen_alarms, alarm)
        if not alarm or alarm.startswith("order:"):
            keep(self.state.acknowledged, train)

    def draft_reply(
        self, request: DepartureReply, wall_time: float | None
    ) -> tuple[Reply, Override | None]:
        return replies.draft(request, self.situation(wall_time), self.state.tally.overrides + 1)

    def take_reply(self, reply: Reply, override: Override | None) -> None:
        keep(self.state.replies, reply)
        if override:
            self.impose(override)
        else:
            self._search_again()

    def observe(
        self, events: list[Event], rejected: int = 0, wall_time: float | None = None
    ) -> list[Outcome]:
        """Take in what was admitted at `wall_time`, and count what was not."""
        estimator, state, outcomes = self.estimator, self.state, []
        clock = estimator.clock
        started_at = clock.now or 0.0
        if events and wall_time:
            estimator.note_wall_time(wall_time)
        passings, departures = estimator.fleet.junction.passings, state.history.departures
        for event in events:
            time = event.time.timestamp()
            outcomes.append(outcome := estimator.observe(event, time))
            if estimator.clock is not clock:
                self._follow_clock(clock.now or 0.0, estimator.clock.now or 0.0)
                clock, departures = estimator.clock, state.history.departures
            if event.type == "departure" and outcome is Outcome.TAKEN:
                departures.append((time, event.train or "", estimator.node_of(event)))
            while estimator.renames:
                old, new = estimator.renames.pop(0)
                self._rename({old: new, new: old})
            junction = estimator.fleet.junction
            if junction.passings != passings and junction.last_reported:
                passings = junction.passings
                self._note_passing(junction.last_reported)
        if wall_time and Outcome.TAKEN in outcomes:
            self.received_at = wall_time
            taken = compress(events, (each is Outcome.TAKEN for each in outcomes))
            estimator.note_delivery(taken, wall_time)
        state.history.forget_old(clock.now or 0.0)
        # A backlog is not held up for a chart: the plan that follows it takes the sample.
        if (clock.now or 0.0) - started_at < SAMPLE_EVERY_S:
            state.history.sample(estimator)
        duplicates = outcomes.count(Outcome.DUPLICATE)
        state.tally.accepted += len(outcomes) - duplicates
        state.tally.duplicates += duplicates
        state.tally.rejected += rejected
        return outcomes

    def may_need_search(self, wall_time: float | None, patience: float) -> bool:
        """Without the cost of a situation. `patience` multiplies the time between searches."""
        proposal, trains = self.state.memory.proposal, len(self.estimator.fleet.trains)
        weight = self.estimator.model.followed.departure_weight
        every_s = patience * search_every_s(self.layout, trains, weight)
        is_old = not proposal or proposal.is_outdated(self.present(wall_time), trains, every_s)
        return self.state.policy == "lookahead" and is_old

    def situation(self, wall_time: float | None) -> Situation:
        state, picture, now = self.state, self.estimator.picture(), self.present(wall_time)
        return Situation(
            layout=self.layout,
            picture=picture,
            now=now,
            request=state.request,
            policy=state.policy,
            overrides=in_force(state.overrides, self.layout, picture, now),
            memory=state.memory,
            replies=tuple(state.replies),
            received_at=self.received_at if self.layout.line.clock == "wall" else None,
        )

    def with_proposal(self, situation: Situation, searched: Planned) -> Situation:
        """With what a search of the same `revision` found, less the trains that have passed."""
        junction, proposal = self.estimator.fleet.junction, searched.plan.memory.proposal
        since = junction.passings - searched.situation.picture.passings
        for passing in junction.converged[::-1][:since]:
            proposal = proposal and proposal.without(passing.train)
        return replace(situation, memory=replace(situation.memory, proposal=proposal))

    def is_news(self, plan: Plan) -> bool:
        """Whether a plan has to be adopted before it is given out. In others, only times drift."""
        last = self.state.plan
        return (
            plan.changes_order(last)
            or plan.memory != self.state.memory
            or plan.holds != (last.holds if last else ())
        )

    def adopt(self, plan: Plan) -> None:
        """Record that a plan has been given out."""
        self.state.tally.orders_issued += plan.changes_order(self.state.plan)
        self.state.plan = plan
        self.state.history.sample(self.estimator)
        self.state.history.note_forecasts(plan)
        self.state.revision += plan.memory.proposal != self.state.memory.proposal
        self.state.memory = plan.memory
        self._tell_estimator()

    def present(self, wall_time: float | None) -> float:
        return (wall_time if self.layout.line.clock == "wall" else self.estimator.clock.now) or 0.0

    def _remember(self, memory: Memory) -> None:
        self.state.memory = memory
        self.state.revision += 1

    def _follow_clock(self, was: float, now: float) -> None:
        """An override that was still in force keeps the time that it had left."""
        state = self.state
        state.history.sums = [each for each in state.history.sums if each[0] <= now]
        state.history.departures = [each for each in state.history.departures if each[0] <= now]
        state.history.foretold = {}
        state.replies, state.plan = [], state.plan and replace(state.plan, holds=())
        self._remember(Memory())
        self._set_overrides(
            [replace(o, until=o.until - was + now) if o.until > was else o for o in state.overrides]
        )

    def _search_again(self) -> None:
        memory = self.state.memory
        proposal = memory.proposal and replace(memory.proposal, made_at=0.0)
        self._remember(replace(memory, proposal=proposal))

    def _set_overrides(self, overrides: list[Override]) -> None:
        self.state.overrides = overrides
        self._tell_estimator()
        self._search_again()

    def _tell_estimator(self) -> None:
        state, estimator, now = self.state, self.estimator, self.estimator.clock.now or 0.0
        places = {name: train.segment for name, train in estimator.fleet.trains.items()}
        standing = [each for each in state.overrides if each.until > now]
        ordered, bars = waits_and_bars(standing, self.layout, places)
        holds = state.plan.holds if state.plan else ()
        advised = {h.train: Wait(h.segment, h.until, advised=True) for h in holds if h.advised}
        timed = {
            each.train: Wait(each.segment, each.at, advised=True)
            for each in state.memory.departures
            if not (each.ordered or self.layout.is_convergence(each.segment))
        }
        estimator.note_waits(advised | timed | ordered, bars)

    def _rename(self, names: dict[str, str]) -> None:
        """What was said of a train stays with it."""
        state = self.state
        state.acknowledged = [names.get(name, name) for name in state.acknowledged]
        state.replies = [replace(r, train=names.get(r.train, r.train)) for r in state.replies]
        state.overrides = [
            replace(each, train=names[each.train]) if each.train in names else each
            for each in state.overrides
        ]
        self._remember(state.memory.renamed(names))

    def _note_passing(self, passing: Passing) -> None:
        state, train, time = self.state, passing.train, passing.time
        memory, tally = state.memory, state.tally
        if not self.layout.branches:  # It has only begun another lap, and keeps any hold.
            return
        # A late report of a train that the order no longer lists is no breach.
        first = reason = None
        if (plan := state.plan) and plan.status == "ok" and plan.order and train in memory.order:
            first, reason = memory.order[0], plan.reason
        keep(state.history.passings, Passed(time, train, passing.branch, first, reason))
        if (foretold_at := state.history.foretold.pop(train, None)) is not None:
            tally.forecasts_judged += 1
            tally.forecast_error_s += abs(time - foretold_at)
        if first and (first != train or memory.keeps_waiting):
            self.estimator.model.followed.order.note(first == train)
        if first and first != train:
            tally.breaches += 1
            tally.last_breach = Breach(
                time=moment(time, self.layout.zone), train=train, advised=first
            )
        state.acknowledged = [name for name in state.acknowledged if name != train]
        state.memory = memory.after_passing(train, time)
        unpinned = [each for each in state.overrides if (each.type, each.train) != ("pin", train)]
        if unpinned != state.overrides:
            self._set_overrides(unpinned)
        elif memory.order[:1] != (train,):
            self._search_again()
