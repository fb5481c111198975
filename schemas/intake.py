"""The one gate for events from outside: each is either usable, or refused with its reason."""

from collections.abc import Iterable
from enum import IntEnum

from pydantic import TypeAdapter, ValidationError

from schemas.answers import Receipt, Rejection
from schemas.errors import InputError, explain, quote
from schemas.events import Event
from schemas.layout import Layout

CLOCK_SKEW_S = 300

_validate = TypeAdapter(Event).validator.validate_python


class Outcome(IntEnum):
    """What became of an admitted event. It is true for one that was new."""

    DUPLICATE = 0
    TAKEN = 1
    WITHOUT_EFFECT = 2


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
    batch: Iterable[object], layout: Layout, wall_time: float | None = None, first_index: int = 0
) -> tuple[list[Event], list[Rejection]]:
    events, rejections = [], []
    for index, raw in enumerate(batch, first_index):
        try:
            events.append(admit(raw, layout, wall_time))
        except InputError as error:
            rejections.append(Rejection(index=index, reason=str(error)))
    return events, rejections


def receipt(outcomes: list[Outcome], rejected: list[Rejection]) -> Receipt:
    duplicates = outcomes.count(Outcome.DUPLICATE)
    return Receipt(
        accepted=len(outcomes) - duplicates,
        duplicates=duplicates,
        rejected=rejected,
        without_effect=outcomes.count(Outcome.WITHOUT_EFFECT),
    )
