"""When no order is better than any: what keeps a late train may be one that an order would bar."""

from math import inf

from control.forecast.courses import Course, Forecast
from control.order.merge import Choice
from control.situation import Situation
from schemas.layout import TRUNK, Layout, is_departure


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
    for course in forecast.courses:
        if course.overdue_s > _patience_s(layout, course):
            return course
    return None


def _patience_s(layout: Layout, course: Course) -> float:
    """Until an overdue train is taken to stand behind an unknown one at the convergence."""
    train, last = course.train, layout.last[course.branch]
    has_yet_to_call = is_departure(train.point) and layout.is_platform(train.segment)
    onward = train.segment if has_yet_to_call else train.segment + 1
    if layout.part_of[train.segment] == TRUNK or onward > last:
        return inf
    platform, max_wait_s = layout.next_platform(onward), layout.line.limits.max_wait_s
    if platform is None:  # One that has stood at a signal from the start has never reported.
        return max_wait_s
    return 2 * max_wait_s if platform == last else inf  # It would be one that was dropped.
