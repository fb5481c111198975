"""The sentences that go with a passing order."""

from math import isfinite

from control.answers.wording import count_trains, duration
from control.order.merge import Choice, Why
from control.situation import Situation
from schemas.layout import other

# Less than this is not worth a dispatcher's attention.
NOTABLE_S = 60.0


def for_order(situation: Situation, picks: list[Choice], saving_s: float | None) -> str:
    """Explains the first break of alternation, if there is one."""
    layout, rulings = situation.layout, situation.rulings
    if rulings.closed:
        return f"{layout.part_name(rulings.closed)} is closed by the dispatcher"
    if not picks:
        return "no train is on a branch"
    first = picks[0].train
    if any(pick.why is Why.PINNED for pick in picks) or first.train == rulings.pinned:
        behind = "" if first.train == rulings.pinned else ", behind the trains on its branch"
        return f"{rulings.pinned} is pinned first by the dispatcher{behind}"
    for place, pick in enumerate(picks):
        if pick.is_double:
            when = f" (after the next {count_trains(place - 1)})" if place > 1 else ""
            saves = f"; saves {saving_s:.1f} s a passenger" if saving_s else ""
            name = layout.part_name(pick.train.branch)
            return f"two from {name}{when}: {_cause(situation, pick)}{saves}"
    return f"in turn: {first.train} from {layout.part_name(first.branch)} is next"


def not_coming(first: Choice) -> str:
    overdue = duration(first.train.course.overdue_s)
    return f"{first.train.train} is {overdue} overdue, and no other is due: first come first served"


def warming_up(detail: str) -> str:
    return f"still finding the trains; {detail}"


def stale(silent_s: float) -> str:
    return f"no train has reported for {duration(silent_s)}: hold nobody, first come first served"


def for_hold(ahead_s: float, behind_s: float | None) -> str:
    if not isfinite(ahead_s):
        return "evens out the service"
    behind = (
        ""
        if behind_s is None or not isfinite(behind_s)
        else f", and the next is {duration(behind_s)} behind"
    )
    return f"evens out the service: it would follow at {duration(max(ahead_s, 0))}{behind}"


def _cause(situation: Situation, pick: Choice) -> str:
    layout, free = situation.layout, situation.picture.free
    train, due = pick.train, pick.passed_over
    if due is None:
        return f"no train is coming from {layout.part_name(other(train.branch))}"
    if pick.why is Why.NOT_MOVING:
        return f"{due.train} has not taken its turn"
    if any(hold.train == due.train for hold in situation.rulings.holds):
        return f"{due.train} is held by the dispatcher"
    if due.course.overdue_s >= NOTABLE_S:
        return f"{due.train} is {duration(due.course.overdue_s)} overdue"
    slow_s = free.of(due.branch) - layout.nominal.of(due.branch)
    own_slow_s = free.of(train.branch) - layout.nominal.of(train.branch)
    if min(slow_s, slow_s - own_slow_s) >= NOTABLE_S:
        return f"{layout.part_name(due.branch)} is running {duration(slow_s)} slow"
    if pick.surplus > 0 and situation.policy in ("feedback", "lookahead"):
        return f"it has {count_trains(pick.surplus)} too many"
    lead_s = due.ready_at - train.ready_at
    if lead_s < 1:
        return f"{train.train} keeps its place ahead of {due.train}"
    return f"{train.train} is ready {duration(lead_s)} before {due.train}"
