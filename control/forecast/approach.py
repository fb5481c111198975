"""The trains that are coming to the convergence, and when each can be there."""

from collections.abc import Iterable
from typing import NamedTuple

from control.forecast.courses import Course, Forecast
from control.plan import Hold
from control.situation import Situation
from schemas.layout import TRUNK, BranchNumber


class Candidate(NamedTuple):
    train: str
    branch: BranchNumber
    ready_at: float  # When it could pass, were it first. In the past for a train that waits.
    report_lag_s: float  # From passing to the report that shows it.
    course: Course


Queues = dict[BranchNumber, list[Candidate]]


def queues(situation: Situation, forecast: Forecast, holds: Iterable[Hold]) -> Queues:
    """Each branch's trains front first, and then those that the trunk will send to it."""
    layout = situation.layout
    held_until = {(hold.train, hold.segment): hold.until for hold in holds}
    coming: Queues = {1: [], 2: []}
    for course in forecast.courses:
        train, last = course.train, layout.last[course.branch]
        if (
            course.branch == situation.rulings.closed
            and train.segment <= layout.gate[course.branch]
        ):
            continue
        ready_at = forecast.ready_at(course, last)
        lag_s = 0.0
        if course.drawn_up and layout.part_of[train.next_point // 2] == TRUNK:
            lag_s = sum(situation.picture.usual_s[: train.next_point + 1])
        ready_at = max(ready_at, held_until.get((train.name, last), ready_at))
        coming[course.branch].append(Candidate(train.name, course.branch, ready_at, lag_s, course))
    return coming
