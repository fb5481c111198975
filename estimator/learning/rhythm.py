"""Trains that are dispatched by the clock leave a terminal a headway apart, however they come."""

from collections.abc import Collection, Mapping, Sequence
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
    is_timetable: bool  # Its slots stay where they are when a train misses one.


def pulled(by_layover: float, by_clock: float, pull: float) -> float:
    return by_layover + pull * (by_clock - by_layover)


def find_rhythm(
    stays: Sequence[Stay],
    layovers_s: Mapping[int | None, float],
    advised: Collection[int | None],
    usual_s: float,
    least_s: float,
) -> Rhythm | None:
    """The one that would have foretold the last layovers best, if any beats the usual layover."""
    left_at = [stay.left_at for stay in stays]
    known = {n: layovers_s[stay.visit] for n, stay in enumerate(stays) if stay.visit in layovers_s}
    # A train that left as it was advised has used up a slot, and does not show where that was.
    own = [(n, at) for n, at in enumerate(left_at) if stays[n].visit not in advised]
    known = {n: stay_s for n, stay_s in known.items() if own and n > own[0][0]}
    if len(known) < _LEAST_TRAINS:
        return None
    headway_s = median(
        (later - earlier) / (m - n) for (n, earlier), (m, later) in pairwise(own[-_HEADWAYS - 1 :])
    )
    best, least_error_s = None, fmean(abs(each - usual_s) for each in known.values()) - _GAIN_S
    for count in _DEPARTURES_TO_GO_BY:
        slots = {
            n: _slot(n, [e for e in own if e[0] < n][-count:], headway_s)
            for n in (*known, len(stays))
        }
        for pull in _PULLS:
            errors_s = [
                abs(stay_s - max(least_s, pulled(usual_s, stay_s + slots[n] - left_at[n], pull)))
                for n, stay_s in known.items()
            ]
            if fmean(errors_s) < least_error_s:
                best = Rhythm(slots[len(stays)], headway_s, pull, median(errors_s), count > 1)
                least_error_s = fmean(errors_s)
    return best


def _slot(number: int, before: Sequence[tuple[int, float]], headway_s: float) -> float:
    """Of the train with that number, from some that left before it."""
    slots = [at + (number - n) * headway_s for n, at in before]
    soonest, latest = slots[-1] - 3 * headway_s / 4, slots[-1] + 3 * headway_s / 4
    # A slot may have stayed empty, or have had two trains.
    return median(slot + headway_s * ((slot < soonest) - (slot > latest)) for slot in slots)
