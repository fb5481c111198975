"""Dwell and run advice (Schanzenbächer 2020, chapters 4 and 5).

    dwell = min((1 − γ)·x·h, X·g + Δr)        run = max(r_min, r_min + Δr − x·(h − h_low))

A long headway means more passengers and a longer dwell, which lengthens the headway again. The
run law gives that time back, so that the sum is constant and the line stable. With γ above 0 the
sum falls as the headway grows, and the headways even out. The run is a whole inter-station's.

The thesis's γ cuts every dwell, so each train leaves a share of its passengers behind, and the
lap changes whenever γ does. Here it acts on h less the mean headway, which evens out just as fast.
"""

from dataclasses import dataclass
from math import isfinite
from typing import NamedTuple

import numpy as np

from control.forecast.courses import Forecast
from control.forecast.dynamics import as_times
from control.situation import Situation
from schemas.layout import Layout, least_dwell_s

# Trains this much over the mean headway are ordinary. Were their dwell cut short for want of
# margin, those whom they leave behind would never get on.
_ORDINARY = 1.12
# A dwell that is short of passengers' need by less than this is not worth closing the doors for.
_TRIFLE_S = 0.5


class Headway(NamedTuple):
    """A train's, at its next platform."""

    platform: int
    nominal_s: float  # Were it to keep to the nominal pace.
    leader_left_at: float
    behind_s: float  # Until the next train leaves there.


Headways = dict[str, Headway]


@dataclass(frozen=True, slots=True)
class Pace:
    run_s: float  # Over the inter-station.
    dwell_s: float
    needed_s: float  # What passengers would take at the doors.

    @property
    def is_cut_short(self) -> bool:
        return self.dwell_s < self.needed_s - _TRIFLE_S


class Stop:
    """A platform with a demand x, and the inter-station that leads to it."""

    def __init__(
        self, layout: Layout, platform: int, share: float, mean_headway_s: float = 0.0
    ) -> None:
        """With no `mean_headway_s`, its laws are the thesis's own."""
        self.share, self._floor_s = share, layout.segments[platform].dwell_s
        _, self.least_run_s, self.margin_s = layout.inter_stations[platform]
        # The longest that the run law can make up for.
        self.stable_dwell_s = least_dwell_s(layout.segments[platform], share) + self.margin_s
        self.travel_s = self.least_run_s + self.stable_dwell_s
        self._mean_dwell_s = share * mean_headway_s
        self._longest_dwell_s = max(self.stable_dwell_s, _ORDINARY * self._mean_dwell_s)

    def pace(self, nominal_headway_s: float, gamma: float = 0.0) -> Pace:
        # The headway is between departures, so the dwell that γ saves shortens it too.
        headway_s = max(nominal_headway_s + gamma * self._mean_dwell_s, 0.0) / (
            1 + gamma * self.share
        )
        needed_s = max(self.share * headway_s, self._floor_s)
        run_s = min(
            max(self.least_run_s, self.travel_s - needed_s), self.least_run_s + self.margin_s
        )
        dwell_s = (1 - gamma) * self.share * headway_s + gamma * self._mean_dwell_s
        return Pace(run_s, self._bounded(dwell_s), needed_s)

    def standing(self, pace: Pace, gap_s: float, gamma: float) -> Pace:
        """For a train that has come in `gap_s` after the one before left."""
        served = (1 - gamma) * self.share
        needed_s = max(self.share / (1 - self.share) * gap_s, self._floor_s)
        dwell_s = (served * gap_s + gamma * self._mean_dwell_s) / (1 - served)
        return Pace(pace.run_s, self._bounded(dwell_s), needed_s)

    def shortfall_s(self, pace: Pace) -> float:
        """The margin that is lacking for the line to be stable at that pace; or 0."""
        lacking_s = pace.needed_s - self.stable_dwell_s
        return lacking_s if lacking_s > _TRIFLE_S else 0.0

    def _bounded(self, dwell_s: float) -> float:
        return min(max(dwell_s, self._floor_s), self._longest_dwell_s)


def headways(situation: Situation, forecast: Forecast) -> Headways:
    layout, left_at = situation.layout, as_times(situation.picture.left_at[0])
    found, reach_s = {}, forecast.dynamics.reach_s
    # The rearmost train is followed by the next to begin a lap.
    next_lap_at = min((c.leaves_at[layout.last[c.branch]] for c in forecast.courses), default=0.0)
    for place, course in enumerate(forecast.courses, 1):
        train, platform = course.train, layout.next_platform(course.train.segment)
        if platform is not None and isfinite(leader_left_at := float(left_at[platform])):
            ready_at = forecast.ready_at(course, platform)
            if train.set_off_at is not None and (share := situation.crowding.shares[platform]):
                ready_at = train.set_off_at + Stop(layout, platform, share).travel_s
            later = (each.leaves_at[platform] for each in forecast.courses[place:])
            next_at = next(filter(isfinite, later), next_lap_at + reach_s[platform])
            behind_s = next_at - course.leaves_at[platform]
            found[train.name] = Headway(
                platform, ready_at - leader_left_at, leader_left_at, float(behind_s)
            )
        np.maximum(left_at, course.leaves_at, out=left_at)
    return found


def on_the_trunk_s(layout: Layout, headways: Headways) -> list[float]:
    """A branch's count half."""
    return [each.nominal_s / layout.headways_apart(each.platform) for each in headways.values()]
