"""A train's last few reports, kept in the order in which it ran them."""

from collections.abc import Sequence
from dataclasses import dataclass

from estimator.faults import Fault
from schemas.layout import Layout, is_departure

TRAIL_LENGTH = 12
# No train runs several segments in less than this share of their nominal time.
FASTEST_PACE = 0.4
# Reports from different equipment may disagree about the time by this much.
JITTER_S = 10.0
# Each journey's odometer starts at the next multiple of this.
ODOMETER_SPAN = 2**32


@dataclass(slots=True)
class Mark:
    """A train at a point of the layout.

    The `odometer` goes up by one with each point run, and no two trains share a reading.
    So it orders late reports, and half of it names one visit to one segment.
    """

    point: int
    time: float
    odometer: int


def journey_of(odometer: int) -> int:
    """One train's unbroken way along the line. A late report may be from before its start."""
    return (odometer + ODOMETER_SPAN // 2) // ODOMETER_SPAN


def can_run(layout: Layout, path: Sequence[int], elapsed_s: float) -> bool:
    # Between neighbouring nodes the sum is trusted, however oddly it is split.
    if len(path) <= 2:
        return True
    return elapsed_s >= FASTEST_PACE * sum(layout.nominal_s[point] for point in path)


def insert(trail: list[Mark], mark: Mark) -> tuple[int | None, Fault | None]:
    """Put a mark in its place. Gives that place, or None if it adds nothing, and any fault."""
    place = len(trail)
    while place and trail[place - 1].odometer >= mark.odometer:
        place -= 1
    repeats = place < len(trail) and trail[place].odometer == mark.odometer
    if repeats and not _lengthens_stay(mark, trail[place]):
        return None, Fault.REPEATED

    after = place + repeats
    if (place and mark.time < trail[place - 1].time) or (
        after < len(trail) and mark.time > trail[after].time
    ):
        return None, Fault.OUT_OF_ORDER
    trail[place:after] = [mark]
    return place, Fault.REPEATED if repeats else None


def _lengthens_stay(mark: Mark, known: Mark) -> bool:
    """A stay lasts from the first arrival to the last departure."""
    return mark.time > known.time if is_departure(mark.point) else mark.time < known.time
