"""From a situation to a plan."""

from collections.abc import Iterable, Sequence

from control.analysis.traffic import Traffic
from control.answers import reasons
from control.forecast.approach import queues
from control.forecast.courses import Forecast
from control.laws.set_point import Targets, targets_for
from control.order import policies
from control.order.lookahead.search import Search
from control.order.merge import Choice, Ordering
from control.plan import ORDER_LENGTH, Hold, Plan, Proposal, Slot
from control.regulation.dwell_and_run import headways_s, is_uneven
from control.situation import Situation
from schemas.answers import Status
from schemas.layout import TRUNK
from schemas.requests import PolicyName

SEARCH_EVERY_S = 15.0
# Heartbeats vouch for a quiet line, but not for this many times the line's `stale_after_s`.
HEARTBEAT_CREDIT = 5
# A hold at the convergence is given this long before it ends; until then it is only an intention.
HOLD_NOTICE_S = 180.0

_RULES: dict[PolicyName, policies.Rule] = {
    "alternation": policies.alternation,
    "first_come": policies.first_come,
    "feedback": policies.feedback,
    "lookahead": policies.as_planned,
}


def make_plan(situation: Situation, *, may_search: bool = True) -> Plan:
    picture, now = situation.picture, situation.now
    targets = targets_of(situation)
    if picture.moved_at is None:
        made_at = now if picture.heard_at or situation.layout.line.clock == "wall" else None
        return Plan(made_at, "warming_up", "no train has reported yet", (), None, targets)

    status, target_delta = status_of(situation), steering_target(situation, targets)
    schedule = situation.schedule if _looks_ahead(situation) else None
    if may_search and needs_search(situation):
        search = Search(situation, target_delta)
        schedule = search.schedule(*search.best())
    holds = [] if status == "stale" else all_holds(situation, schedule)
    rule = policies.first_come if status == "stale" else _RULES[situation.policy]
    following = schedule.order if schedule else situation.standing.trains

    regulated = situation.layout.line.regulation is not None and status == "ok"
    forecast = Forecast(situation, holds, from_trunk=None if regulated else ORDER_LENGTH)
    picks = next_passings(situation, forecast, holds, rule, following, target_delta)
    reason = reasons.for_order(situation, picks, schedule.order_saving_s if schedule else None)
    if status == "stale":
        reason = reasons.stale(now - picture.moved_at)
    elif status == "warming_up":
        reason = reasons.warming_up(reason)

    if status == "ok" and picks and _is_not_coming(situation, picks[0]):
        # Whatever keeps it may be a train that we do not know of, which any order would bar.
        reason, picks = reasons.not_coming(picks[0]), []

    order = turns(situation, picks, holds)
    same_first = bool(order) and situation.standing.trains[:1] == (order[0].train,)
    first_since = situation.standing.first_since if same_first else now
    uneven = regulated and is_uneven(situation, headways_s(situation, forecast))
    return Plan(now, status, reason, order, first_since, targets, schedule, uneven)


def targets_of(situation: Situation) -> Targets:
    picture = situation.picture
    request, layout, trains = situation.request, situation.layout, len(picture.trains)
    return targets_for(
        request,
        layout,
        Traffic.of(layout.line, picture.free_s, layout.rooms),
        trains,
        situation.targets,
        situation.now,
    )


def steering_target(situation: Situation, targets: Targets) -> int | None:
    """The Δm to steer to, once the line's own is known."""
    known = status_of(situation) == "ok" and situation.picture.turns_known
    return targets.running_delta_trains if known else None


def status_of(situation: Situation) -> Status:
    picture, now = situation.picture, situation.now
    stale_after_s = situation.layout.line.limits.stale_after_s
    if (
        now - (picture.heard_at or now) > stale_after_s
        or now - (picture.moved_at or now) > HEARTBEAT_CREDIT * stale_after_s
    ):
        return "stale"
    return "ok" if picture.settled else "warming_up"


def needs_search(situation: Situation) -> bool:
    """Whether the plan will take milliseconds, and not a fraction of one."""
    schedule, trains = situation.schedule, len(situation.picture.trains)
    is_old = not schedule or schedule.is_outdated(situation.now, trains, SEARCH_EVERY_S)
    return is_old and _looks_ahead(situation)


def all_holds(situation: Situation, schedule: Proposal | None) -> list[Hold]:
    return [*(schedule.holds if schedule else ()), *situation.rulings.holds]


def next_passings(
    situation: Situation,
    forecast: Forecast,
    holds: Iterable[Hold],
    rule: policies.Rule,
    following: Sequence[str],
    target_delta: int | None,
) -> list[Choice]:
    coming = queues(situation, forecast, holds)
    ordering = Ordering(situation, coming, forecast.trunk_clear_at, target_delta)
    picks = ordering.merge(rule, ORDER_LENGTH, following)
    # A train on the trunk is listed only where a train on a branch has to wait for it.
    while picks and situation.layout.part_of[picks[-1].train.course.train.segment] == TRUNK:
        picks.pop()
    return picks


def turns(situation: Situation, picks: list[Choice], holds: Iterable[Hold]) -> tuple[Slot, ...]:
    now, last = situation.now, situation.layout.last
    until = {
        (hold.train, hold.segment): hold.until
        for hold in holds
        if hold.until > now
        and (hold.until <= now + HOLD_NOTICE_S or hold in situation.rulings.holds)
    }
    return tuple(
        Slot(
            train.train,
            train.branch,
            pick.passes_at,
            until.get((train.train, last[train.branch])),
            pick.is_double,
        )
        for pick in picks
        for train in [pick.train]
    )


def _is_not_coming(situation: Situation, first: Choice) -> bool:
    is_pinned = first.train.train == situation.rulings.pinned
    return not is_pinned and first.train.course.overdue_s > situation.layout.line.limits.max_wait_s


def _looks_ahead(situation: Situation) -> bool:
    """With a branch closed there is no order to choose, and no even headway to aim for."""
    return (
        situation.policy == "lookahead"
        and not situation.rulings.closed
        and status_of(situation) == "ok"
        and any(not train.lost for train in situation.picture.trains)
    )
