"""Many trains that fall overdue while none reports have one cause, and get one message."""

from typing import NamedTuple

from control.answers.wording import count_trains, duration
from control.forecast.courses import Course
from control.planning import Planned
from estimator.picture import Sighting
from schemas.layout import Layout, arrival

_MANY = 3


class Standstill(NamedTuple):
    courses: list[Course]
    longest: Course  # Overdue, and not in a layover.
    text: str


def standstill(planned: Planned) -> Standstill | None:
    """A train that was overdue while others still reported is no part of it."""
    situation, late_s = planned.situation, planned.forecast.late_s
    silence_s = situation.known_until - (situation.picture.moved_at or situation.now)
    if silence_s <= 0:
        return None
    courses = [each for each in planned.forecast.courses if 0 < late_s(each) <= silence_s]
    under_way = [each for each in courses if not is_laying_over(situation.layout, each.train)]
    if len(under_way) < _MANY:
        return None
    text = (
        f"{count_trains(len(courses))} are overdue, and none has reported for "
        f"{duration(silence_s)}, so the line has stopped or its reports have"
    )
    return Standstill(courses, max(under_way, key=late_s), text)


def is_laying_over(layout: Layout, train: Sighting) -> bool:
    return layout.is_terminal(train.segment) and train.point >= arrival(train.segment)
