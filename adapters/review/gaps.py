"""The longest waits of a day, and where each began."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from adapters.calls import Call
from adapters.review.day import Day
from adapters.review.waits import LONGEST_HEADWAY_S
from control.answers.wording import duration
from schemas.fields import moment
from schemas.layout import TRUNK, Layout
from schemas.review import Gap

MOST_GAPS = 5
# A gap is a headway this much over the usual one, as a share of the trunk's.
LEAST_EXCESS = 0.5
# It began where it grew most, since it was last under this share of its worst.
_ONSET = 0.2
# A feed that is silent for longer may have failed.
LULL_S = 120
_NEIGHBOURS = 6


class _Step(NamedTuple):
    """One train's departure from one platform, and the headway that it closed."""

    call: Call
    headway_s: float
    usual_s: float

    @property
    def excess_s(self) -> float:
        return self.headway_s - self.usual_s


def worst_gaps(day: Day) -> list[Gap]:
    """By the waiting that each added, along all of the train's way."""
    layout, (start, end), found = day.layout, day.hours, []
    for journey in day.journeys:
        steps = [*_steps(day, journey)]
        for is_gap, group in groupby(enumerate(steps), lambda each: _is_gap(layout, each[1])):
            places = [place for place, step in group if start < step.call.time <= end]
            if is_gap and places:
                cost = sum(
                    (steps[n].headway_s ** 2 - steps[n].usual_s ** 2)
                    / layout.headways_apart(steps[n].call.segment)
                    for n in places
                )
                worst = max(places, key=lambda place: steps[place].excess_s)
                found.append((cost, _gap(day, steps[: worst + 1])))
    gaps: dict[object, Gap] = {}
    for _, gap in sorted(found, key=lambda each: -each[0]):
        gaps.setdefault((gap.began_at, gap.began_node), gap)
    return [*gaps.values()][:MOST_GAPS]


def towards(layout: Layout, segment: int) -> str:
    """The terminal that trains from this platform are bound for."""
    part = layout.part_of[segment]
    ahead = [each for each in layout.terminals if segment < each <= layout.last[part]]
    if not ahead and part in layout.lap_ends:
        ahead = [each for each in layout.terminals if layout.part_of[each] == TRUNK]
    if ahead:
        return layout.station_name(ahead[0])
    if not layout.branches:
        return "the next station"
    return "the branches" if part == TRUNK else "the trunk"


def _steps(day: Day, journey: list[Call]) -> Iterator[_Step]:
    for call in journey:
        if call.left_at and call.segment in day.platforms:
            times = day.departures[call.segment]
            place = bisect_left(times, call.left_at)
            if place and call.left_at - times[place - 1] <= LONGEST_HEADWAY_S:
                near = times[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS]
                headway_s = call.left_at - times[place - 1]
                # A mean of the others: where trains run in pairs, a median is one of two extremes.
                usual_s = (near[-1] - near[0] - headway_s) / max(len(near) - 2, 1)
                yield _Step(call, headway_s, usual_s)


def _is_gap(layout: Layout, step: _Step) -> bool:
    return step.excess_s > LEAST_EXCESS * step.usual_s / layout.headways_apart(step.call.segment)


def _gap(day: Day, steps: list[_Step]) -> Gap:
    """The last step is the worst."""
    layout, worst, onset = day.layout, steps[-1], len(steps) - 1
    opened_at = worst.call.time - worst.headway_s
    while onset and steps[onset - 1].excess_s > _ONSET * worst.excess_s:
        onset -= 1

    def growth_s(place: int) -> float:
        return steps[place].excess_s - (steps[place - 1].excess_s if place else 0.0)

    place = max(range(onset, len(steps)), key=growth_s)
    began, segment = steps[place].call, worst.call.segment
    return Gap(
        time=moment(worst.call.time, layout.zone),
        node=layout.segments[segment].node,
        station=layout.station_name(segment),
        towards=towards(layout, segment),
        train=worst.call.train,
        headway_s=round(worst.headway_s),
        usual_headway_s=round(worst.usual_s),
        began_at=moment(began.time, layout.zone),
        began_node=layout.segments[began.segment].node,
        origin=_origin(layout, began, steps[place - 1].call if place else None, growth_s(place)),
        in_silence=any(
            min(until, worst.call.time) - max(since, opened_at) > max(worst.excess_s / 2, LULL_S)
            for since, until in day.silences[:MOST_GAPS]
        ),
    )


def _origin(layout: Layout, call: Call, before: Call | None, growth_s: float) -> str:
    here, grew = layout.station_name(call.segment), duration(growth_s)
    if before is None:
        return f"it was {grew} too long already when the train was first seen leaving {here}"
    if layout.is_terminal(call.segment):
        stay = f", where the train stood for {duration(call.dwell_s)}" if call.dwell_s else ""
        return f"it grew by {grew} at the terminal {here}{stay}"
    if layout.part_of[before.segment] != layout.part_of[call.segment]:
        junction = "convergence" if layout.part_of[call.segment] == TRUNK else "divergence"
        return f"it grew by {grew} through the {junction}, before the train left {here}"
    if layout.station_name(before.segment) == here:
        return f"it grew by {grew} at {here}"
    return f"it grew by {grew} between leaving {layout.station_name(before.segment)} and {here}"
