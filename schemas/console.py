"""What a screen needs: the live state, and the data of its charts."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from schemas import answers
from schemas.analysis import Corner
from schemas.line import Line
from schemas.requests import PolicyName

AlarmKind = Literal["order", "hold", "departure", "stall"]
Action = Literal["pin", "hold", "release", "lift"]


class Alarm(BaseModel):
    """Something that a person has to do in the next few minutes."""

    id: str = Field(description="The same for as long as it stands.")
    kind: AlarmKind
    train: str
    node: str
    text: str
    acknowledged: bool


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
    alarms: list[Alarm] = []


class Call(BaseModel):
    node: str
    leaves_at: datetime


class Train(BaseModel):
    position: answers.TrainPosition
    advice: answers.TrainAdvice | None
    forecast: list[Call] = Field(description="Its stops up to the convergence, under the advice.")
    actions: list[Action] = Field(description="The overrides that would change something for it.")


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
    time: datetime = Field(description="On the wall clock.")
    line_time: datetime | None = Field(
        None, description="On the line's own, once that has started."
    )
    by: str | None = Field(description="The name of the token, where tokens are in use.")
    what: str


class Departure(BaseModel):
    """From a terminal: the last time that was advised, and what happened."""

    train: str
    node: str
    depart_at: datetime
    left_at: datetime
    followed: bool
    given: bool = Field(False, description="A person said that the driver had the time.")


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


class FoundY(BaseModel):
    routes: list[str]
    summary: str


class Imported(BaseModel):
    """A line to check and then `PUT`; or the Ys to choose from."""

    line: Line | None = None
    notes: list[str] = []
    ys: list[FoundY] = []
