"""The answers that feed a screen's charts."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from control.analysis.steady_state import corners
from control.answers.history import TRACES_S, History
from control.answers.views import Views
from control.forecast.courses import Forecast
from control.plan import Hold
from schemas import console
from schemas.fields import moment
from schemas.layout import TRUNK


def history(views: Views, past: History) -> console.History:
    layout, zone = views.situation.layout, views.situation.layout.zone
    return console.History(
        sums=[
            console.Sums(time=moment(time, zone), cycle_s=round(t, 1), imbalance_s=round(dt, 1))
            for time, t, dt in past.sums
        ],
        passings=[
            console.Passing(
                time=moment(each.time, zone),
                train=each.train,
                branch=each.branch,
                advised=each.advised,
                followed=each.advised == each.train if each.advised else None,
                reason=each.reason,
            )
            for each in past.passings
        ],
        changes=[
            console.Change(time=moment(t, zone), by=by, what=what) for t, by, what in past.changes
        ],
        departures=[
            console.Departure(
                train=each.train,
                node=layout.segments[each.segment].node,
                depart_at=moment(each.advised_at, zone),
                left_at=moment(each.left_at, zone),
                followed=each.is_kept,
            )
            for each in views.picture.starts
        ],
    )


def charts(views: Views, past: History) -> console.Charts:
    situation = views.situation
    return console.Charts(
        as_of=views.as_of,
        past=_traces(sorted(past.departures), situation.now),
        forecast=_traces(_forecast(views), situation.now),
        phase_points=corners(situation.traffic),
    )


def _forecast(views: Views) -> Iterable[tuple[float, str, str]]:
    situation, layout = views.situation, views.situation.layout
    turns = [Hold(t.train, layout.last[t.branch], t.expected_at, "") for t in views.plan.order]
    forecast = Forecast(situation, [*views.planned.intended, *turns])
    for course in forecast.courses:
        way = np.flatnonzero(np.isfinite(course.leaves_at))
        calls = [(float(course.leaves_at[each]), int(each)) for each in way]
        # Past the convergence, a train is drawn running freely.
        calls += [
            (calls[-1][0] + float(forecast.dynamics.reach_s[n]), n) for n in layout.spans[TRUNK]
        ]
        served = (call for call in calls if call[1] not in situation.picture.unserved)
        yield from ((time, course.name, layout.segments[n].node) for time, n in served)


def _traces(departures: Iterable[tuple[float, str, str]], now: float) -> list[console.Trace]:
    by_train = defaultdict(list)
    for time, train, node in departures:
        if abs(time - now) <= TRACES_S:
            by_train[train].append((node, round(time - now, 1)))
    return [
        console.Trace(train=train, nodes=[n for n, _ in calls], offsets_s=[s for _, s in calls])
        for train, calls in by_train.items()
    ]
