"""The sentences that go with a passing order and with a hold."""

from control.answers.wording import count_trains, duration, place
from control.forecast.courses import Course, Forecast
from control.order.merge import Choice, Why
from control.plan import Departure, Hold, Proposal
from control.situation import Situation
from estimator.tracking.presence import Absence
from schemas.layout import TRUNK, Layout, other

# Less than this is not worth a dispatcher's attention.
NOTABLE_S = 60.0


def for_plan(
    situation: Situation,
    forecast: Forecast,
    choices: list[Choice],
    absent: Course | Absence | None,
    proposal: Proposal | None,
) -> str:
    fallback = (
        "hold nobody, first come first served" if situation.layout.branches else "hold nobody"
    )
    if situation.is_clock_doubted:
        return f"the feed's times disagree with the clock: {fallback}"
    if situation.is_feed_too_late:
        return f"the trains' reports come {duration(situation.picture.delay_s)} late: {fallback}"
    if situation.status == "stale":
        moved_at = min(situation.picture.moved_at or 0.0, situation.heard_at or 0.0)
        silence = duration(situation.now - moved_at)
        if (delay_s := situation.picture.delay_s) >= NOTABLE_S:
            return f"reports come {delay_s:.0f} s late, and the newest is {silence} old: {fallback}"
        return f"no train has reported for {silence}: {fallback}"
    if isinstance(absent, Absence):
        name = situation.picture.called(absent.train)
        return f"{name} was dropped, but may be at the convergence: first come first served"
    if absent:
        late = overdue(situation, forecast, absent)
        return f"{late}, and no other is due: first come first served"
    reason = _for_order(situation, forecast, choices, proposal.order_saving_s if proposal else None)
    return reason if situation.status == "ok" else f"still finding the trains; {reason}"


def overdue(situation: Situation, forecast: Forecast, course: Course) -> str:
    where = place(situation.layout, course.train.point, course.train.segment)
    name = situation.picture.called(course.name)
    return f"{name} is {duration(forecast.late_s(course))} overdue {where}"


def for_departure(layout: Layout, departure: Departure) -> str | None:
    """None for a train that is to leave as soon as it can."""
    if departure.reason is None:
        return None
    return for_hold(
        layout, Hold(departure.train, departure.segment, departure.at, departure.reason)
    )


def for_hold(layout: Layout, hold: Hold) -> str:
    gaps = hold.reason
    if isinstance(gaps, str):
        return gaps
    part, held_s = layout.part_name(gaps.part), hold.until - gaps.ready_at
    if gaps.ahead_s is None:
        return "keeps its place among the trains further on"
    changes = f"the gap ahead goes from {gaps.ahead_s:.0f} s to {gaps.ahead_s + held_s:.0f} s"
    if gaps.ahead_s < 1:
        changes = "it would queue behind the train ahead"
        if gaps.ahead_s + held_s >= 1:
            changes += f" and now follows at {gaps.ahead_s + held_s:.0f} s"
    if (behind_s := gaps.behind_s or 0.0) > held_s:
        changes += f", and the gap behind goes from {behind_s:.0f} s to {behind_s - held_s:.0f} s"
    if gaps.behind_s is None or gaps.behind_s - gaps.ahead_s > held_s:
        return f"evens out the service on {part}: {changes}"
    return f"spaces the trains further on; on {part}, {changes}"


def _for_order(
    situation: Situation, forecast: Forecast, choices: list[Choice], saving_s: float | None
) -> str:
    """Explains the first break of alternation, if there is one."""
    layout, overrides, called = situation.layout, situation.overrides, situation.picture.called
    if overrides.closed:
        return f"{layout.part_name(overrides.closed)} is closed by the dispatcher"
    if not choices:
        return "no train is on a branch" if layout.branches else "the line has no junction"
    first = choices[0].course
    if any(each.why is Why.PINNED for each in choices) or first.name == overrides.pinned:
        behind = "" if first.name == overrides.pinned else ", behind the trains on its branch"
        return f"{called(overrides.pinned or '')} is pinned first by the dispatcher{behind}"
    for position, choice in enumerate(choices):
        if choice.is_double:
            when = f" (after the next {count_trains(position - 1)})" if position > 1 else ""
            saves = f"; saves {saving_s:.1f} s a passenger" if saving_s else ""
            name = layout.part_name(choice.course.branch)
            return f"two from {name}{when}: {_cause(situation, forecast, choice)}{saves}"
    return f"in turn: {called(first.name)} from {layout.part_name(first.branch)} is next"


def _cause(situation: Situation, forecast: Forecast, choice: Choice) -> str:
    layout, slow, called = situation.layout, situation.picture.slow, situation.picture.called
    train, due = choice.course, choice.passed_over
    if due is None:
        return f"no train is coming from {layout.part_name(other(train.branch))}"
    if choice.why is Why.NOT_MOVING or due.name == situation.memory.passed_over:
        return f"{called(due.name)} has not taken its turn"
    if any(hold.train == due.name for hold in situation.overrides.holds):
        return f"{called(due.name)} is held by the dispatcher"
    stalled = max(_up_to(due, forecast, layout), key=lambda each: each.overdue_s)
    if stalled.overdue_s >= NOTABLE_S:
        return overdue(situation, forecast, stalled)
    slow_s = slow.of(due.branch)
    if min(slow_s, slow_s - slow.of(train.branch)) >= NOTABLE_S:
        return f"{layout.part_name(due.branch)} is running {duration(slow_s)} slow"
    if choice.surplus > 0 and situation.policy in ("feedback", "lookahead"):
        return f"it has {count_trains(choice.surplus)} too many"
    if choice.lead_s < 1:
        return f"{called(train.name)} keeps its place ahead of {called(due.name)}"
    return f"{called(train.name)} is ready {duration(choice.lead_s)} before {called(due.name)}"


def _up_to(due: Course, forecast: Forecast, layout: Layout) -> list[Course]:
    """A train, and those ahead that it cannot pass."""
    ahead = forecast.courses[: forecast.courses.index(due) + 1]
    return [c for c in ahead if c.branch == due.branch or layout.part_of[c.train.segment] == TRUNK]
