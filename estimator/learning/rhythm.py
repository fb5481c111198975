"""Trains that are dispatched by the clock leave a terminal a headway apart, however they come."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median

from estimator.learning.stays import Stay

_LEAST_TRAINS = 4
_HEADWAYS = 7
_PULLS = (0.25, 0.5, 0.75, 1.0)
# A headway counts from the last departure. A timetable does not move with one that is out of step.
_DEPARTURES_TO_GO_BY = (1, 3)
# A rhythm has to be better than the layover alone by this much, for each train.
_GAIN_S = 1.0


@dataclass(frozen=True, slots=True)
class Rhythm:
    next_at: float
    headway_s: float
    pull: float  # From 0, where the layover says when a train leaves, to 1, where the clock does.
    spread_s: float


def pulled(by_layover: float, by_clock: float, pull: float) -> float:
    return by_layover + pull * (by_clock - by_layover)


def find_rhythm(
    stays: Sequence[Stay], layovers_s: Mapping[int | None, float], usual_s: float, least_s: float
) -> Rhythm | None:
    """The one that would have foretold the last layovers best, if any beats the usual layover."""
    left_at = [stay.left_at for stay in stays]
    known = {n: layovers_s[stay.visit] for n, stay in enumerate(stays) if stay.visit in layovers_s}
    known.pop(0, None)
    if len(known) < _LEAST_TRAINS:
        return None
    headway_s = median(later - earlier for earlier, later in pairwise(left_at[-_HEADWAYS - 1 :]))
    best, least_error_s = None, fmean(abs(each - usual_s) for each in known.values()) - _GAIN_S
    for count in _DEPARTURES_TO_GO_BY:
        slots = {n: _next_slot(left_at[:n][-count:], headway_s) for n in (*known, len(stays))}
        for pull in _PULLS:
            errors_s = [
                abs(stay_s - max(least_s, pulled(usual_s, stay_s + slots[n] - left_at[n], pull)))
                for n, stay_s in known.items()
            ]
            if fmean(errors_s) < least_error_s:
                best = Rhythm(slots[len(stays)], headway_s, pull, median(errors_s))
                least_error_s = fmean(errors_s)
    return best


def _next_slot(left_at: Sequence[float], headway_s: float) -> float:
    soonest, latest = left_at[-1] + headway_s / 4, left_at[-1] + 7 * headway_s / 4
    slots = (at + n * headway_s for n, at in enumerate(reversed(left_at), 1))
    # A slot may have stayed empty, or have had two trains.
    return median(slot + headway_s * ((slot < soonest) - (slot > latest)) for slot in slots)
