"""What each train is told for its next stop."""

from typing import NamedTuple

from control.plan import Departure, Hold
from control.planning import Planned
from control.regulation.dwell_and_run import Pace, pace_at


class Instruction(NamedTuple):
    train: str
    segment: int
    hold: Hold | None
    pace: Pace | None
    departure: Departure | None


def gamma(planned: Planned) -> float:
    settings = planned.situation.layout.line.regulation
    return settings.gamma if settings and planned.plan.memory.evening_out else 0.0


def instructions(planned: Planned) -> list[Instruction]:
    layout, holds = planned.situation.layout, {hold.train: hold for hold in planned.plan.holds}
    departures, told = {each.train: each for each in planned.plan.memory.departures}, []
    for train in planned.situation.picture.trains:
        platform, hold = layout.next_platform(train.segment), holds.get(train.name)
        departure = departures.get(train.name)
        segment = hold.segment if hold else departure.segment if departure else platform
        if train.lost or segment is None:
            continue
        pace = None
        if train.name in planned.headways_s and segment == platform:
            pace = pace_at(layout, *planned.headways_s[train.name], gamma(planned))
        if departure and departure.segment != segment:
            departure = None
        told.append(Instruction(train.name, segment, hold, pace, departure))
    return told
