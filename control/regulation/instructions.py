"""What each train is told for its next stop."""

from typing import NamedTuple

from control.forecast.courses import Forecast
from control.plan import Hold, Plan
from control.planning import all_holds
from control.regulation.dwell_and_run import Pace, headways_s, pace_at
from control.situation import Situation


class Instruction(NamedTuple):
    train: str
    segment: int
    hold: Hold | None
    pace: Pace | None


def gamma(situation: Situation, plan: Plan) -> float:
    settings = situation.layout.line.regulation
    return settings.gamma if settings and plan.evening_out else 0.0


def instructions(situation: Situation, plan: Plan) -> list[Instruction]:
    layout = situation.layout
    holds = [] if plan.status == "stale" else all_holds(situation, plan.schedule)
    headways = {}
    if layout.line.regulation and plan.status == "ok":
        headways = headways_s(situation, Forecast(situation, holds))
    pending: dict[str, list[Hold]] = {}
    for each in holds:
        if each.until > situation.now:
            pending.setdefault(each.train, []).append(each)

    told = []
    for train in situation.picture.trains:
        platform = layout.next_platform(train.segment)
        reach = layout.last[layout.part_of[train.segment]] if platform is None else platform
        near = [
            each for each in pending.get(train.name, ()) if train.segment <= each.segment <= reach
        ]
        hold = min(near, key=lambda each: (each.segment, -each.until), default=None)
        segment = hold.segment if hold else platform
        if train.lost or segment is None:
            continue
        pace = None
        if train.name in headways and segment == platform:
            pace = pace_at(layout, *headways[train.name], gamma(situation, plan))
        told.append(Instruction(train.name, segment, hold, pace))
    return told
