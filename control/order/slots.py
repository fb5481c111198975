"""The passing order with its times: what will probably happen, however well advice is followed."""

from collections.abc import Iterable, Sequence
from math import inf
from statistics import fmean

from control.forecast.courses import Course
from control.order.merge import Choice, Ordering
from control.plan import Hold, Slot
from schemas.layout import BRANCHES


def slots(
    ordering: Ordering, choices: Sequence[Choice], intended: Iterable[Hold], given: Iterable[Hold]
) -> tuple[Slot, ...]:
    situation, courses = ordering.situation, [choice.course for choice in choices]
    layout, order_weight = situation.layout, situation.picture.order_weight
    held_until = {h.train: h.until for h in intended if layout.is_convergence(h.segment)}
    not_before = {h.train: h.until for h in given if layout.is_convergence(h.segment)}

    def were_it_first_at(course: Course) -> float:
        unheld_at = float(course.leaves_at[layout.last[course.branch]])
        return max(unheld_at + ordering.held_s(course, unheld_at), situation.known_until)

    likely_at = {course: were_it_first_at(course) for course in courses}

    def passing_times(in_order: list[Course]) -> dict[Course, float]:
        dynamics, times = ordering.forecast.dynamics, {}
        passed_at, draws_up_at = -inf, {1: -inf, 2: -inf}
        for course in in_order:
            branch = course.branch
            passed_at = max(
                likely_at[course],
                ordering.forecast.trunk_clear_at,
                passed_at + dynamics.turn_gap_s[branch],
                draws_up_at[branch],
            )
            held_s = max(held_until.get(course.name, -inf) - passed_at, 0.0)
            passed_at += situation.picture.hold_weight * held_s
            times[course] = passed_at
            draws_up_at[branch] = passed_at + float(dynamics.gap_s[layout.last[branch]])
        return times

    as_they_come = sorted(courses, key=likely_at.__getitem__)
    followed, ignored = passing_times(courses), passing_times(as_they_come)
    probable = [ignored[c] + order_weight * (followed[c] - ignored[c]) for c in courses]
    order, earliest = [], situation.now
    # The times never contradict the advice that they stand beside.
    for choice, expected_at in zip(choices, _ascending(probable), strict=True):
        course, until = choice.course, not_before.get(choice.course.name)
        earliest = max(expected_at, earliest, until or -inf)
        branch = BRANCHES[course.branch - 1]
        order.append(Slot(course.name, branch, earliest, until, choice.is_double))
    return tuple(order)


def _ascending(times: list[float]) -> list[float]:
    """The nearest times that are in order: those that are not get their mean."""
    pools: list[list[float]] = []
    for time in times:
        pools.append([time])
        while len(pools) > 1 and fmean(pools[-2]) > fmean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    return [fmean(pool) for pool in pools for _ in pool]
