"""What the service answers."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from schemas.layout import BranchNumber

Status = Literal["ok", "warming_up", "stale"]
PartName = Literal["trunk", "branch1", "branch2"]
PART_NAMES: tuple[PartName, PartName, PartName] = ("trunk", "branch1", "branch2")

TrainState = Literal["running", "lost", "stabled"]
Spacing = Literal["even", "gap", "bunch"]
NoticeKind = Literal["planned", "firm", "changed", "withdrawn", "left"]

Warnings = Annotated[
    list[str],
    Field(description="Trains that are missing or stalled, and events that contradict the line."),
]
AsOf = Annotated[
    datetime | None,
    Field(description="The line's present; null on an event clock that has seen no event."),
]


class Rejection(BaseModel):
    index: int = Field(description="The event's place in the list, from 0.")
    reason: str


class Receipt(BaseModel):
    """What became of a list of events."""

    accepted: int
    duplicates: int
    rejected: list[Rejection]
    without_effect: int = Field(
        0,
        exclude_if=lambda count: not count,
        description="Accepted, but dated too far from the line's present to change anything, or "
        "late and at odds with their trains' other reports. Absent if there were none.",
    )


class TravelSums(BaseModel):
    trunk_s: float = Field(description="T0")
    branch1_s: float = Field(description="T1")
    branch2_s: float = Field(description="T2")
    cycle_s: float = Field(description="T = T0 + (T1 + T2)/2")
    imbalance_s: float = Field(description="ΔT = T2 − T1")


class Headways(BaseModel):
    """Mean time between recent trains through the convergence; null before the second."""

    trunk_s: float | None
    branch1_s: float | None
    branch2_s: float | None


class Estimate(BaseModel):
    """The state of the line, as the events show it."""

    as_of: AsOf
    status: Status
    trains: int = Field(description="m: the trains in service.")
    delta_trains: int = Field(description="Δm, in the form that is constant under alternation.")
    free: TravelSums = Field(description="Unhindered times. The laws use these.")
    operated: TravelSums = Field(description="What trains really took.")
    measured_share: float = Field(
        description="The share of the line, by nominal time, with measurements: 0 to 1."
    )
    trains_per_hour: float | None = Field(description="f0, measured at the convergence.")
    headways: Headways
    phase: str = Field(description="Of the steady state with this m and Δm, and the free times.")
    warnings: Warnings = []


class SegmentEstimate(BaseModel):
    node: str
    part: PartName
    samples: int = Field(description="The passages that the figures rest on; 0 means nominal.")
    free_run_s: float
    free_dwell_s: float
    operated_run_s: float
    operated_dwell_s: float
    max_trains: int = Field(1, description="From the line, or as many as the events have shown.")
    tracks: int = Field(1, description="The same, for the trains that can stand at the node.")


class TrainPosition(BaseModel):
    train: str
    part: PartName
    node: str = Field(description="The node that it stands at, or runs to.")
    standing: bool
    progress: float = Field(description="Along the segment, from 0 to 1, as estimated.")
    reported_at: datetime
    overdue_s: float = Field(
        description="How much later its next report is than usual, waiting and queues allowed for. "
        "At the junction, it counts from when the train had its turn."
    )
    state: TrainState = Field(
        "running",
        description="`lost`: silent, and another train has passed its place; it gets no advice. "
        "`stabled`: out of service at a terminal; it is not counted either.",
    )
    label: str | None = None
    trip: str | None = None
    bound_for: BranchNumber | None = Field(None, description="On the trunk, if the feed says so.")
    headway_s: float | None = Field(None, description="Behind the train ahead, at its next stop.")
    spacing: Spacing | None = Field(
        None, description="A gap is over 1.5 times the even headway, and a bunch under half of it."
    )


class FeedHealth(BaseModel):
    """Counts since the line was first defined."""

    accepted: int
    duplicates: int
    rejected: int
    faults: dict[str, int] = Field(description="How often each rule for faulty feeds has acted.")
    age_s: float | None = Field(description="Since the newest event or heartbeat.")
    delay_s: float = Field(
        0, description="On the wall clock: the time within which nearly all reports come."
    )


class FleetChange(BaseModel):
    action: Literal["insert", "withdraw"]
    trains: int
    part: PartName
    reason: str


class SetPoint(BaseModel):
    """The targets that the laws give for the request."""

    status: Status
    mode: Literal["fixed_fleet", "frequency", "demand"]
    trains: int
    delta_trains: int
    trains_per_hour: float
    feasible: bool = Field(description="False where the request was cut to capacity.")
    capacity_per_hour: float
    fleet_changes: list[FleetChange]
    warnings: list[str] = Field([], description="While there is one, no fleet change is advised.")


class Slot(BaseModel):
    train: str
    branch: BranchNumber
    expected_at: datetime = Field(description="What will probably happen, advised or not.")
    not_before: datetime | None
    out_of_turn: bool = Field(False, description="The second in a row from its branch.")
    acknowledged: bool = Field(False, description="A dispatcher has seen that it is out of turn.")


class Breach(BaseModel):
    """A train that passed the convergence when another was advised."""

    time: datetime
    train: str
    advised: str


class PassingOrder(BaseModel):
    """The next trains to pass the convergence, first first."""

    as_of: AsOf
    status: Status
    reason: str
    order: list[Slot]
    last_breach: Breach | None = None
    expected_saving_s: float | None = Field(
        None, description="For each passenger in the horizon, against the order that was rejected."
    )
    warnings: Warnings = []


class TrainAdvice(BaseModel):
    train: str
    node: str = Field(description="The platform that the train is at, or nearing.")
    not_before: datetime | None = None
    dwell_s: float | None = None
    close_doors: bool = Field(
        False, description="`dwell_s` is less than passengers need: the rest take the next train."
    )
    run_s: float | None = Field(None, description="Over the segment that ends at `node`.")
    inter_station_s: float | None = Field(
        None, description="The run from the platform before, or from the junction, to `node`."
    )
    reason: str | None = Field(None, description="For a hold, or a later `depart_at`.")
    depart_at: datetime | None = Field(None, description="At a terminal: the time to leave.")
    firm: bool = Field(False, description="`depart_at` will not change, short of an incident.")
    change: str | None = Field(None, description="Why a firm `depart_at` was changed.")
    given: bool = Field(False, description="A person has said that the driver has `depart_at`.")


class DepartureNotice(BaseModel):
    """An entry of the departures stream."""

    kind: NoticeKind
    as_of: datetime
    train: str
    node: str
    depart_at: datetime
    firm: bool
    was_at: datetime | None = Field(None, description="The time that this one replaces.")
    left_at: datetime | None = None
    reason: str | None = None


class Following(BaseModel):
    """Counts since the line was first defined, of advice that made a difference."""

    judged: int = 0
    followed: int = 0
    recent_share: float | None = Field(None, description="Of the last 16; null before the first.")


class Followed(BaseModel):
    """Whether advice is being followed."""

    holds: Following = Following()
    order: Following = Following()
    departures: Following = Following()


class Advice(BaseModel):
    """What each train should do at its next platform, and how the fleet should change."""

    as_of: AsOf
    status: Status
    trains: list[TrainAdvice]
    fleet_changes: list[FleetChange]
    closed_branch: BranchNumber | None = Field(None, description="Send no train to it.")
    expected_saving_s: float | None = Field(
        None, description="For each passenger in the horizon, by the planned holds."
    )
    gamma: float = Field(0, description="γ: above 0 while dwell is cut to even out the headways.")
    warnings: Warnings = []
    followed: Followed = Followed()
    late_start_s: float = Field(
        0, description="By how much trains leave after `depart_at`, which allows for it."
    )


class Override(BaseModel):
    """A dispatcher's override, while it is in force."""

    id: int
    type: Literal["pin", "hold", "release", "close_branch"]
    train: str | None
    branch: BranchNumber | None
    node: str | None = Field(description="Where a held train waits.")
    expires_at: datetime
    reason: str | None = Field(None, description="Why a departure time was not possible.")


class Verdict(BaseModel):
    """Lost time for each passenger in the horizon, with the best holds for each case."""

    as_of: AsOf
    lost_s: float = Field(description="In the case that was asked about.")
    planned_lost_s: float = Field(description="With no assumption, and the plan's own order.")
    order: list[Slot]
