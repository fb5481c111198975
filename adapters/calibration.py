"""Fits a line's run and dwell times to recorded events."""

from collections.abc import Sequence
from statistics import median, quantiles

from estimator.estimator import Estimator
from estimator.learning.travel_times import Passage
from schemas.events import Event
from schemas.layout import Layout
from schemas.line import Line, Segment

LEAST_PASSAGES = 3
# What counts as waiting depends on the times, so the first fit is used to make a second.
ROUNDS = 2


def calibrate(line: Line, events: Sequence[Event]) -> tuple[Line, list[str]]:
    """The fitted line, and the nodes with too few passages, which keep their times."""
    for _ in range(ROUNDS):
        layout = Layout(line)
        fits = [_fit(*each) for each in zip(layout.segments, _passages(line, events), strict=True)]
        line = line.with_segments(fits)
    return line, [
        segment.node for segment, fit in zip(layout.segments, fits, strict=True) if not fit
    ]


def _passages(line: Line, events: Sequence[Event]) -> list[list[Passage]]:
    estimator = Estimator(Layout(line.on_event_clock()))
    # The estimator keeps only the last few, and may still correct those: so hold on to the objects.
    kept: list[dict[int, Passage]] = [{} for _ in estimator.model.times.windows]
    for event in events:
        estimator.observe(event, event.time.timestamp())
        for passages, window in zip(kept, estimator.model.times.windows, strict=True):
            if window:
                passages[id(window[-1])] = window[-1]
    return [list(passages.values()) for passages in kept]


def _fit(segment: Segment, passages: list[Passage]) -> dict[str, object]:
    def unhindered(half: int) -> list[float]:
        took = [(each.operated_s[half], each.free_s[half]) for each in passages]
        return [
            time for time, free in took if time is not None and free is not None and free > time - 1
        ]

    runs, dwells = unhindered(0), unhindered(1)
    if len(runs) < LEAST_PASSAGES:
        return {}
    run_s = median(runs)
    dwell_s = median(dwells) if len(dwells) >= LEAST_PASSAGES else segment.dwell_s
    stays = [each.operated_s[1] for each in passages if each.operated_s[1] is not None]
    if segment.terminal and len(stays) >= LEAST_PASSAGES:
        # The least turn-round: most stays are longer by their layover.
        dwell_s = quantiles(stays, n=10, method="inclusive")[0]
    if not segment.dwell_s:
        return {"run_s": max(round(run_s + dwell_s, 1), 1.0)}
    # A platform stays a platform, and a run has some length, even where a feed says otherwise.
    return {"run_s": max(round(run_s, 1), 1.0), "dwell_s": max(round(dwell_s, 1), 1.0)}
