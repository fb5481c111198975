"""The line, cut at the places where the gaps between trains can change on purpose."""

from dataclasses import dataclass
from itertools import pairwise
from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from control.analysis.crowding import STOPS_PER_TRIP, Crowding
from control.forecast.courses import Forecast
from control.forecast.dynamics import Times
from control.situation import Situation
from schemas.layout import BRANCHES, TRUNK, Layout

# More would make the search slow, on a line that marks every station as one.
_TERMINALS_A_PART = 2
_TRIFLE_S = 5.0


class Crush(NamedTuple):
    """The passengers who ride over a section's fullest stretch, where trains can fill up."""

    riders: float  # For each second of headway.
    full_s: float  # A train has room for those who have come in this time.
    boarded_until: float  # All who came by then have a place. Those who came later still wait.


@dataclass(frozen=True, slots=True)
class Section:
    """From one node to the next control point or the junction. Times are at that first node."""

    start: int
    entry_s: float  # The travel time to the first node.
    length_s: float  # From the first node to the last.
    is_control: bool  # A train can be held at the first node: a terminal, or the convergence.
    is_terminal: bool
    is_doubted: bool  # Its times would differ, were all departure times trusted to be kept.
    hold_limit_s: float  # At a terminal: what the usual layover leaves of the line's limit.
    boardings: float  # For each second of headway, over all its platforms.
    crush: Crush | None
    aboard: float  # A train's passengers as it comes to the first node.
    aboard_onward: float  # And the most that it has in the section.
    headway_s: float
    least_gap_s: float  # Any closer, and a train queues somewhere in the section.
    gap_s: float  # From one train leaving the first node to the next doing so.
    served: float  # The boardings from the first node to the next terminal.
    tracks: int
    clear_s: float  # At a terminal: from one train leaving a track to the next being ready on it.
    # The last train that no hold can affect here: when it seems to have left, to those who wait
    # on the platforms, and when the next could follow without catching it up.
    leader_at: float
    follow_at: float


def passengers(layout: Layout, crowding: Crowding) -> tuple[Times, Times]:
    """For each node, λ and those aboard a train on its way there, for each second of headway.

    With no demand, λ is 1 on the trunk and ½ on a branch. A demand shares out the same total.
    """
    nodes = range(len(layout.segments))
    apart = np.array([*map(layout.headways_apart, nodes)])
    rates = np.array([*map(layout.is_platform, nodes)]) / apart
    if crowding.loads_per_hour and any((flows := crowding.flows(layout)).boardings):
        scale = rates.sum() / sum(flows.boardings)
        return scale * np.array(flows.boardings), scale * apart * np.array(flows.loads)
    shares = np.array(crowding.shares)
    if (known := shares > 0).any():
        rates[known] = shares[known] * rates[known].sum() / shares.sum()
    return rates, np.full(len(rates), float(STOPS_PER_TRIP))


