"""The one gate for events from outside: each is either usable, or refused with its reason."""

from collections.abc import Collection, Iterable

from pydantic import TypeAdapter, ValidationError

from schemas.answers import Receipt, Rejection
from schemas.errors import InputError, explain, quote
from schemas.events import Event
from schemas.layout import Layout
from schemas.limits import TRAINS

CLOCK_SKEW_S = 300

_validate = TypeAdapter(Event).validator.validate_python


def admit(raw: object, layout: Layout, wall_time: float | None = None) -> Event:
    """`raw` as an event of this line. `wall_time` bounds its date, if the line runs by it."""
    if isinstance(raw, dict):
        try:
            event: Event = _validate(raw)
        except ValidationError as error:
            raise InputError(explain(error.errors())) from None
    elif isinstance(raw, Event):
        event = raw
    else:
        raise InputError(f"{quote(raw)} is not an event; send an object with `time` and `type`")
    if event.node not in layout.index and event.type not in ("heartbeat", "withdrawal"):
        if any(each.name == event.node for each in layout.segments):
            raise InputError(
                f"node: {quote(event.node)} is only a name in this line; "
                "add it to the aliases of each of that station's nodes"
            )
        raise InputError(
            f"node: {quote(event.node)} is not in this line; add it as a node or as an alias"
        )
    if wall_time is not None and layout.line.clock == "wall":
        ahead_s = event.time.timestamp() - wall_time
        if ahead_s > CLOCK_SKEW_S:
            raise InputError(
                f"time: {ahead_s:.0f} s in the future; check the sender's clock, "
                'or give the line "clock": "events"'
            )
    return event


def admit_all(
    batch: Iterable[object],
    layout: Layout,
    wall_time: float | None = None,
    fleet: Collection[str] = (),
) -> tuple[list[Event], list[Rejection]]:
    events, rejections = [], []
    joining: set[str] = set()
    for index, raw in enumerate(batch):
        try:
            event = admit(raw, layout, wall_time)
            if event.train and event.train not in fleet and event.type != "withdrawal":
                if event.train not in joining and len(fleet) + len(joining) >= TRAINS:
                    raise InputError(f"train: the line has {TRAINS} already; check the feed's ids")
                joining.add(event.train)
            events.append(event)
        except InputError as error:
            rejections.append(Rejection(index=index, reason=str(error)))
    return events, rejections


def receipt(news: list[bool], rejected: list[Rejection]) -> Receipt:
    return Receipt(accepted=sum(news), duplicates=len(news) - sum(news), rejected=rejected)
