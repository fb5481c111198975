"""The last trains to have left each node."""

from dataclasses import dataclass
from math import inf
from operator import attrgetter


@dataclass(slots=True)
class Stay:
    """One train's time on a segment. The first two times are known only where reported."""

    visit: int | None
    entered_at: float | None
    arrived_at: float | None
    left_at: float


class Stays:
    def __init__(self, by_segment: list[list[Stay]]) -> None:
        # Each is in the order of leaving. It is replaced and never changed, so it can be shared.
        self.by_segment = by_segment

    def note(self, segment: int, stay: Stay, kept: int) -> list[Stay]:
        """Gives the segment's stays: the last `kept`."""
        known = self.by_segment[segment]
        if known and (stay.left_at < known[-1].left_at or stay.visit == known[-1].visit):
            others = known if stay.visit is None else _without(known, stay.visit)
            known = sorted([*others, stay], key=attrgetter("left_at"))[-kept:]
        else:
            known = known[1 - kept :]
            known.append(stay)
        self.by_segment[segment] = known
        return known

    def take_back(self, segment: int, visit: int) -> None:
        self.by_segment[segment] = _without(self.by_segment[segment], visit)

    def last(self, count: int) -> list[list[float]]:
        """For each node the last departure; then for each the one before, and so on."""
        return [
            [stays[-nth].left_at if len(stays) >= nth else -inf for stays in self.by_segment]
            for nth in range(1, count + 1)
        ]

    def left_at(self, segment: int, nth_last: int = 1, by: float = inf) -> float:
        """When the n-th last train left a node, as it stood at the time `by`."""
        for stay in reversed(self.by_segment[segment]):
            if stay.left_at <= by:
                if nth_last == 1:
                    return stay.left_at
                nth_last -= 1
        return -inf


def _without(stays: list[Stay], visit: int) -> list[Stay]:
    return [each for each in stays if each.visit != visit]
