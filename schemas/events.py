"""What signalling systems send."""

import re
from collections.abc import Iterable
from datetime import datetime
from typing import Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from schemas.errors import quote
from schemas.fields import Name, Seconds

EventType = Literal["arrival", "departure", "run", "dwell", "withdrawal", "heartbeat"]

_NEEDS: dict[EventType, tuple[str, ...]] = {
    "arrival": ("train", "node"),
    "departure": ("train", "node"),
    "run": ("node", "duration_s"),
    "dwell": ("node", "duration_s"),
    "withdrawal": ("train",),
    "heartbeat": (),
}
_DATE_AND_TIME = re.compile(r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d")
_YEARS = range(1971, 9000)
_EXAMPLE_TIME = "2026-03-02T07:15:03+01:00"


class Event(BaseModel):
    """One fact from the line. Fields that are not listed here are ignored."""

    model_config = ConfigDict(frozen=True, str_strip_whitespace=True)

    time: datetime = Field(description="RFC 3339, with an offset.")
    type: EventType
    train: Name | None = None
    node: Name | None = None
    duration_s: Seconds | None = Field(None, description="For `run` and `dwell`; ends at `time`.")
    id: Name | None = Field(None, description="An event with a known id is a duplicate.")
    trip: Name | None = Field(None, description="A hint: the trip that the train is on.")
    branch: Literal[1, 2] | Name | None = Field(
        None, description="A hint: where it is bound for, as a branch's number, name or station."
    )
    label: Name | None = Field(None, description="A hint: what to show for the train on screens.")

    @field_validator("trip", "branch", "label", mode="wrap")
    @classmethod
    def _only_a_hint(cls, value: object, read: ValidatorFunctionWrapHandler) -> object:
        # Senders have fields of their own by these names, and the event is worth more.
        if isinstance(value, bool) or value != value:  # Not a name, though it could be made one.
            return None
        try:
            return read(value)
        except ValidationError:
            return None

    @field_validator("time", mode="before")
    @classmethod
    def _written_out(cls, value: object) -> object:
        # Pydantic would take a bare number too, and guess at seconds or milliseconds.
        if isinstance(value, datetime) or (isinstance(value, str) and _DATE_AND_TIME.match(value)):
            return value
        raise ValueError(f"{quote(value)} is not an RFC 3339 time; write it like {_EXAMPLE_TIME}")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.time.tzinfo is None:
            raise ValueError(f"time: has no UTC offset (time zone); write it like {_EXAMPLE_TIME}")
        if self.time.year not in _YEARS:
            raise ValueError(f"time: the year {self.time.year} is out of range; check the clock")
        for field in _NEEDS[self.type]:
            if getattr(self, field) is None:
                raise ValueError(f"{field}: needed in every {self.type} event")
        return self


def as_json_lines(events: Iterable[Event]) -> str:
    return "".join(f"{each.model_dump_json(exclude_none=True)}\n" for each in events)
