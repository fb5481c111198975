"""What each train is told for its next stop."""

from typing import NamedTuple

from control.plan import Hold
from control.planning import Planned
from control.regulation.dwell_and_run import Pace, pace_at


class Instruction(NamedTuple):
    train: str
    segment: int
    hold: Hold | None
    pace: Pace | None


def gamma(planned: Planned) -> float:
    settings = planned.situation.layout.line.regulation
    return settings.gamma if settings and planned.plan.memory.evening_out else 0.0


def instructions(planned: Planned) -> list[Instruction]:
    layout, holds = planned.situation.layout, {hold.train: hold for hold in planned.plan.holds}
    told = []
    for train in planned.situation.picture.trains:
        platform, hold = layout.next_platform(train.segment), holds.get(train.name)
        segment = hold.segment if hold else platform
        if train.lost or segment is None:
            continue
        pace = None
        if train.name in planned.headways_s and segment == platform:
            pace = pace_at(layout, *planned.headways_s[train.name], gamma(planned))
        told.append(Instruction(train.name, segment, hold, pace))
    return told
