"""What a screen needs: the live state, and the data of its charts."""

from datetime import datetime

from pydantic import BaseModel, Field

from schemas import answers
from schemas.analysis import Corner
from schemas.requests import PolicyName


class State(BaseModel):
    """The data of each `state` event."""

    passing_order: answers.PassingOrder
    advice: answers.Advice
    estimate: answers.Estimate
    set_point: answers.SetPoint
    policy: PolicyName
    trains: list[answers.TrainPosition]
    overrides: list[answers.Override]
    silent_s: float | None = Field(description="Wall time since any event came in.")


class Sums(BaseModel):
    time: datetime
    cycle_s: float
    imbalance_s: float


class Passing(BaseModel):
    time: datetime
    train: str
    branch: int
    advised: str | None = Field(description="The train that was first in the order, if any was.")
    followed: bool | None
    reason: str | None


class Change(BaseModel):
    time: datetime
    by: str | None = Field(description="The name of the token, where tokens are in use.")
    what: str


class Departure(BaseModel):
    """From a terminal: the last time that was advised, and what happened."""

    train: str
    node: str
    depart_at: datetime
    left_at: datetime
    followed: bool


class History(BaseModel):
    """Oldest first."""

    sums: list[Sums] = Field(description="Free T and ΔT, each minute for an hour.")
    passings: list[Passing]
    changes: list[Change]
    departures: list[Departure] = []


class Trace(BaseModel):
    """Departures from `nodes`, at `offsets_s` from the present."""

    train: str
    nodes: list[str]
    offsets_s: list[float]


class Charts(BaseModel):
    as_of: answers.AsOf
    past: list[Trace]
    forecast: list[Trace]
    phase_points: dict[str, Corner] = Field(description="A to L, for the free times.")
