"""What an operator asks of the control."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.fields import Document, Name

PolicyName = Literal["alternation", "first_come", "feedback"]
DEFAULT_POLICY: PolicyName = "feedback"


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
