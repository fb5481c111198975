"""The line, cut at the places where the gaps between trains can change on purpose."""

from itertools import pairwise
from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from control.analysis.crowding import STOPS_PER_TRIP, Crowding
from control.forecast.courses import Forecast
from control.forecast.dynamics import Times, as_times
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


class Section(NamedTuple):
    """From one node to the next control point or the junction. Times are at that first node."""

    start: int
    entry_s: float  # The travel time to the first node.
    length_s: float  # From the first node to the last.
    is_control: bool  # A train can be held at the first node: a terminal, or the convergence.
    is_terminal: bool
    boardings: float  # For each second of headway, over all its platforms.
    crush: Crush | None
    aboard: float  # A train's passengers as it comes to the first node.
    aboard_onward: float  # And the most that it has in the section.
    headway_s: float
    least_gap_s: float  # Any closer, and a train queues somewhere in the section.
    gap_s: float  # From one train leaving the first node to the next doing so.
    served: float  # The boardings from the first node to the next terminal.
    tracks: int
    # The last train that no hold can affect here: when it seems to have left, to those who wait
    # on the platforms, and when the next could follow without catching it up.
    leader_at: float
    follow_at: float
    # At a terminal where trains can be held:
    clear_s: float = 0.0  # From one train leaving a track to the next being ready on it.
    hold_limit_s: float = 0.0  # What the usual layover leaves of the line's limit.
    is_doubted: bool = False  # Its times would differ, were all departure times trusted to be kept.


def passengers(layout: Layout, crowding: Crowding) -> tuple[Times, Times]:
    """For each node, λ and those aboard a train on its way there, for each second of headway.

    With no demand, λ is 1 on the trunk and ½ on a branch. A demand shares out the same total.
    """
    apart = np.repeat([*map(layout.headways_apart, layout.first)], [*map(len, layout.spans)])
    rates = np.fromiter(map(layout.is_platform, range(len(apart))), float) / apart
    if crowding.loads_per_hour and any((flows := crowding.flows(layout)).boardings):
        scale = rates.sum() / sum(flows.boardings)
        return scale * np.array(flows.boardings), scale * apart * np.array(flows.loads)
    shares = np.array(crowding.shares)
    if (known := shares > 0).any():
        rates[known] = shares[known] * rates[known].sum() / shares.sum()
    return rates, np.full(len(rates), float(STOPS_PER_TRIP))