def sections(
    situation: Situation, forecast: Forecast, headway_s: float, trust: float
) -> list[list[Section]]:
    """For each part, in running order. `trust` is the share of the usual layovers that is cut."""
    layout, dynamics, unserved = situation.layout, forecast.dynamics, situation.picture.unserved
    is_control = _control_points(layout, unserved)
    rates, loads = passengers(layout, situation.crowding)
    rates[unserved] = 0.0
    uncontrolled = _before_control(layout, forecast, is_control)
    left_at = np.array(situation.picture.left_at[0])
    for leaves_at in uncontrolled:
        np.maximum(left_at[: len(leaves_at)], leaves_at, out=left_at[: len(leaves_at)])
    entry_s, gap_s = dynamics.travel_s.copy(), dynamics.gap_s.copy()
    # By terminal: what the layovers that are taken to stay leave of the limit, and `clear_s`.
    limits_s, clear_s, doubted = {}, {}, set()
    for terminal in filter(is_control.__getitem__, layout.terminals):
        least_s = layout.segments[terminal].dwell_s + situation.picture.late_start_s
        spare_s = float(dynamics.dwell_s[terminal]) - least_s
        room = situation.picture.rooms[terminal]
        entry_s[terminal] -= trust * spare_s
        # Only a departure time goes past the limit on holds.
        beyond_s = situation.longest_layover_s - layout.line.limits.max_terminal_hold_s
        unusable_s = (1 - trust) * (max(spare_s, 0.0) + beyond_s)
        limits_s[terminal] = max(situation.longest_layover_s - unusable_s, 0.0)
        if max(unusable_s, (trust - 1) * spare_s) > _TRIFLE_S:
            doubted.add(terminal)
        blocks_s = entry_s[terminal] if room.trains == 1 else least_s
        clear_s[terminal] = float(blocks_s + layout.separation_s[terminal])
        gap_s[terminal] = clear_s[terminal] / room.tracks

    def crush(start: int, stop: int) -> Crush | None:
        if stop == start + 1:
            return None
        node = start + int(loads[start + 1 : stop].argmax())  # Trains leave it at their fullest.
        if (full_s := situation.crowding.filling_s(node + 1)) == inf:
            return None
        # A load that even gaps cannot carry is nothing that a hold could mend.
        full_s = max(full_s, headway_s * layout.headways_apart(start))
        past = (each.left_at for each in situation.picture.recent[node])
        coming = (float(each[node]) for each in uncontrolled if node < len(each))
        boarded_until = inf
        for time in sorted(filter(isfinite, (*past, *coming))):
            boarded_until = min(time, boarded_until + full_s)
        along_s = float(dynamics.reach_s[node] - dynamics.reach_s[start])
        riders = float(loads[node + 1]) / layout.headways_apart(start)
        return Crush(riders, full_s, boarded_until - along_s) if boarded_until < inf else None

    def section(start: int, stop: int) -> Section:
        along_s = dynamics.reach_s[start:stop] - dynamics.reach_s[start]
        seems_at = left_at[start:stop] - along_s
        weights = np.where(np.isfinite(seems_at), rates[start:stop], 0.0)
        leader_at = -inf
        if weights.any():
            leader_at = float(weights[weights > 0] @ seems_at[weights > 0] / weights.sum())
        return Section(
            start=start,
            entry_s=float(entry_s[start]),
            length_s=float(along_s[-1]),
            is_control=is_control[start],
            is_terminal=layout.segments[start].terminal,
            is_doubted=start in doubted,
            hold_limit_s=limits_s.get(start, 0.0),
            boardings=float(rates[start:stop].sum()),
            crush=crush(start, stop),
            aboard=float(loads[start]) * headway_s,
            aboard_onward=float(loads[start:stop].max()) * headway_s,
            headway_s=headway_s * layout.headways_apart(start),
            least_gap_s=float(gap_s[start:stop].max()),
            gap_s=float(gap_s[start]),
            served=_served(layout, rates, start) if layout.segments[start].terminal else 0.0,
            tracks=situation.picture.rooms[start].tracks,
            clear_s=clear_s.get(start, 0.0),
            leader_at=leader_at,
            follow_at=float((seems_at + gap_s[start:stop]).max()),
        )

    return [
        [section(*ends) for ends in pairwise([*starts, span.stop])]
        for span in layout.spans
        for starts in [[node for node in span if node == span.start or is_control[node]]]
    ]


def _served(layout: Layout, rates: Times, terminal: int) -> float:
    """The boardings that a departure time governs: all the way to the next terminal."""

    def to_terminal(start: int, part: int) -> float:
        stops = (each for each in layout.terminals if start <= each <= layout.last[part])
        return float(rates[start : next(stops, layout.spans[part].stop)].sum())

    part = layout.part_of[terminal]
    served = float(rates[terminal]) + to_terminal(terminal + 1, part)
    if any(terminal < each <= layout.last[part] for each in layout.terminals):
        return served
    if part in layout.lap_ends:
        return served + to_terminal(0, TRUNK)
    return served + sum(to_terminal(layout.first[branch], branch) for branch in BRANCHES) / 2


def _control_points(layout: Layout, unserved: list[int]) -> list[bool]:
    chosen = {*layout.last[1:]}
    for span in layout.spans:
        terminals = [n for n in span if layout.segments[n].terminal and n not in unserved]
        chosen.update(terminals[:_TERMINALS_A_PART])
    return [each in chosen for each in range(len(layout.segments))]


def _before_control(layout: Layout, forecast: Forecast, is_control: list[bool]) -> list[Times]:
    """Each train's times up to its next control point, which no hold can change."""
    found, count = [], len(layout.segments)
    for course in forecast.courses:
        way = range(course.train.segment, count)
        own = (n for n in way if layout.part_of[n] in (TRUNK, course.branch))
        found.append(course.leaves_at[: next(filter(is_control.__getitem__, own), count)])
    return found
