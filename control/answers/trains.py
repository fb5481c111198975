"""Each train's spacing; and for one, its forecast and what a dispatcher can do with it."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from control.forecast.courses import Course, Forecast
from control.forecast.dynamics import as_times
from control.plan import Hold
from control.planning import Planned
from schemas.answers import Spacing
from schemas.console import Action
from schemas.layout import TRUNK

# As shares of the even headway.
GAP = 1.5
BUNCH = 0.5


class Headway(NamedTuple):
    seconds: float
    spacing: Spacing


def headways(planned: Planned) -> dict[str, Headway]:
    """At each train's next stop: from the departure of the train ahead to its own."""
    layout, picture = planned.situation.layout, planned.situation.picture
    left_at, found = as_times(picture.left_at[0]), {}
    even_s = layout.loops(picture.usual_s).cycle_s / max(len(picture.trains), 1)
    for course in planned.forecast.courses:
        stop = layout.next_stop(course.train.segment)
        # Past a short turn the way back is not forecast, and at a terminal the time is ours to set.
        is_known = min(left_at[stop], course.leaves_at[stop]) > -inf
        if is_known and not layout.is_terminal(stop):
            seconds = max(float(course.leaves_at[stop] - left_at[stop]), 0.0)
            share = seconds / even_s / layout.headways_apart(stop)
            spacing: Spacing = "gap" if share > GAP else "bunch" if share < BUNCH else "even"
            found[course.name] = Headway(seconds, spacing)
        np.maximum(left_at, course.leaves_at, out=left_at)
    return found


def as_advised(planned: Planned) -> Forecast:
    """With every hold, and with each train's turn at the convergence."""
    last = planned.situation.layout.last
    turns = [Hold(t.train, last[t.branch], t.expected_at, "") for t in planned.plan.order]
    return Forecast(planned.situation, [*planned.intended, *turns])


def calls(planned: Planned, course: Course) -> list[tuple[float, int]]:
    """When a train leaves each node up to the convergence."""
    way = np.flatnonzero(np.isfinite(course.leaves_at))
    unserved = planned.situation.picture.unserved
    return [(float(course.leaves_at[each]), int(each)) for each in way if each not in unserved]


def actions(planned: Planned, name: str) -> Iterator[Action]:
    """Those that would change something."""
    situation, order = planned.situation, planned.plan.order
    own = next((each for each in situation.overrides.all if each.train == name), None)
    if own:
        yield "lift"
    course = next((each for each in planned.forecast.courses if each.name == name), None)
    if not course or planned.plan.status != "ok":
        return
    place = next((n for n, slot in enumerate(order) if slot.train == name), 0)
    is_on_branch = situation.layout.part_of[course.train.segment] != TRUNK
    is_behind_rival = any(slot.branch != course.branch for slot in order[:place])
    if is_on_branch and is_behind_rival and not situation.overrides.closed:
        yield "pin"
    if situation.layout.next_platform(course.train.segment) is not None:
        yield "hold"
    waits = [each.until for each in planned.plan.holds if each.train == name and each.advised]
    waits += [d.at for d in planned.plan.memory.departures if d.train == name and d.reason]
    if max(waits, default=-inf) > situation.now and not own:
        yield "release"
