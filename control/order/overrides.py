"""The dispatcher's rulings. Every policy works round them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from control.plan import Hold
from estimator.picture import Picture
from schemas.errors import InputError, quote
from schemas.layout import TRUNK, BranchNumber, Layout
from schemas.requests import BranchClosure, OverrideRequest


@dataclass(frozen=True, slots=True)
class Override:
    id: int
    type: Literal["pin", "hold", "release", "close_branch"]
    until: float
    train: str | None = None
    branch: BranchNumber | None = None
    node: str | None = None

    def replaces(self, earlier: "Override") -> bool:
        """One train is first, one branch is closed, and a train has one ruling at a time."""
        if self.type == earlier.type and self.type in ("pin", "close_branch"):
            return True
        return self.train is not None and self.train == earlier.train


@dataclass(frozen=True, slots=True)
class Overrides:
    """Those in force, as the planner needs them."""

    all: tuple[Override, ...] = ()
    pinned: str | None = None
    closed: BranchNumber | None = None
    released: frozenset[str] = frozenset()
    holds: tuple[Hold, ...] = ()


def rule(
    request: OverrideRequest, number: int, layout: Layout, picture: Picture, now: float
) -> Override:
    until = now + request.expires_in_s
    if isinstance(request, BranchClosure):
        return Override(number, request.type, until, branch=request.branch)
    train = picture.train(request.train)
    if request.type == "pin" and layout.part_of[train.segment] == TRUNK:
        raise InputError(
            f"train: {quote(train.name)} is on the trunk; pin it once it is on a branch"
        )
    if request.type != "hold":
        return Override(number, request.type, until, train.name)
    platform = layout.next_platform(train.segment)
    node = layout.segments[train.segment if platform is None else platform].node
    return Override(number, request.type, until, train.name, node=node)


def in_force(
    rulings: Iterable[Override], layout: Layout, picture: Picture, now: float
) -> Overrides:
    live = tuple(ruling for ruling in rulings if ruling.until > now)
    if not live:
        return Overrides()
    places = {train.name: train.segment for train in picture.trains}
    holds = []
    for ruling in live:
        if ruling.train in places and ruling.node in layout.index:
            segment, place = layout.index[ruling.node], places[ruling.train]
            if place <= segment and layout.part_of[place] == layout.part_of[segment]:
                holds.append(Hold(ruling.train, segment, ruling.until, "held by the dispatcher"))
        elif ruling.branch:
            gate = layout.gate[ruling.branch]
            holds += [
                Hold(name, gate, ruling.until, f"{layout.part_name(ruling.branch)} is closed")
                for name, place in places.items()
                if layout.first[ruling.branch] <= place <= gate
            ]
    return Overrides(
        live,
        pinned=next((ruling.train for ruling in live if ruling.type == "pin"), None),
        closed=next((ruling.branch for ruling in live if ruling.branch), None),
        released=frozenset(each.train for each in live if each.train and each.type != "hold"),
        holds=tuple(holds),
    )
