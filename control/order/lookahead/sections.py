"""The line, cut at the places where the gaps between trains can change on purpose."""

from dataclasses import dataclass
from itertools import pairwise
from math import inf

import numpy as np

from control.forecast.courses import Forecast
from control.forecast.dynamics import Times
from control.situation import Situation
from schemas.layout import TRUNK, Layout, has_demand

# More would make the search slow, on a line that marks every station as one.
_TERMINALS_A_PART = 2


@dataclass(frozen=True, slots=True)
class Section:
    """From one node to the next control point or the junction. Times are at that first node."""

    start: int
    entry_s: float  # The travel time to the first node.
    length_s: float  # From the first node to the last.
    is_control: bool  # A train can be held at the first node: a terminal, or the convergence.
    is_terminal: bool
    hold_limit_s: float  # At a terminal: what the usual layover leaves of the line's limit.
    boardings: float  # For each second of headway, over all its platforms.
    headway_s: float
    least_gap_s: float  # Any closer, and a train queues somewhere in the section.
    gap_s: float  # From one train leaving the first node to the next being ready there.
    # The last train that no hold can affect here: when it seems to have left, to those who wait
    # on the platforms, and when the next could follow without catching it up.
    leader_at: float
    follow_at: float


def boardings(layout: Layout) -> Times:
    """λ for each node: 1 on the trunk and ½ on a branch, or in proportion to the line's demand."""
    shares = np.array([each.demand_share if has_demand(each) else 0.0 for each in layout.segments])
    plain = np.array(
        [
            layout.is_platform(segment) * (1.0 if part == TRUNK else 0.5)
            for segment, part in enumerate(layout.part_of)
        ]
    )
    known = shares > 0
    if known.any():
        plain[known] = shares[known] * plain[known].sum() / shares.sum()
    return plain


def sections(situation: Situation, forecast: Forecast, headway_s: float) -> list[list[Section]]:
    """For each part, in running order."""
    layout, dynamics, unserved = situation.layout, forecast.dynamics, situation.picture.unserved
    rates, is_control = boardings(layout), _control_points(layout, unserved)
    rates[unserved] = 0.0
    left_at = _left_by_uncontrolled_trains(situation, forecast, is_control)
    gap_s, layovers_s = dynamics.gap_s, dynamics.dwell_s - dynamics.least_dwell_s

    def section(start: int, stop: int) -> Section:
        along_s = dynamics.reach_s[start:stop] - dynamics.reach_s[start]
        seems_at = left_at[start:stop] - along_s
        weights = np.where(np.isfinite(seems_at), rates[start:stop], 0.0)
        leader_at = -inf
        if weights.any():
            leader_at = float(weights[weights > 0] @ seems_at[weights > 0] / weights.sum())
        return Section(
            start=start,
            entry_s=float(dynamics.travel_s[start]),
            length_s=float(along_s[-1]),
            is_control=is_control[start],
            is_terminal=layout.segments[start].terminal,
            hold_limit_s=max(
                layout.line.limits.max_terminal_hold_s - float(layovers_s[start]), 0.0
            ),
            boardings=float(rates[start:stop].sum()),
            headway_s=headway_s * layout.headways_apart(start),
            least_gap_s=float(gap_s[start:stop].max()),
            gap_s=float(gap_s[start]),
            leader_at=leader_at,
            follow_at=float((seems_at + gap_s[start:stop]).max()),
        )

    return [
        [section(*ends) for ends in pairwise([*starts, span.stop])]
        for span in layout.spans
        for starts in [[node for node in span if node == span.start or is_control[node]]]
    ]


def _control_points(layout: Layout, unserved: list[int]) -> list[bool]:
    chosen = {*layout.last[1:]}
    for span in layout.spans:
        terminals = [n for n in span if layout.segments[n].terminal and n not in unserved]
        chosen.update(terminals[:_TERMINALS_A_PART])
    return [each in chosen for each in range(len(layout.segments))]


def _left_by_uncontrolled_trains(
    situation: Situation, forecast: Forecast, is_control: list[bool]
) -> Times:
    layout, left_at = situation.layout, np.array(situation.picture.left_at[0])
    for course in forecast.courses:
        start = course.train.segment
        if layout.part_of[start] == TRUNK and not any(is_control[start : layout.spans[TRUNK].stop]):
            start = layout.first[course.branch]
        stop = is_control.index(True, start)
        np.maximum(left_at[:stop], course.leaves_at[:stop], out=left_at[:stop])
    return left_at
