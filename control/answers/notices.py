"""What a plan changes in the departure times, for those who have to pass it on."""

from collections.abc import Iterator

from control.answers import reasons
from control.plan import Departure
from control.planning import Planned
from schemas.answers import DepartureNotice, NoticeKind
from schemas.fields import moment


def notices(planned: Planned) -> Iterator[DepartureNotice]:
    """Against the times that the plan started from."""
    situation, layout = planned.situation, planned.situation.layout
    places = {train.name: train.segment for train in situation.picture.trains if not train.lost}

    def notice(kind: NoticeKind, departure: Departure, **more: object) -> DepartureNotice:
        fields = {
            "kind": kind,
            "as_of": moment(situation.now, layout.zone),
            "train": departure.train,
            "node": layout.segments[departure.segment].node,
            "depart_at": moment(departure.at, layout.zone),
            "firm": departure.firm,
        }
        return DepartureNotice.model_validate(fields | more)

    now = {(each.train, each.segment): each for each in planned.plan.memory.departures}
    before = {}
    for old in situation.memory.departures:
        left_at = _left_at(planned, old, places.get(old.train))
        if left_at is not None:
            yield notice("left", old, left_at=moment(left_at, layout.zone))
        elif (old.train, old.segment) in now:
            before[old.train, old.segment] = old
        else:
            yield notice("withdrawn", old, reason=_why_withdrawn(planned, old))
    for call, new in now.items():
        given = before.get(call)
        if given and (given.at, given.firm) == (new.at, new.firm):
            continue
        was_at = moment(given.at, layout.zone) if given else None
        if given and given.firm:
            yield notice("changed", new, was_at=was_at, reason=new.change)
        else:
            reason = reasons.for_departure(layout, new)
            yield notice("firm" if new.firm else "planned", new, was_at=was_at, reason=reason)


def _why_withdrawn(planned: Planned, departure: Departure) -> str:
    situation = planned.situation
    if situation.status == "stale":
        return "the advice is stale"
    if situation.layout.part_of[departure.segment] == situation.overrides.closed:
        return "its branch is closed"
    return "the train is overdue, or its place is not known"


def _left_at(planned: Planned, departure: Departure, place: int | None) -> float | None:
    situation, picture = planned.situation, planned.situation.picture
    if situation.departures.get(departure.train) == departure:
        return None
    for start in picture.starts:
        if (start.segment, start.advised_at) == (departure.segment, departure.at):
            return start.left_at
    # Only advice is judged: not the dispatcher's own times, nor those at the convergence.
    has_gone = place is not None and situation.layout.nearing_terminal[place] != departure.segment
    left_at = picture.left_at[0][departure.segment]
    return left_at if has_gone and left_at > 0 else None