class Sections:
    def __init__(self, situation: Situation, forecast: Forecast, headway_s: float) -> None:
        self._situation, self._dynamics, self._headway_s = situation, forecast.dynamics, headway_s
        layout, unserved = situation.layout, situation.picture.unserved
        self._controls = controls = _control_points(layout, unserved)
        self._rates, self._loads = passengers(layout, situation.crowding)
        self._rates[unserved] = 0.0
        self._uncontrolled = _before_control(layout, forecast, controls)
        self._left_at = left_at = as_times(situation.picture.left_at[0])
        for leaves_at in self._uncontrolled:
            passed = left_at[: len(leaves_at)]
            np.maximum(passed, leaves_at, out=passed)
        self._gap_s = forecast.dynamics.gap_s.copy()
        self._gap_s[[*filter(layout.is_terminal, controls)]] = -inf  # Until the layover is known.
        self._parts = [
            [self._section(*ends) for ends in pairwise([*starts, span.stop])]
            for span in layout.spans
            for starts in [[span.start, *(node for node in controls if node in span[1:])]]
        ]

    def trusting(self, trust: float) -> list[list[Section]]:
        """For each part, in running order, with that share of the usual layovers cut."""
        return [
            [self._laid_over(s, trust) if s.is_control and s.is_terminal else s for s in part]
            for part in self._parts
        ]

    def _section(self, start: int, stop: int) -> Section:
        layout, dynamics, headway_s = self._situation.layout, self._dynamics, self._headway_s
        rates, loads, gap_s = self._rates[start:stop], self._loads, self._gap_s[start:stop]
        along_s = dynamics.reach_s[start:stop] - dynamics.reach_s[start]
        seems_at = self._left_at[start:stop] - along_s
        weights = np.where(np.isfinite(seems_at), rates, 0.0)
        leader_at = -inf
        if (counts := weights > 0).any():
            leader_at = float(weights[counts] @ seems_at[counts] / weights.sum())
        return Section(
            start=start,
            entry_s=float(dynamics.travel_s[start]),
            length_s=float(along_s[-1]),
            is_control=start in self._controls,
            is_terminal=layout.is_terminal(start),
            boardings=float(rates.sum()),
            crush=self._crush(start, stop),
            aboard=float(loads[start]) * headway_s,
            aboard_onward=float(loads[start:stop].max()) * headway_s,
            headway_s=headway_s * layout.headways_apart(start),
            least_gap_s=float(gap_s.max()),
            gap_s=float(gap_s[0]),
            served=_served(layout, self._rates, start) if layout.is_terminal(start) else 0.0,
            tracks=self._situation.picture.rooms[start].tracks,
            leader_at=leader_at,
            follow_at=float((seems_at + gap_s).max()),
        )

    def _laid_over(self, section: Section, trust: float) -> Section:
        situation, terminal = self._situation, section.start
        layout, room = situation.layout, situation.picture.rooms[terminal]
        least_s = layout.segments[terminal].dwell_s + situation.picture.late_start_s
        spare_s = float(self._dynamics.dwell_s[terminal]) - least_s
        entry_s = section.entry_s - trust * spare_s
        # Only a departure time goes past the limit on holds.
        beyond_s = situation.longest_layover_s - layout.line.limits.max_terminal_hold_s
        unusable_s = (1 - trust) * (max(spare_s, 0.0) + beyond_s)
        clear_s = (entry_s if room.trains == 1 else least_s) + layout.separation_s[terminal]
        gap_s = clear_s / room.tracks
        return section._replace(
            entry_s=entry_s,
            least_gap_s=max(section.least_gap_s, gap_s),
            gap_s=gap_s,
            follow_at=max(section.follow_at, float(self._left_at[terminal]) + gap_s),
            clear_s=clear_s,
            hold_limit_s=max(situation.longest_layover_s - unusable_s, 0.0),
            is_doubted=max(unusable_s, (trust - 1) * spare_s) > _TRIFLE_S,
        )

    def _crush(self, start: int, stop: int) -> Crush | None:
        situation, loads, reach_s = self._situation, self._loads, self._dynamics.reach_s
        if stop == start + 1:
            return None
        node = start + int(loads[start + 1 : stop].argmax())  # Trains leave it at their fullest.
        if (full_s := situation.crowding.filling_s(node + 1)) == inf:
            return None
        apart = situation.layout.headways_apart(start)
        # A load that even gaps cannot carry is nothing that a hold could mend.
        full_s = max(full_s, self._headway_s * apart)
        past = (each.left_at for each in situation.picture.recent[node])
        coming = (float(each[node]) for each in self._uncontrolled if node < len(each))
        boarded_until = inf
        for time in sorted(filter(isfinite, (*past, *coming))):
            boarded_until = min(time, boarded_until + full_s)
        along_s, riders = float(reach_s[node] - reach_s[start]), float(loads[node + 1]) / apart
        return Crush(riders, full_s, boarded_until - along_s) if boarded_until < inf else None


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


def _control_points(layout: Layout, unserved: list[int]) -> list[int]:
    chosen = {*layout.last[1:]}
    for span in layout.spans:
        terminals = [n for n in layout.terminals if n in span and n not in unserved]
        chosen.update(terminals[:_TERMINALS_A_PART])
    return sorted(chosen)


def _before_control(layout: Layout, forecast: Forecast, controls: list[int]) -> list[Times]:
    """Each train's times up to its next control point, which no hold can change."""
    found = []
    for course in forecast.courses:
        ahead = (n for n in controls if n >= course.train.segment)
        own = (n for n in ahead if layout.part_of[n] in (TRUNK, course.branch))
        found.append(course.leaves_at[: next(own, None)])
    return found
