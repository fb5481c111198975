"""When no order is better than any, because it might bar a train that is not known to be there."""

from control.forecast.courses import Course, Forecast
from control.order.merge import Choice
from control.situation import Situation
from estimator.tracking.presence import Absence
from schemas.layout import TRUNK, Layout, is_departure


def no_show(
    situation: Situation, forecast: Forecast, choices: list[Choice]
) -> Course | Absence | None:
    """The train on whose account the convergence should go by first come, first served."""
    limits, overrides = situation.layout.line.limits, situation.overrides
    if situation.status != "ok" or not choices or overrides.pinned:
        return None
    first = choices[0]
    if forecast.late_this_turn_s(first.course) > limits.max_wait_s:
        return first.course
    if situation.picture.oddities.at_convergence and not overrides.closed:
        return situation.picture.oddities.at_convergence[0]
    if first.turn.free_at <= situation.now + limits.commit_s:
        return None
    late = (each for each in forecast.courses if each.overdue_s > limits.max_wait_s)
    return next((each for each in late if _has_only_signals_ahead(situation.layout, each)), None)


def _has_only_signals_ahead(layout: Layout, course: Course) -> bool:
    """A train that has stood at one of those from the start has never reported."""
    train = course.train
    has_yet_to_call = is_departure(train.point) and layout.is_platform(train.segment)
    onward = train.segment if has_yet_to_call else train.segment + 1
    is_on_branch = layout.part_of[train.segment] != TRUNK and onward <= layout.last[course.branch]
    return is_on_branch and layout.next_platform(onward) is None
