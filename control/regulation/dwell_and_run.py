"""Dwell and run advice (Schanzenbächer 2020, chapters 4 and 5).

    dwell = min((1 − γ)·x·h, X·g + Δr)        run = max(r_min, r_min + Δr − x·(h − h_low))

A long headway means more passengers and a longer dwell, which lengthens the headway again. The
run law gives that time back, so that the sum is constant and the line stable. With γ above 0 the
sum falls as the headway grows, and the headways even out.
"""

from dataclasses import dataclass
from math import isfinite
from statistics import pstdev

import numpy as np

from control.answers.wording import duration
from control.forecast.courses import Forecast
from control.situation import Situation
from schemas.layout import Layout, arrival, departure, has_demand

# The spread of the headways, as a share of the even one, at which γ goes on and off.
UNEVEN = 0.12
EVEN = 0.04

# For each train, its next platform, and its headway there at the nominal pace.
Headways = dict[str, tuple[int, float]]


@dataclass(frozen=True, slots=True)
class Pace:
    run_s: float
    dwell_s: float
    warning: str | None = None


def headways_s(situation: Situation, forecast: Forecast) -> Headways:
    layout, left_at = situation.layout, np.array(situation.picture.left_at[0])
    headways = {}
    for course in forecast.courses:
        train, platform = course.train, layout.next_platform(course.train.segment)
        if platform is not None and isfinite(left_at[platform]):
            ready_at = forecast.ready_at(course, platform)
            if platform == train.segment and (entered_at := train.entered_at) is not None:
                ready_at = entered_at + _nominal_s(layout, platform)
            headways[train.name] = platform, ready_at - float(left_at[platform])
        np.maximum(left_at, course.leaves_at, out=left_at)
    return headways


def is_uneven(situation: Situation, headways: Headways) -> bool:
    shares = [
        headway_s / situation.even_headway_s / situation.layout.headways_apart(platform)
        for platform, headway_s in headways.values()
    ]
    return len(shares) > 1 and pstdev(shares) > (EVEN if situation.memory.evening_out else UNEVEN)


def pace_at(layout: Layout, platform: int, nominal_headway_s: float, gamma: float) -> Pace | None:
    segment = layout.segments[platform]
    if not has_demand(segment):
        return None
    share, travel_s = segment.demand_share, _nominal_s(layout, platform)
    longest_dwell_s = travel_s - segment.run_s
    # The headway is between departures, so the dwell that γ saves shortens it too.
    headway_s = max(0.0, nominal_headway_s) / (1 + gamma * share)
    needed_s = max(share * headway_s, segment.dwell_s)
    warning = None
    if needed_s > longest_dwell_s + 0.5:
        warning = (
            f"a headway of {duration(headway_s)} at {segment.name or segment.node} is past the "
            f"{duration(longest_dwell_s / share)} that the run margin can make up for"
        )
    return Pace(
        run_s=max(segment.run_s, travel_s - needed_s),
        dwell_s=min(max((1 - gamma) * share * headway_s, segment.dwell_s), longest_dwell_s),
        warning=warning,
    )


def _nominal_s(layout: Layout, segment: int) -> float:
    return layout.nominal_s[arrival(segment)] + layout.nominal_s[departure(segment)]
