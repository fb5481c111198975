"""When no order is better than any: what keeps a late train may be one that an order would bar."""

from control.forecast.courses import Course, Forecast
from control.order.merge import Choice
from control.situation import Situation
from schemas.layout import TRUNK, is_departure


def no_show(situation: Situation, forecast: Forecast, choices: list[Choice]) -> Course | None:
    """The train on whose account the convergence should go by first come, first served."""
    layout, limits = situation.layout, situation.layout.line.limits
    if situation.status != "ok" or not choices or situation.overrides.pinned:
        return None
    first = choices[0]
    if forecast.late_s(first.course) > limits.max_wait_s:
        return first.course
    if first.turn.free_at <= situation.now + limits.commit_s:
        return None
    # A train that has stood at a signal since before the first event has never been reported.
    for course in forecast.courses:
        train = course.train
        onward = train.segment + (
            not is_departure(train.point) or not layout.is_platform(train.segment)
        )
        if (
            course.overdue_s > limits.max_wait_s
            and layout.part_of[train.segment] != TRUNK
            and onward <= layout.last[course.branch]
            and layout.next_platform(onward) is None
        ):
            return course
    return None
