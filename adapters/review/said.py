"""What the advice would have said, beside the day as it ran."""

from bisect import bisect_right
from collections import defaultdict
from itertools import pairwise
from statistics import fmean

from adapters.review.day import Day
from adapters.review.shadow import HORIZONS_MIN, Shadow, run_shadow
from schemas.review import ForecastError, Said

# A train that is told the same thing again after this long is on its next lap.
_SAME_CALL_S = 600


def said(day: Day) -> Said:
    layout, shadow = day.layout, run_shadow(day.layout.line, day.events, _places(day))
    told_at: dict[tuple[str, str, str], list[float]] = defaultdict(list)
    for reading in shadow.readings:
        for each in reading.advice.trains:
            place = "terminal" if layout.is_terminal(layout.index[each.node]) else "aboard"
            if each.not_before:
                told_at[place, each.train, each.node].append(reading.time)
            if each.depart_at:
                told_at["timed", each.train, each.node].append(reading.time)
        for slot in reading.order.order[:1]:
            if slot.out_of_turn:
                told_at["order", slot.train, ""].append(reading.time)

    def count(kind: str) -> int:
        return sum(
            later - earlier > _SAME_CALL_S
            for (its_kind, *_), times in told_at.items()
            if its_kind == kind
            for earlier, later in zip([0.0, *times], times, strict=False)
        )

    horizons = sorted({each.horizon_min for each in shadow.misses}, key=HORIZONS_MIN.index)
    are_ok = [each.order.status == "ok" for each in shadow.readings]
    return Said(
        ok_share=round(shadow.share(are_ok), 3) if are_ok else 0.0,
        forecasts=[_error(shadow, each) for each in [*horizons, None] if horizons],
        departure_times=count("timed"),
        mean_move_s=_mean_move_s(day, shadow),
        terminal_holds=count("terminal"),
        holds_aboard=count("aboard"),
        order_changes=count("order"),
    )


def _places(day: Day) -> dict[tuple[str, float], int]:
    """Where each report was taken to be from, for ids that several nodes share."""
    return {
        (call.train, time): call.segment
        for journey in day.followed.journeys
        for call in journey
        for time in (call.arrived_at, call.left_at)
        if time
    }


def _error(shadow: Shadow, horizon_min: int | None) -> ForecastError:
    count, ours_s, theirs_s = shadow.errors_s(horizon_min)
    return ForecastError(
        up_to_min=horizon_min,
        forecasts=count,
        error_s=round(ours_s, 1),
        baseline_error_s=round(theirs_s, 1),
    )


def _mean_move_s(day: Day, shadow: Shadow) -> float | None:
    # By the id under which a train came to the terminal: it may leave under another.
    left_at = defaultdict(list)
    for journey in day.journeys:
        for before, call in pairwise(journey):
            if call.left_at and call.segment in day.layout.terminals:
                left_at[before.train, day.layout.segments[call.segment].node].append(call.left_at)
    moves_s: dict[tuple[str, float], float] = {}
    for reading in shadow.readings:
        for each in reading.advice.trains:
            times = sorted(left_at[each.train, each.node]) if each.firm else []
            if each.depart_at and (place := bisect_right(times, reading.time)) < len(times):
                move_s = abs(times[place] - each.depart_at.timestamp())
                moves_s.setdefault((each.train, times[place]), move_s)
    known_s = [each for each in moves_s.values() if each < day.layout.nominal.cycle_s / 2]
    return round(fmean(known_s)) if known_s else None
