"""From a situation to a plan, through each stage once.

    laws → forecast → look-ahead → order → departures → holds → slots

`bounds` has the last word on the order and on each hold.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from control.answers import reasons
from control.bounds import Bounds
from control.forecast.courses import Course, Forecast
from control.laws.set_point import Targets, targets_for
from control.order import policies
from control.order.lookahead.search import Search
from control.order.merge import STEADY_MARGIN_S, Choice, Ordering, Why
from control.order.missed_turn import missed_turn
from control.order.no_show import no_show
from control.order.slots import slots
from control.plan import ORDER_LENGTH, Departure, Hold, Memory, Plan, Proposal, Slot
from control.regulation.departures import Departures
from control.regulation.dwell_and_run import Headways, headways
from control.regulation.gamma import evening_from
from control.regulation.holds import given_holds
from control.situation import Situation
from estimator.tracking.presence import Absence
from schemas.layout import TRUNK
from schemas.requests import PolicyName

_RULES: dict[PolicyName, policies.Rule] = {
    "alternation": policies.alternation,
    "first_come": policies.first_come,
    "feedback": policies.feedback,
    "lookahead": policies.as_planned,
}


@dataclass(frozen=True, slots=True)
class Planned:
    """A plan, and the work behind it that its answers need too."""

    situation: Situation
    forecast: Forecast
    plan: Plan
    intended: Sequence[Hold] = ()  # The holds that are given, and those that will be.
    headways: Headways = field(default_factory=dict)


class Arrangement(NamedTuple):
    choices: list[Choice]
    order: tuple[Slot, ...]
    intended: list[Hold]
    given: tuple[Hold, ...]
    departures: tuple[Departure, ...]
    absent: Course | Absence | None  # The train on whose account there is no order.


def make_plan(situation: Situation, *, may_search: bool = True) -> Planned:
    picture, now, status = situation.picture, situation.now, situation.status
    targets, forecast = targets_of(situation), Forecast(situation)
    if picture.moved_at is None:
        made_at = now if picture.heard_at or situation.layout.line.clock == "wall" else None
        plan = Plan(made_at, "warming_up", "no train has reported yet", (), (), targets, Memory())
        return Planned(situation, forecast, plan)

    target_delta = steering_target(situation, targets)
    proposal = situation.memory.proposal if _looks_ahead(situation) else None
    if may_search and needs_search(situation):
        search = Search(situation, forecast, targets, target_delta)
        proposal = search.proposal(*search.best())
    rule = policies.first_come if status == "stale" else _RULES[situation.policy]
    arranged = arrange(situation, forecast, target_delta, rule, proposal)
    choices = arranged.choices
    reason = reasons.for_plan(situation, forecast, choices, arranged.absent, proposal)

    is_regulated = situation.layout.line.regulation and status == "ok"
    at_platforms = headways(situation, forecast) if is_regulated else {}
    memory = Memory(
        # Targets taken from a part of the fleet must not stick.
        targets=None if status == "warming_up" else targets,
        proposal=proposal,
        evening_from=evening_from(situation, at_platforms),
        departures=arranged.departures,
        ok_since=(situation.memory.ok_since or now) if status == "ok" else None,
        missed_turn=missed_turn(situation, forecast),
    )
    if choices and status != "stale":
        memory = _with_order(memory, situation, choices)
    plan = Plan(now, status, reason, arranged.order, arranged.given, targets, memory)
    return Planned(situation, forecast, plan, arranged.intended, at_platforms)


def arrange(
    situation: Situation,
    forecast: Forecast,
    target_delta: int | None,
    rule: policies.Rule,
    proposal: Proposal | None,
) -> Arrangement:
    """The order and the holds, within the bounds."""
    layout, bounds = situation.layout, Bounds(situation, forecast)
    wanted = proposal.holds if proposal else ()
    at_terminals = bounds.at_terminals(h for h in wanted if not layout.is_convergence(h.segment))
    ordering = Ordering(situation, forecast, bounds, target_delta, at_terminals)
    choices = ordering.merge(rule, ORDER_LENGTH, (proposal or situation.memory).order)
    # A train on the trunk is listed only where a train on a branch has to wait for it.
    while choices and layout.part_of[choices[-1].course.train.segment] == TRUNK:
        choices.pop()
    absent = no_show(situation, forecast, choices)
    listed = [] if absent else choices

    elsewhere = [
        *bounds.at_convergence(wanted, [choice.turn for choice in listed]),
        *(() if situation.status == "stale" else situation.overrides.holds),
    ]
    intended = [*at_terminals, *elsewhere]
    departures = Departures(situation, forecast, bounds).given(intended)
    timed = (hold for departure in departures for hold in bounds.hold_for(departure))
    given = given_holds(situation, [*timed, *elsewhere])
    order = slots(ordering, listed, intended, given)
    return Arrangement(choices, order, intended, given, departures, absent)


def targets_of(situation: Situation) -> Targets:
    return targets_for(
        situation.request,
        situation.layout,
        situation.traffic,
        len(situation.picture.trains),
        situation.memory.targets,
        situation.now,
        situation.picture.measured_per_hour,
    )


def steering_target(situation: Situation, targets: Targets) -> int | None:
    """The Δm to steer to, once the line's own is known."""
    known = situation.status == "ok" and situation.picture.turns_known
    return targets.running_delta_trains if known else None


def needs_search(situation: Situation) -> bool:
    """Whether the plan will take milliseconds, and not a fraction of one."""
    proposal, trains = situation.memory.proposal, len(situation.picture.trains)
    is_old = not proposal or proposal.is_outdated(situation.now, trains, situation.search_every_s)
    return is_old and _looks_ahead(situation)


def _with_order(memory: Memory, situation: Situation, choices: list[Choice]) -> Memory:
    before, first = situation.memory, choices[0]
    if before.order[:1] == (first.course.name,):
        first_since, passed_over = before.first_since, before.passed_over
    else:
        first_since = situation.now
        passed_over = before.order[0] if first.why is Why.NOT_MOVING else None
    return replace(
        memory,
        order=tuple(choice.course.name for choice in choices),
        first_since=first_since,
        passed_over=passed_over,
        keeps_waiting=first.lead_s < -STEADY_MARGIN_S,
    )


def _looks_ahead(situation: Situation) -> bool:
    """With a branch closed there is no order to choose, and no even headway to aim for."""
    return (
        situation.policy == "lookahead"
        and not situation.overrides.closed
        and situation.status == "ok"
        and any(not train.lost for train in situation.picture.trains)
    )
