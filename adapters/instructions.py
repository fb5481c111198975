"""Advice, in the terms of a world that carries it out: segments, and its own clock."""

from dataclasses import dataclass, field
from datetime import datetime

from schemas.answers import Advice, PassingOrder
from schemas.layout import BranchNumber, Layout


@dataclass(slots=True)
class Instructions:
    """What the signaller and the drivers have been told."""

    # The trains to pass the convergence. With None the branches take turns; past its end,
    # whoever is ready goes.
    order: list[str] | None = None
    # These three are by train and segment.
    not_before: dict[tuple[str, int], float] = field(default_factory=dict)
    run_s: dict[tuple[str, int], float] = field(default_factory=dict)
    dwell_s: dict[tuple[str, int], float] = field(default_factory=dict)
    close_doors: set[tuple[str, int]] = field(default_factory=set)  # When that dwell is over.
    firm: set[tuple[str, int]] = field(default_factory=set)  # Those times that will not change.
    closed_branch: BranchNumber | None = None
    diverging_to: BranchNumber | None = None  # The next train; with None, they take turns.


def instructions_from(
    layout: Layout, passing_order: PassingOrder, advice: Advice, epoch: float
) -> Instructions:
    """`epoch` is the Unix time at which the world's clock reads zero."""
    told = Instructions(closed_branch=advice.closed_branch)  # It needs no knowledge of the trains.
    if passing_order.status != "ok":
        told.order = [] if passing_order.status == "stale" else None
        return told
    told.order = [slot.train for slot in passing_order.order]

    def hold(train: str, segment: int, until: datetime | None) -> None:
        if until:
            told.not_before[train, segment] = until.timestamp() - epoch

    for slot in passing_order.order:
        hold(slot.train, layout.last[slot.branch], slot.not_before)
    for each in advice.trains:
        segment = layout.index[each.node]
        hold(each.train, segment, each.depart_at or each.not_before)
        if each.firm:
            told.firm.add((each.train, segment))
        if each.inter_station_s is not None:
            for on_the_way, run_s in layout.runs_s(segment, each.inter_station_s).items():
                told.run_s[each.train, on_the_way] = run_s
        if each.run_s is not None:  # It allows for how the train has run so far.
            told.run_s[each.train, segment] = each.run_s
        if each.close_doors:
            told.close_doors.add((each.train, segment))
        if each.dwell_s is not None:
            told.dwell_s[each.train, segment] = each.dwell_s
    return told
