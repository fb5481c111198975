"""The trains that are coming to the convergence, and when each can be there."""

from dataclasses import dataclass
from itertools import accumulate

from estimator.picture import Picture, Sighting
from schemas.layout import BRANCHES, TRUNK, BranchNumber, Layout, arrival, departure, other


@dataclass(frozen=True, slots=True)
class Candidate:
    train: str
    branch: BranchNumber
    segment: int
    ready_at: float  # When it could pass, were it first. In the past for a train that waits.
    overdue_s: float
    # It owes no report before it passes, so its silence may be our own order's doing.
    drawn_up: bool
    report_lag_s: float  # From passing to the report that shows it.


def queues(layout: Layout, picture: Picture, now: float) -> dict[BranchNumber, list[Candidate]]:
    """Each branch's trains front first, and then those that the trunk will send to it."""
    reach_s = list(accumulate(picture.free_s))
    coming: dict[BranchNumber, list[Candidate]] = {1: [], 2: []}
    on_trunk = []
    for train in picture.trains:
        part = layout.part_of[train.segment]
        if train.lost:
            continue
        if part == TRUNK:
            on_trunk.append(train)
        else:
            branch = BRANCHES[part - 1]
            coming[branch].append(_candidate(layout, reach_s, train, branch, now))
    branch = picture.next_at_divergence
    for train in on_trunk:
        coming[branch].append(_candidate(layout, reach_s, train, branch, now))
        branch = other(branch)
    return coming


def trunk_clear_at(layout: Layout, picture: Picture, now: float) -> float:
    """When the trunk's first segment can take a train."""
    left_at = picture.left_at[0]
    for train in picture.trains:
        if train.segment == 0 and not train.lost:
            remaining_s = picture.free_s[departure(0)]
            if train.point != arrival(0):
                remaining_s += picture.free_s[arrival(0)]
            left_at = max(left_at, train.time + remaining_s + max(0.0, now - train.due_at))
    return left_at + layout.separation_s[0]


def _candidate(
    layout: Layout, reach_s: list[float], train: Sighting, branch: BranchNumber, now: float
) -> Candidate:
    def before(segment: int) -> float:
        return reach_s[arrival(segment) - 1] if segment else 0.0

    standing = train.point == arrival(train.segment)
    behind_s = reach_s[train.point] if standing else before(train.segment)
    remaining_s = reach_s[departure(layout.last[branch])] - behind_s
    on_trunk = layout.part_of[train.segment] == TRUNK
    if on_trunk:
        remaining_s -= before(layout.first[branch]) - reach_s[departure(layout.last[TRUNK])]

    ready_at = train.time + remaining_s
    drawn_up = not on_trunk and (
        train.next_point == departure(layout.last[branch])
        or layout.part_of[train.next_point // 2] == TRUNK
    )
    overdue_s = 0.0 if drawn_up else max(0.0, now - train.due_at)
    report_lag_s = train.due_at - ready_at if drawn_up else 0.0
    return Candidate(
        train.name, branch, train.segment, ready_at + overdue_s, overdue_s, drawn_up, report_lag_s
    )
