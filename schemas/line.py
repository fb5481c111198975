"""A line: a trunk, and two branches or none, each a list of segments in running order."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from schemas.errors import quote
from schemas.fields import (
    DAY_S,
    AsWritten,
    DemandShare,
    DoorRate,
    MarginShare,
    Name,
    Passengers,
    PositiveSeconds,
    Seconds,
    TrainCapacity,
    known_zone,
)
from schemas.limits import ALIASES, SEGMENTS
from schemas.service_hours import ServiceHours


class Segment(AsWritten):
    """A stretch of track, and the node at its end."""

    node: Name = Field(description="Id of the node at the segment's end; unique in the line.")
    run_s: float = Field(ge=0.001, le=DAY_S, description="Least run time to the node.")
    dwell_s: Seconds = Field(0, description="Least dwell at the node; 0 means no platform.")
    separation_s: Seconds = Field(
        description="Least time from one train leaving the node to the next entering the segment."
    )
    name: Name | None = Field(None, description="Station name.")
    aliases: list[Name] = Field(
        [], max_length=ALIASES, description="Other ids of this node in feeds. Nodes may share one."
    )
    terminal: bool = Field(False, description="Trains stand empty here before a new trip.")
    demand_share: DemandShare = Field(
        0, description="x: the share of a headway that passengers need at the doors."
    )
    load_per_hour: Passengers | None = Field(
        None, description="Passengers aboard, on the way to the node, at the time of that x."
    )
    run_margin_share: MarginShare | None = Field(
        None, description="For this segment, in place of the regulation's."
    )
    max_trains: int | None = Field(
        None,
        ge=1,
        le=50,
        description="Trains that it holds at once, those at the node included. "
        "By default one for each track, or as many as the events show.",
    )
    tracks: int | None = Field(
        None,
        ge=1,
        le=20,
        description="At a terminal: trains that can stand there, and leave in either order. "
        "By default one, or as many as the events show.",
    )

    @model_validator(mode="after")
    def _room_for_its_tracks(self) -> Self:
        if (self.tracks or 1) > 1 and not self.terminal:
            raise ValueError('tracks: only a terminal has several; add "terminal": true')
        if self.max_trains and self.max_trains < (self.tracks or 1):
            raise ValueError("max_trains: counts the trains on the tracks too; raise it")
        return self


Segments = Annotated[list[Segment], Field(min_length=1, max_length=SEGMENTS)]


class Branch(AsWritten):
    """From past the divergence, out and back, to the waiting place at the convergence."""

    name: Name | None = None
    segments: Segments


class Limits(AsWritten):
    """What the operator allows the control."""

    max_wait_s: PositiveSeconds = Field(
        300, description="Longest that a ready train waits at the convergence for the other branch."
    )
    commit_s: Seconds = Field(
        60, description="The first train keeps its place once it is this close to passing."
    )
    stale_after_s: PositiveSeconds = Field(
        120, description="Advice is stale after this long with no event and no heartbeat."
    )
    max_terminal_hold_s: Seconds = Field(
        180,
        description="Longest advised hold at a terminal. "
        "If it is left out, `depart_at` may go further on a line with long headways.",
    )
    firm_s: Seconds = Field(90, description="A departure time becomes firm this long before.")
    max_convergence_hold_s: Seconds = Field(
        45, description="Longest advised hold at the convergence, past the wait for a turn."
    )

    @classmethod
    def for_headway(cls, headway_s: float) -> Self:
        """Limits that suit a trunk with this headway, and are never below the defaults.

        To interleave its trains, the shorter branch may have to keep each for up to two headways.
        """

        def suited_s(name: str, headways: float, most_s: float) -> float:
            scaled_s = min(round(headways * headway_s / 15) * 15, most_s)
            return float(max(scaled_s, cls.model_fields[name].default))

        return cls(
            max_terminal_hold_s=suited_s("max_terminal_hold_s", 2, 900),
            max_convergence_hold_s=suited_s("max_convergence_hold_s", 0.2, 90),
        )


class Regulation(AsWritten):
    """Dwell and run advice, at platforms with a `demand_share`."""

    run_margin_share: MarginShare = Field(
        0, description="Δr: added to every least run, as a share."
    )
    run_margin_s: Seconds = Field(0, description="Δr: added to each such platform's own segment.")
    gamma: float = Field(0.2, ge=0, le=1, description="γ, while the headways are uneven.")
    gamma_departures: int | None = Field(
        None, ge=1, le=1000, description="With it, γ falls to 0 over this many departures."
    )


class DoorRates(AsWritten):
    """Passengers a second, through all of a train's doors."""

    boarding: DoorRate = 25
    alighting: DoorRate = 30


