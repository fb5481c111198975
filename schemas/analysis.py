"""Questions about a line's steady state and its demand, and their answers."""

from typing import Self

from pydantic import BaseModel, Field, model_validator

from schemas.fields import (
    DAY_S,
    Document,
    DoorRate,
    MarginShare,
    Name,
    Passengers,
    PositiveSeconds,
    Seconds,
    TimeOfDay,
    TrainCapacity,
    seconds_into_day,
)
from schemas.line import Line
from schemas.requests import Demand


class HeadwayRequest(Document):
    line: Line
    trains: int = Field(ge=0, le=100_000)
    delta_trains: int = Field(0, ge=-100_000, le=100_000)


class Circuit(BaseModel):
    """The closed chain of waits that sets the exact headway."""

    nodes: list[str] = Field(description="Each departure waits for the one before it.")
    duration_s: float
    trunk_departures: int = Field(description="The headway is the duration over this.")


class SteadyState(BaseModel):
    headway_s: float | None = Field(description="Exact; null at zero flow.")
    closed_form_s: float | None = Field(description="An upper bound; null at zero flow.")
    trains_per_hour: float
    phase: str
    binding: str = Field(description="What sets the closed form.")
    critical_circuit: Circuit | None


class DiagramRequest(Document):
    line: Line


class Corner(BaseModel):
    trains: float
    delta_trains: float


class BestSplit(BaseModel):
    trains: int
    delta_trains: int
    trains_per_hour: float
    phase: str


class Diagram(BaseModel):
    """The fundamental diagram. Its points and phases are the closed form's."""

    capacity_per_hour: float = Field(description="The highest frequency of a whole m and Δm.")
    min_headway_s: float
    bottleneck: str
    trains_at_capacity: int = Field(description="The fewest that reach it.")
    points: dict[str, Corner] = Field(description="A to F bound the flow; G to L, capacity.")
    best: list[BestSplit] = Field(description="The best whole Δm for each m.")
    is_exact: bool = Field(description="False on a line so long that `best` is by the closed form.")


class Trips(Document):
    origin: Name
    destination: Name
    passengers: Passengers


class Period(Document):
    """Passengers over the whole period: as trips between stations, or as counts by node."""

    name: Name
    start: TimeOfDay
    end: TimeOfDay
    trips: list[Trips] = Field(default_factory=list, max_length=100_000)
    boardings: dict[Name, Passengers] = Field(default_factory=dict)
    alightings: dict[Name, Passengers] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if seconds_into_day(self.start) == seconds_into_day(self.end):
            raise ValueError("a period's `start` and `end` must differ")
        return self

    @property
    def duration_s(self) -> int:
        return (seconds_into_day(self.end) - seconds_into_day(self.start)) % DAY_S or DAY_S


class PlanRequest(Document):
    line: Line
    periods: list[Period] = Field(min_length=1, max_length=144)
    train_capacity: TrainCapacity | None = None
    boarding_rate: DoorRate | None = Field(None, description="By default, the line's door rate.")
    alighting_rate: DoorRate | None = None
    run_margin_s: Seconds | None = Field(None, description="By default, the line's.")
    run_margin_share: MarginShare | None = Field(None, description="By default, the line's.")
    max_headway_s: PositiveSeconds = Field(900, description="However few passengers come.")


class PlatformPlan(BaseModel):
    node: str
    load_per_hour: float = Field(description="Aboard, on the way in.")
    demand_share: float = Field(description="x")
    dwell_s: float
    needed_dwell_s: float = Field(description="What its passengers take, or the least dwell.")
    run_s: float = Field(description="Over the segment that ends at `node`.")
    inter_station_s: float = Field(description="The run from the platform before.")


class Fleet(BaseModel):
    trains: int
    delta_trains: int
    headway_s: float = Field(description="Exact.")


class PeriodPlan(BaseModel):
    name: str
    start: str
    end: str
    busiest_node: str
    load_per_hour: float
    required_headway_s: float | None = Field(description="To carry the load; null with none.")
    min_headway_s: float = Field(description="The shortest that is feasible.")
    headway_s: float
    trains: int
    delta_trains: int
    exact_headway_s: float | None = Field(description="What those trains give; null at zero flow.")
    least_fleet: Fleet | None = Field(description="That gives `headway_s`; null if none does.")
    feasible: bool = Field(
        description="False where the line cannot carry the period's load, or would not be stable."
    )
    warnings: list[str]
    margin_trains: int = Field(description="What the run margin costs in trains.")
    margin_capacity_per_hour: float = Field(description="What it costs in capacity.")
    platforms: list[PlatformPlan]


class DayPlan(BaseModel):
    periods: list[PeriodPlan]
    warnings: list[str]
    set_point: Demand = Field(description="PUT this to follow the plan live.")
