"""Fits a line's run and dwell times, and its limits, to recorded events."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median, quantiles
from typing import NamedTuple

from adapters.calls import Call, follow
from schemas.events import Event
from schemas.layout import TRUNK, Layout
from schemas.line import Limits, Line, Segment

LEAST_PASSAGES = 3
# What counts as waiting depends on the times, so the first fit is used to make a second.
ROUNDS = 2


class Calibrated(NamedTuple):
    line: Line
    unfitted: list[str]  # The nodes with too few passages, which keep their times.
    headway_s: float | None  # The trunk's usual one.


def calibrate(line: Line, events: Sequence[Event]) -> Calibrated:
    """A limit that the line file has in so many words stays."""
    layout = Layout(line)
    for _ in range(ROUNDS):
        calls = follow(line, events).by_segment()
        fits = [_fit(*each) for each in zip(Layout(line).segments, calls, strict=True)]
        line = Layout(line).line_with(fits)
    gaps_s = [
        later.time - earlier.time
        for segment in layout.spans[TRUNK]
        for earlier, later in pairwise(calls[segment])
    ]
    headway_s = median(gaps_s) if len(gaps_s) >= LEAST_PASSAGES else None
    if headway_s:
        limits = Limits.for_headway(headway_s).model_dump() | line.limits.model_dump()
        line = line.with_segments([{}] * len(fits), limits=limits)
    unfitted = [segment.node for segment, fit in zip(layout.segments, fits, strict=True) if not fit]
    return Calibrated(line, unfitted, headway_s)


def limits_note(line: Line, headway_s: float | None) -> str:
    limits = line.limits
    if not headway_s:
        return "Too few trains to tell the headway, so the limits on holds are left as they were."
    if not line.branches:
        return (
            f"The usual headway is {headway_s:.0f} s. A train may be held for "
            f"{limits.max_terminal_hold_s:g} s at a terminal (limits)."
        )
    return (
        f"The trunk's usual headway is {headway_s:.0f} s. A train may be held for "
        f"{limits.max_terminal_hold_s:g} s at a terminal, and {limits.max_convergence_hold_s:g} s "
        "at the convergence (limits)."
    )


def _fit(segment: Segment, calls: list[Call]) -> dict[str, object]:
    runs = [each.run_s for each in calls if each.run_s is not None and not each.waited[0]]
    dwells = [each.dwell_s for each in calls if each.dwell_s is not None and not each.waited[1]]
    if len(runs) < LEAST_PASSAGES:
        return {}
    run_s = median(runs)
    dwell_s = median(dwells) if len(dwells) >= LEAST_PASSAGES else segment.dwell_s
    stays = [each.dwell_s for each in calls if each.dwell_s is not None]
    if segment.terminal and len(stays) >= LEAST_PASSAGES:
        # The least turn-round: most stays are longer by their layover.
        dwell_s = quantiles(stays, n=10, method="inclusive")[0]
    if not segment.dwell_s:
        return {"run_s": max(round(run_s + dwell_s, 1), 1.0)}
    # A platform stays a platform, and a run has some length, even where a feed says otherwise.
    return {"run_s": max(round(run_s, 1), 1.0), "dwell_s": max(round(dwell_s, 1), 1.0)}
