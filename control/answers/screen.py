"""The answers that only a screen asks for: alarms, one train, the charts and the history."""

from collections import defaultdict
from collections.abc import Iterable

from control.analysis.steady_state import corners
from control.answers import trains
from control.answers.alarms import alarms as standing_alarms
from control.answers.history import TRACES_S
from control.answers.views import Views
from control.controller import ControlState
from schemas import console
from schemas.errors import NotFoundError, quote
from schemas.fields import moment
from schemas.layout import TRUNK


def alarms(views: Views, state: ControlState) -> list[console.Alarm]:
    return [
        console.Alarm(
            id=each.id,
            kind=each.kind,
            train=each.train,
            node=views.situation.layout.segments[each.segment].node,
            text=each.text,
            acknowledged=each.id in state.seen_alarms
            or (each.kind == "order" and each.train in state.acknowledged),
        )
        for each in standing_alarms(views.planned)
    ]


def train(views: Views, name: str) -> console.Train:
    layout, planned = views.situation.layout, views.planned
    position = next((each for each in views.trains() if each.train == name), None)
    if position is None:
        raise NotFoundError(f"no train {quote(name)} is on the line; GET …/trains lists them")
    courses = [each for each in trains.as_advised(planned).courses if each.name == name]
    return console.Train(
        position=position,
        advice=next((each for each in views.advice().trains if each.train == name), None),
        forecast=[
            console.Call(
                node=layout.segments[segment].node,
                leaves_at=moment(max(time, views.situation.now), layout.zone),
            )
            for course in courses
            for time, segment in trains.calls(planned, course)
            if layout.is_platform(segment) or layout.is_convergence(segment)
        ],
        actions=[*trains.actions(planned, name)],
    )


def history(views: Views, state: ControlState) -> console.History:
    layout, zone, past = views.situation.layout, views.situation.layout.zone, state.history
    is_live = layout.line.clock == "wall"
    given = {(r.node, r.depart_at) for r in state.replies if r.answer == "given"}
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
            console.Change(
                time=moment(each.time, zone),
                line_time=moment(at, zone)
                if (at := each.line_time or each.time * is_live)
                else None,
                by=each.by,
                what=each.what,
            )
            for each in past.changes
        ],
        departures=[
            console.Departure(
                train=each.train,
                node=(node := layout.segments[each.segment].node),
                depart_at=moment(each.advised_at, zone),
                left_at=moment(each.left_at, zone),
                followed=each.is_kept,
                given=(node, each.advised_at) in given,
            )
            for each in views.picture.starts
        ],
    )


def charts(views: Views, state: ControlState) -> console.Charts:
    situation = views.situation
    return console.Charts(
        as_of=views.as_of,
        past=_traces(sorted(state.history.departures), situation.now),
        forecast=_traces(_forecast(views), situation.now),
        phase_points=corners(situation.traffic),
    )


def _forecast(views: Views) -> Iterable[tuple[float, str, str]]:
    layout, forecast = views.situation.layout, trains.as_advised(views.planned)
    trunk = [each for each in layout.spans[TRUNK] if each not in views.picture.unserved]
    for course in forecast.courses:
        calls = trains.calls(views.planned, course)
        # Past the convergence, a train is drawn running freely.
        passes_at = float(course.leaves_at[layout.last[course.branch]])
        calls += [(passes_at + float(forecast.dynamics.reach_s[n]), n) for n in trunk]
        yield from ((time, course.name, layout.segments[n].node) for time, n in calls)


def _traces(departures: Iterable[tuple[float, str, str]], now: float) -> list[console.Trace]:
    by_train = defaultdict(list)
    for time, name, node in departures:
        if abs(time - now) <= TRACES_S:
            by_train[name].append((node, round(time - now, 1)))
    return [
        console.Trace(train=name, nodes=[n for n, _ in calls], offsets_s=[s for _, s in calls])
        for name, calls in by_train.items()
    ]