class Line(AsWritten):
    """A metro line with two branches, or with none: then the trunk is a loop."""

    name: Name | None = None
    timezone: str = Field("UTC", description="IANA zone, for answers and for files' local times.")
    clock: Literal["wall", "events"] = Field(
        "wall", description="With `events`, the present is the newest plausible event."
    )
    train_capacity: TrainCapacity | None = None
    door_rates: DoorRates = DoorRates()
    service_hours: list[ServiceHours] = Field(
        [], max_length=50, description="When trains run, for the alerts. With none, always."
    )
    limits: Limits = Limits()
    regulation: Regulation | None = None
    convergence_model: int = Field(
        1,
        ge=1,
        le=2,
        description="With 2, the branches' last segments hold one train between them.",
    )
    trunk: Segments = Field(
        description="From just past the convergence to the divergence; or a whole lap."
    )
    branches: list[Branch] = Field([], max_length=2)

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        if not known_zone(name):
            raise ValueError(
                f"{quote(name)} is not a time zone; use an IANA name such as Europe/Paris"
            )
        return name

    @model_validator(mode="after")
    def _unique_nodes(self) -> Self:
        if sum(map(len, self.parts)) > SEGMENTS:
            raise ValueError(f"a line may have {SEGMENTS} segments; join the shortest")
        uses = Counter(segment.node for part in self.parts for segment in part)
        for node, count in uses.items():
            if count > 1:
                raise ValueError(
                    f"node {quote(node)} names {count} segments; give each its own `node`, "
                    "and put the id that they share in `aliases`"
                )
        return self

    @model_validator(mode="after")
    def _whole_junction(self) -> Self:
        if len(self.branches) == 1:
            raise ValueError("branches: a junction has two; add the other, or join it to the trunk")
        if self.convergence_model == 2 and any(len(each.segments) < 2 for each in self.branches):
            raise ValueError("convergence_model 2 needs two segments or more on each branch")
        lasts = [each.segments[-1] for each in self.branches if self.convergence_model == 2]
        if any((last.max_trains or last.tracks or 1) > 1 for last in lasts):
            raise ValueError(
                "with convergence_model 2 the branches' last segments hold one train; "
                "remove their max_trains and tracks"
            )
        return self

    def part_name(self, part: int) -> str:
        if part:
            return self.branches[part - 1].name or f"branch {part}"
        return "the trunk" if self.branches else "the line"

    def with_segments(self, changes: Sequence[Mapping[str, object]], **fields: object) -> Self:
        """A copy with changes to each segment, in the file's order, and to the line's fields."""
        written = self.model_dump() | fields
        parts = [written["trunk"], *(each["segments"] for each in written.get("branches", ()))]
        for segment, change in zip(chain(*parts), changes, strict=True):
            segment.update(change)
        return self.model_validate(written)

    @property
    def parts(self) -> list[list[Segment]]:
        """The trunk, and any branches."""
        return [self.trunk, *(branch.segments for branch in self.branches)]

    def without_margins(self) -> Self:
        """As trains run it when nobody paces them."""
        shares = [{"run_margin_share": None} for part in self.parts for _ in part]
        return self.with_segments(shares, regulation=None)

    def on_event_clock(self) -> Self:
        """This line as a replay or a simulation needs it."""
        return self.model_copy(update={"clock": "events"})
