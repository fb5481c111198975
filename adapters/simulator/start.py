"""Where the trains stand when a simulation starts."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import ceil

from control.analysis.traffic import Traffic
from control.laws.set_point import targets_for
from schemas.errors import InputError
from schemas.layout import TRUNK, BranchNumber, Layout, arrival, departure
from schemas.requests import FixedFleet


@dataclass(frozen=True)
class Start:
    """Each train's segment and its time there so far, rearmost first."""

    places: list[tuple[int, float]]
    next_at_convergence: BranchNumber = 1
    next_at_divergence: BranchNumber = 1


def spaced(
    layout: Layout, trains: int, delta_trains: int | None = None, first_s: Sequence[float] = ()
) -> Start:
    """Trains one headway apart, but for `first_s`. A branch's surplus queues at its end."""
    if delta_trains is None:
        delta_trains = targets_for(
            FixedFleet(), layout, Traffic.of_line(layout.line), trains
        ).delta_trains
    loops = layout.nominal
    room = [len(_places(layout, part)) for part in (TRUNK, *layout.branches)]
    if delta_trains and not layout.branches:
        raise InputError("delta_trains: a line with no junction has none; leave it out")
    if trains >= sum(room):
        raise InputError(
            f"{trains} trains cannot run on a line that holds {sum(room)}; "
            "use fewer trains, with --trains or in the scenario"
        )
    if abs(delta_trains) >= trains:
        raise InputError(
            f"{trains} trains cannot run with Δm = {delta_trains}; use a Δm smaller than that"
        )
    headway_s = loops.turn_taking_headway_s(trains, delta_trains)
    # Counted back from the train that has just entered the trunk.
    along_s = [0.0, *accumulate([*first_s, *[headway_s] * 2 * trains])]
    if not layout.branches:
        return Start(_spread(layout, TRUNK, along_s[:trains]))
    even_share = ceil(loops.trunk_s / headway_s)
    for on_trunk in sorted(range(room[TRUNK] + 1), key=lambda count: abs(count - even_share)):
        on_branch2 = ceil((trains - on_trunk + delta_trains) / 2)
        on_branch1 = trains - on_trunk - on_branch2
        if 0 <= on_branch1 <= room[1] and 0 <= on_branch2 <= room[2]:
            break
    else:
        raise InputError(f"the branches have no room for Δm = {delta_trains}; use a smaller one")

    past_s = [max(0.0, each - loops.trunk_s) for each in along_s[on_trunk:]]
    places = _spread(layout, TRUNK, along_s[:on_trunk])
    places += _spread(layout, 1, past_s[1::2][:on_branch1])
    places += _spread(layout, 2, past_s[0::2][:on_branch2])
    return Start(places, 1 if on_branch2 - on_branch1 == delta_trains else 2)


def _places(layout: Layout, part: int) -> list[int]:
    """A segment for each train that it holds. One that the branches share starts empty."""
    stop = layout.gate.get(part, layout.last[part])
    span = range(layout.first[part], stop + 1)
    return [segment for segment in span for _ in range(layout.rooms[segment].trains)]


def _spread(layout: Layout, part: int, along_s: list[float]) -> list[tuple[int, float]]:
    segments = _places(layout, part)
    travel_s = [sum(layout.nominal_s[arrival(each) : departure(each) + 1]) for each in segments]
    shares_s = (t / layout.rooms[each].trains for t, each in zip(travel_s, segments, strict=True))
    entry_s = [0.0, *accumulate(shares_s)]
    places, index = [], -1
    for train, time_s in enumerate(along_s):
        # Ahead of the train behind, and with room left for those in front.
        index = max(bisect_right(entry_s, time_s) - 1, index + 1)
        index = min(index, len(segments) - len(along_s) + train)
        spent_s = time_s - entry_s[segments.index(segments[index])]
        places.append((segments[index], min(max(0.0, spent_s), travel_s[index])))
    return places
