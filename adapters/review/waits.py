"""What passengers wait, if they come at random and take the first train."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from control.laws.set_point import HOUR_S
from schemas.fields import moment
from schemas.layout import Layout
from schemas.review import Regularity

# After longer, the platform had no service, and nobody was waiting on it.
LONGEST_HEADWAY_S = 2 * HOUR_S

# By segment, and then by the hour's start.
Table = dict[int, dict[int, Regularity]]


def by_platform_and_hour(
    layout: Layout, departures: Mapping[int, Sequence[float]], start: float, end: float
) -> Table:
    """A headway belongs to the hour in which it ends."""
    offset_s = _utc_offset_s(layout, start)
    table = {}
    for segment, times in departures.items():
        hours = defaultdict(list)
        for earlier, later in pairwise(times):
            if start < later <= end and 0 < later - earlier <= LONGEST_HEADWAY_S:
                hours[later - (later + offset_s) % HOUR_S].append(later - earlier)
        table[segment] = {round(hour): _regularity(each) for hour, each in hours.items()}
    return table


def overall_s(layout: Layout, table: Table) -> tuple[float, float]:
    """The mean wait and the excess wait. A branch has half the passengers of the trunk."""
    cells = [
        (cell.departures * cell.headway_s / layout.headways_apart(segment), cell)
        for segment, hours in table.items()
        for cell in hours.values()
    ]
    passengers = sum(weight for weight, _ in cells) or 1.0
    return (
        sum(weight * cell.wait_s for weight, cell in cells) / passengers,
        sum(weight * cell.excess_wait_s for weight, cell in cells) / passengers,
    )


def _regularity(headways_s: list[float]) -> Regularity:
    total_s = sum(headways_s)
    wait_s, mean_s = sum(each**2 for each in headways_s) / total_s / 2, total_s / len(headways_s)
    return Regularity(
        departures=len(headways_s),
        headway_s=round(mean_s, 1),
        longest_headway_s=round(max(headways_s), 1),
        wait_s=round(wait_s, 2),
        excess_wait_s=round(max(wait_s - mean_s / 2, 0.0), 2),
    )


def _utc_offset_s(layout: Layout, time: float) -> float:
    offset = moment(time, layout.zone).utcoffset()
    return offset.total_seconds() if offset else 0.0
