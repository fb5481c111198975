"""What happens to the line in a simulation. Times count from the start of the scored period."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.answers import PART_NAMES, PartName
from schemas.errors import InputError, quote
from schemas.fields import Document, Name, PositiveSeconds, Seconds
from schemas.layout import TRUNK, Layout

Share = Annotated[float, Field(ge=0, le=1)]
LongSeconds = Annotated[float, Field(ge=0, le=1e9)]


class Place(Document):
    """A node, or a share of the way along a part, which fits any line."""

    node: Name | None = None
    part: PartName | None = None
    along: Share = 0.5

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.node is None) == (self.part is None):
            raise ValueError("give either `node` or `part`")
        return self

    def segment(self, layout: Layout) -> int:
        if self.part is not None:
            way = layout.as_listed(PART_NAMES.index(self.part) if layout.branches else TRUNK)
            return way[round(self.along * (len(way) - 1))]
        if self.node not in layout.index:
            raise InputError(f"the scenario's node {quote(self.node)} is not in this line")
        return layout.index[self.node]


class SlowStretch(Document):
    """Trains take `extra_s` longer over a stretch."""

    type: Literal["slow"]
    at_s: LongSeconds
    duration_s: LongSeconds = 1e9
    first: Place
    last: Place | None = None
    extra_s: PositiveSeconds

    def segments(self, layout: Layout) -> Sequence[int]:
        first, last = self.first.segment(layout), (self.last or self.first).segment(layout)
        if first > last and not layout.branches:
            return [*range(first, len(layout.segments)), *range(last + 1)]
        if first > last or layout.part_of[first] != layout.part_of[last]:
            raise InputError("a slow stretch's `first` must come before its `last`, in one part")
        return range(first, last + 1)


class Stall(Document):
    """The next train to arrive at a place stands there `duration_s` longer."""

    type: Literal["stall"]
    at_s: LongSeconds
    place: Place
    duration_s: PositiveSeconds


class FleetMove(Document):
    """A train enters at a place once it is clear, or the next one there leaves service."""

    type: Literal["insert", "withdraw"]
    at_s: float = Field(ge=-1e9, le=1e9, description="Below 0, it is before the scored period.")
    place: Place


Disturbance = Annotated[SlowStretch | Stall | FleetMove, Field(discriminator="type")]


class DoorHolds(Document):
    chance: Share = Field(description="For each stop at a platform.")
    mean_s: PositiveSeconds = Field(description="The mean of an exponential distribution.")


class Feed(Document):
    platforms_only: bool = False
    loss: Share = Field(0, description="The share of events that never arrive.")


class Scenario(Document):
    description: str = ""
    trains: int = Field(34, ge=1)
    delta_trains: int | None = Field(None, description="At the start; by default, the best.")
    watch_s: LongSeconds = Field(
        0, description="At first the line runs to a timetable, and advice is not used."
    )
    settle_s: LongSeconds = Field(1800, description="Run, but not scored, before time 0.")
    duration_s: LongSeconds = Field(12_600, gt=0)
    dwell_noise_s: Seconds = Field(3, description="Scale of a half-normal addition to each dwell.")
    late_start_s: Seconds = Field(
        0, description="Drivers leave a terminal late: the mean of an exponential distribution."
    )
    demand_scale: float = Field(
        1,
        gt=0,
        le=10,
        description="This many times the line's demand comes, unknown to the control.",
    )
    door_holds: DoorHolds | None = None
    feed: Feed = Feed()
    ignored_advice: Share = Field(0, description="The share of stops at which advice is ignored.")
    ignored_departures: Share = Field(
        0, description="The share of terminal departures that keep to the timetable instead."
    )
    read_every_s: float = Field(
        30,
        ge=5,
        le=600,
        description="How often events are sent and the advice is read; with `regulation`, every 5.",
    )
    first_headways_s: list[PositiveSeconds] = Field(
        default_factory=list, description="An uneven start: these gaps, from the convergence on."
    )
    disturbances: list[Disturbance] = Field(default_factory=list)
