"""The dispatcher's overrides. Every policy works round them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from control.plan import Hold
from estimator.picture import Picture
from estimator.tracking.presence import Bar
from estimator.tracking.train import Wait
from schemas.errors import InputError, quote
from schemas.layout import TRUNK, BranchNumber, Layout, departure, other
from schemas.requests import BranchClosure, OverrideRequest

# A pin ends when its train passes. Failing that, once it has had this many times its usual run.
_PIN_MARGIN = 2


@dataclass(frozen=True, slots=True)
class Override:
    id: int
    type: Literal["pin", "hold", "release", "close_branch"]
    until: float
    train: str | None = None
    branch: BranchNumber | None = None
    node: str | None = None
    reason: str | None = None

    def replaces(self, earlier: "Override") -> bool:
        """One train is first, one branch is closed, and a train has one override at a time."""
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


def draft(
    request: OverrideRequest, number: int, layout: Layout, picture: Picture, now: float
) -> Override:
    until = now + request.expires_in_s
    if not layout.branches and request.type in ("pin", "close_branch"):
        raise InputError(f"type: {request.type} needs a junction; here, hold or release a train")
    if isinstance(request, BranchClosure):
        return Override(number, request.type, until, branch=request.branch)
    train = picture.train(request.train)
    if request.type == "pin" and layout.part_of[train.segment] == TRUNK:
        raise InputError(
            f"train: {quote(train.name)} is on the trunk; pin it once it is on a branch"
        )
    if request.type == "pin" and "expires_in_s" not in request.model_fields_set:
        last = departure(layout.last[layout.part_of[train.segment]])
        until += _PIN_MARGIN * sum(picture.usual_s[train.point + 1 : last + 1])
    if request.type != "hold":
        return Override(number, request.type, until, train.name)
    platform = layout.next_platform(train.segment)
    node = layout.segments[train.segment if platform is None else platform].node
    return Override(number, request.type, until, train.name, node=node)


def carried(override: Override, before: Layout, after: Layout) -> Override | None:
    """The same decision on an edited line, if it has a meaning there."""

    def nodes(layout: Layout, part: int) -> list[str]:
        return [layout.segments[each].node for each in layout.spans[part]]

    if before.line.clock != after.line.clock:  # Its end is a time on the old one.
        return None
    if override.branch:
        closed = set(nodes(before, override.branch))
        same = [branch for branch in after.branches if closed.intersection(nodes(after, branch))]
        return replace(override, branch=same[0]) if len(same) == 1 else None
    # With other nodes, trains are unknown until they report, which a held one does not.
    return override if before.has_same_nodes(after) or override.type == "release" else None


def in_force(
    overrides: Iterable[Override], layout: Layout, picture: Picture, now: float
) -> Overrides:
    live = tuple(override for override in overrides if override.until > now)
    if not live:
        return Overrides()
    places = {train.name: train.segment for train in picture.trains}
    holds = []
    for override in live:
        if override.train in places and override.node in layout.index:
            segment, place = layout.index[override.node], places[override.train]
            if place <= segment and layout.part_of[place] == layout.part_of[segment]:
                reason = override.reason or "held by the dispatcher"
                holds.append(Hold(override.train, segment, override.until, reason, False))
        elif override.branch:
            gate = layout.gate[override.branch]
            holds += [
                Hold(
                    name,
                    gate,
                    override.until,
                    f"{layout.part_name(override.branch)} is closed",
                    False,
                )
                for name, place in places.items()
                if layout.first[override.branch] <= place <= gate
            ]
    return Overrides(
        live,
        pinned=next((override.train for override in live if override.type == "pin"), None),
        closed=next((override.branch for override in live if override.branch), None),
        released=frozenset(each.train for each in live if each.train and each.type != "hold"),
        holds=tuple(holds),
    )


def waits_and_bars(
    overrides: Iterable[Override], layout: Layout, places: Mapping[str, int]
) -> tuple[dict[str, Wait], list[Bar]]:
    """Whom the overrides keep standing, for the estimator. `places` has each train's segment."""
    waits, bars = {}, []
    for each in overrides:
        if each.branch:
            bars.append(Bar(each.branch, each.until, closed=True))
        elif each.train and each.node in layout.index:
            waits[each.train] = Wait(layout.index[each.node], each.until, advised=False)
        elif each.type == "pin" and each.train and each.train in places:
            bars.append(Bar(other(layout.part_of[places[each.train]]), each.until, closed=False))
    return waits, bars
