"""When γ acts, and how strongly."""

import numpy as np

from control.regulation.dwell_and_run import Headways, on_the_trunk_s
from control.situation import Situation

# The spread of the headways, as a share of the even one, at which γ goes on and starts to fall.
UNEVEN = 0.12
EVEN = 0.04
FALLS_OVER_DEPARTURES = 15


def evening_from(situation: Situation, headways: Headways) -> int | None:
    """The count of trains from which γ falls, or None while it is off."""
    settings, started = situation.layout.line.regulation, situation.memory.evening_from
    if not (settings and settings.gamma) or len(headways) < 2:
        return None
    spread = np.std(on_the_trunk_s(situation.layout, headways)) / situation.even_headway_s
    if not gamma(situation, started):
        return situation.picture.passings if spread > UNEVEN else None
    is_kept_up = spread > EVEN and not settings.gamma_departures
    return situation.picture.passings if is_kept_up else started


def gamma(situation: Situation, started: int | None) -> float:
    settings = situation.layout.line.regulation
    if not settings or started is None:
        return 0.0
    departures = settings.gamma_departures or FALLS_OVER_DEPARTURES
    return settings.gamma * max(1 - (situation.picture.passings - started) / departures, 0.0)
