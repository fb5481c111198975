"""What each train is told for its next stop."""

from statistics import fmean
from typing import NamedTuple

from control.plan import Departure, Hold
from control.planning import Planned
from control.regulation.dwell_and_run import Headway, Pace, Stop, on_the_trunk_s
from control.regulation.gamma import gamma
from control.situation import Situation
from estimator.picture import Sighting
from schemas.layout import arrival

# The doors close on people only if the next train comes within this many mean headways.
_CLOSE_BEHIND = 1.1


class Paced(NamedTuple):
    stop: Stop
    pace: Pace
    last_run_s: float  # Over the platform's own segment.
    closes_doors: bool


class Instruction(NamedTuple):
    train: str
    segment: int
    hold: Hold | None
    paced: Paced | None
    departure: Departure | None


def gamma_now(planned: Planned) -> float:
    return gamma(planned.situation, planned.plan.memory.evening_from)


def instructions(planned: Planned) -> list[Instruction]:
    layout, holds = planned.situation.layout, {hold.train: hold for hold in planned.plan.holds}
    departures, told = {each.train: each for each in planned.plan.memory.departures}, []
    mean_s = fmean(on_the_trunk_s(layout, planned.headways) or [0.0])
    acting = gamma_now(planned)
    for train in planned.situation.picture.trains:
        platform, hold = layout.next_platform(train.segment), holds.get(train.name)
        departure = departures.get(train.name)
        segment = hold.segment if hold else departure.segment if departure else platform
        if train.lost or segment is None:
            continue
        paced = None
        if (headway := planned.headways.get(train.name)) and segment == platform:
            paced = _paced(planned.situation, train, headway, mean_s, acting)
        if departure and departure.segment != segment:
            departure = None
        told.append(Instruction(train.name, segment, hold, paced, departure))
    return told


def _paced(
    situation: Situation, train: Sighting, headway: Headway, mean_s: float, gamma: float
) -> Paced | None:
    layout, platform = situation.layout, headway.platform
    if not (share := situation.crowding.shares[platform]):
        return None
    own_mean_s = mean_s * layout.headways_apart(platform)
    stop = Stop(layout, platform, share, own_mean_s)
    pace = stop.pace(headway.nominal_s, gamma)
    if train.point == arrival(platform):
        pace = stop.standing(pace, train.time - headway.leader_left_at, gamma)
    least_s = layout.segments[platform].run_s
    last_run_s = layout.runs_s(platform, pace.run_s)[platform]
    if train.segment == platform and train.entered_at and train.set_off_at:
        last_run_s = max(min(train.set_off_at + pace.run_s - train.entered_at, last_run_s), least_s)
    is_followed = headway.behind_s <= _CLOSE_BEHIND * own_mean_s
    return Paced(stop, pace, last_run_s, closes_doors=pace.is_cut_short and is_followed)
