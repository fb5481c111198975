"""Where the trains stand when a simulation starts."""

from bisect import bisect_right
from dataclasses import dataclass
from itertools import accumulate
from math import ceil

from control import laws
from schemas.errors import InputError
from schemas.layout import TRUNK, BranchNumber, Layout
from schemas.requests import FixedFleet


@dataclass(frozen=True)
class Start:
    """How long each occupied segment has had its train. Branch 1 diverges next."""

    spent_s: dict[int, float]
    next_at_convergence: BranchNumber = 1


def evenly_spaced(layout: Layout, trains: int, delta_trains: int | None = None) -> Start:
    """Trains one headway apart. Those that a branch has too many queue at its end."""
    if delta_trains is None:
        delta_trains = laws.targets(FixedFleet(), layout, layout.nominal_s, trains).delta_trains
    loops, room = layout.nominal, [len(span) for span in layout.spans]
    if not abs(delta_trains) < trains < sum(room):
        raise InputError(
            f"{trains} trains with Δm = {delta_trains} cannot run on {sum(room)} segments; "
            "use fewer trains than segments, and a Δm smaller than their number"
        )
    headway_s = max(
        (loops.trunk_s + loops.branch1_s) / (trains - delta_trains),
        (loops.trunk_s + loops.branch2_s) / (trains + delta_trains),
    )
    even_share = ceil(loops.trunk_s / headway_s)
    for on_trunk in sorted(range(room[TRUNK] + 1), key=lambda count: abs(count - even_share)):
        on_branch2 = ceil((trains - on_trunk + delta_trains) / 2)
        on_branch1 = trains - on_trunk - on_branch2
        if 0 <= on_branch1 <= room[1] and 0 <= on_branch2 <= room[2]:
            break
    else:
        raise InputError(f"the branches have no room for Δm = {delta_trains}; use a smaller one")

    diverged_s = max(0.0, on_trunk * headway_s - loops.trunk_s)
    spent_s = _place(layout, TRUNK, on_trunk, 0.0, headway_s)
    spent_s |= _place(layout, 2, on_branch2, diverged_s, 2 * headway_s)
    spent_s |= _place(layout, 1, on_branch1, diverged_s + headway_s, 2 * headway_s)
    return Start(spent_s, 1 if on_branch2 - on_branch1 == delta_trains else 2)


def _place(layout: Layout, part: int, count: int, first_s: float, gap_s: float) -> dict[int, float]:
    span = layout.spans[part]
    travel_s = [layout.segments[each].run_s + layout.segments[each].dwell_s for each in span]
    entry_s = [0.0, *accumulate(travel_s)]
    spent_s, index = {}, -1
    for train in range(count):
        along_s = first_s + train * gap_s
        # Ahead of the train behind, and with room left for those in front.
        index = min(max(bisect_right(entry_s, along_s) - 1, index + 1), len(span) - count + train)
        spent_s[span[index]] = min(max(0.0, along_s - entry_s[index]), travel_s[index])
    return spent_s
