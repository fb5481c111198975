"""Tells a train that has stalled at the convergence from one that waits there for its turn."""

from control.forecast.courses import Course, Forecast
from control.order.merge import LEAST_PATIENCE_S
from control.plan import MissedTurn
from control.situation import Situation

# A trunk that takes this much longer than usual to clear is blocked, and keeps every train.
_BLOCKED_S = 60.0


def missed_turn(situation: Situation, forecast: Forecast) -> MissedTurn | None:
    """It stands until the train moves, or something else may be what keeps it."""
    before = situation.memory.missed_turn
    free = [c for c in forecast.courses if c.drawn_up and not _is_kept(situation, forecast, c)]
    if before and any(before.is_of(each.train) for each in free):
        return before
    for course in free:
        if (unused_s := forecast.unused_s(course)) >= LEAST_PATIENCE_S:
            return MissedTurn(course.name, situation.known_until - unused_s)
    return None


def _is_kept(situation: Situation, forecast: Forecast, course: Course) -> bool:
    overrides, last = situation.overrides, situation.picture.last_passing
    if overrides.closed == course.branch or overrides.pinned not in (None, course.name):
        return True
    if any(hold.train == course.name for hold in overrides.holds):
        return True
    usual_s = forecast.dynamics.turn_gap_s[course.branch]
    return last is not None and forecast.trunk_clear_at > last.time + usual_s + _BLOCKED_S
