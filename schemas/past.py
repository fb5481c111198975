"""What a line's log says of a period. Times are when the service recorded each thing."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from schemas.answers import Status
from schemas.console import Change


class Instruction(BaseModel):
    train: str
    node: str | None = Field(description="Null in records of format 1.")
    time: datetime = Field(description="To leave, or the end of a hold.")
    firm: bool | None = Field(None, description="Null for a hold.")


class PastAdvice(BaseModel):
    """It stood until the next, or until a gap."""

    time: datetime
    status: Status
    reason: str
    order: list[str]
    holds: list[Instruction]
    departures: list[Instruction]


class Gap(BaseModel):
    """A time of which the log says nothing. The advice before it did not stand through it."""

    start: datetime
    end: datetime
    cause: Literal["lost", "not_recorded"] = Field(
        description="The store was rolled back; or it, or every service, may have been down."
    )


class Past(BaseModel):
    advice: list[PastAdvice]
    changes: list[Change]
    gaps: list[Gap]
    next: datetime | None = Field(description="Where the period was cut short: the next `start`.")
