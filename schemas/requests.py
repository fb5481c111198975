"""What an operator asks of the control."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.fields import Document, Name, PositiveSeconds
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


class Demand(Document):
    """Run enough trains to carry the given loads."""

    mode: Literal["demand"] = "demand"
    passengers_per_hour: dict[Name, Annotated[float, Field(ge=0, le=1e7)]] = Field(
        min_length=1, description="The load on the segment that ends at each node."
    )
    train_capacity: int | None = Field(
        None, gt=0, le=100_000, description="Passengers a train; by default, the line's figure."
    )


SetPointRequest = Annotated[FixedFleet | Frequency | Demand, Field(discriminator="mode")]


class _Expiring(Document):
    expires_in_s: PositiveSeconds = Field(600, description="From the line's present.")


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
    """A case to score. With neither field, it is the plan in force."""

    order: list[Name] = Field([], max_length=100, description="The first trains to pass.")
    delays: list[Delay] = Field([], max_length=100, description="Assumed to start now.")
