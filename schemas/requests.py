"""What an operator asks of the control."""

from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, Field, model_validator

from schemas.fields import (
    DemandShare,
    Document,
    Name,
    Passengers,
    PositiveSeconds,
    Seconds,
    TimeOfDay,
    TrainCapacity,
)
from schemas.layout import BranchNumber

PolicyName = Literal["alternation", "first_come", "feedback", "lookahead"]
DEFAULT_POLICY: PolicyName = "lookahead"


class Policy(Document):
    """The rule that orders trains at the convergence."""

    name: PolicyName


class FixedFleet(Document):
    """Make the most of the trains that are running."""

    mode: Literal["fixed_fleet"] = "fixed_fleet"


class Frequency(Document):
    """Run this many trains an hour on the trunk, and half as many on each branch."""

    mode: Literal["frequency"] = "frequency"
    trains_per_hour: float = Field(ge=0.01, le=3600)


Loads = Annotated[
    dict[Name, Passengers],
    Field(min_length=1, description="The load on the segment that ends at each node."),
]


class DemandPeriod(Document):
    """It lasts until the next period starts, round the clock."""

    start: TimeOfDay
    passengers_per_hour: Loads
    demand_shares: dict[Name, DemandShare] | None = Field(
        None, description="x at each platform; by default the line's, scaled as the load is."
    )


class Demand(Document):
    """Run enough trains to carry the given loads: one set of them, or a profile over the day."""

    mode: Literal["demand"] = "demand"
    passengers_per_hour: Loads | None = None
    profile: list[DemandPeriod] | None = Field(None, min_length=1, max_length=288)
    lead_s: Seconds | None = Field(
        None, description="Trains are called for this long before a period; by default one lap."
    )
    max_headway_s: PositiveSeconds | None = Field(None, description="However few passengers come.")
    train_capacity: TrainCapacity | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.passengers_per_hour is None) == (self.profile is None):
            raise ValueError("give either `passengers_per_hour` or `profile`")
        return self

    @property
    def periods(self) -> list[DemandPeriod]:
        if self.passengers_per_hour:
            return [DemandPeriod(start="00:00", passengers_per_hour=self.passengers_per_hour)]
        return self.profile or []


SetPointRequest = Annotated[FixedFleet | Frequency | Demand, Field(discriminator="mode")]


class _Expiring(Document):
    expires_in_s: PositiveSeconds = Field(
        600, description="From the line's present. Left out, a pin lasts until its train passes."
    )


class TrainOverride(_Expiring):
    """`pin`: it passes first. `hold`: it waits at its next platform. `release`: it is not held."""

    type: Literal["pin", "hold", "release"]
    train: Name


class BranchClosure(_Expiring):
    """No train leaves the branch, and none is sent to it."""

    type: Literal["close_branch"]
    branch: BranchNumber


OverrideRequest = Annotated[TrainOverride | BranchClosure, Field(discriminator="type")]


class Delay(Document):
    train: Name
    delay_s: PositiveSeconds


class WhatIf(Document):
    """A case to score. With no field, it is the plan in force."""

    order: list[Name] = Field([], max_length=100, description="The first trains to pass.")
    delays: list[Delay] = Field([], max_length=100, description="Assumed to start now.")
    override: TrainOverride | None = Field(None, description="One that is being considered.")
    lift: int | None = Field(None, description="The id of an override to do without.")


class Acknowledgement(Document):
    train: Name = Field(description="The one that goes out of turn, or that the alarm is about.")
    alarm: Annotated[str, Field(max_length=300)] | None = Field(None, description="Its `id`.")


class DepartureReply(Document):
    """`given`: the driver has the time, so it is firm. `not_possible`: the train cannot keep it."""

    train: Name
    depart_at: AwareDatetime = Field(description="The time that the reply is about.")
    answer: Literal["given", "not_possible"]
    reason: Name | None = Field(None, description="Needed with `not_possible`.")
    leave_at: AwareDatetime | None = Field(
        None,
        description="When it can leave instead; by default two minutes later. "
        "An earlier time than `depart_at` lets it go as soon as it can.",
    )

    @model_validator(mode="after")
    def _explained(self) -> Self:
        if self.answer == "not_possible" and not (self.reason or "").strip():
            raise ValueError("reason: say why the time is not possible")
        return self
