"""Stored format 1. It is released, so nothing here may change.

These schemas check shape only. What was accepted once opens for good, whatever the input
validators refuse later.
"""

from datetime import datetime
from typing import Annotated, Literal, NotRequired

from pydantic import ConfigDict, Field, with_config
from typing_extensions import TypedDict


@with_config(ConfigDict(extra="forbid"))
class Stored(TypedDict):
    """A field that a schema lacks is an error, so none is left out in silence."""


class Segment(Stored, total=False):
    node: str
    run_s: float
    dwell_s: float
    separation_s: float
    name: str | None
    aliases: list[str]
    terminal: bool
    demand_share: float


class Branch(Stored):
    name: NotRequired[str | None]
    segments: list[Segment]


class LineSettings(Stored, total=False):
    name: str | None
    timezone: str
    clock: str
    train_capacity: int | None
    limits: dict[str, float]
    regulation: dict[str, float] | None
    convergence_model: int


class Line(LineSettings):
    trunk: list[Segment]
    branches: list[Branch]


class Event(Stored):
    time: datetime
    type: str
    train: NotRequired[str | None]
    node: NotRequired[str | None]
    duration_s: NotRequired[float | None]
    id: NotRequired[str | None]


class DemandPeriod(Stored):
    start: str
    passengers_per_hour: dict[str, float]


class SetPoint(Stored, total=False):
    mode: str
    trains_per_hour: float
    passengers_per_hour: dict[str, float] | None
    profile: list[DemandPeriod] | None
    lead_s: float | None
    max_headway_s: float | None
    train_capacity: int | None


class Clock(Stored):
    now: float | None
    confirmed: bool
    doubted: list[Event]


class Seen(Stored):
    recent: list[int]
    sealed: list[list[int]]
    newest: float


class Mark(Stored):
    point: int
    time: float
    odometer: int


class Train(Stored):
    name: str
    trail: list[Mark]
    segment: int
    former_name: str | None
    held_at: int | None
    times_passed: int
    passed_at: float | None


class Passing(Stored):
    train: str
    branch: int
    time: float


class Junction(Stored):
    diverged: Passing | None
    converged: list[Passing]
    last_reported: Passing | None
    passings: int
    double_passes: int


class Fleet(Stored):
    trains: list[Train]
    junction: Junction
    reported: dict[int, bool]
    odometers_issued: int
    since: float | None
    loss: float


class Passage(Stored):
    visit: int | None
    operated_s: list[float | None]
    free_s: list[float | None]
    held: bool


class Estimator(Stored):
    clock: Clock
    seen: Seen
    fleet: Fleet
    passages: dict[str, list[Passage]]
    departures: dict[str, list[tuple[int | None, float]]]
    withdrawn: dict[str, float]
    faults: dict[str, int]
    moved_at: float | None
    swept_at: float


class Targets(Stored):
    trains: int
    delta_trains: int
    running_delta_trains: int
    trains_per_hour: float
    capacity_per_hour: float
    feasible: bool


class Turn(Stored):
    train: str
    branch: int
    expected_at: float
    not_before: float | None
    out_of_turn: bool


class Hold(Stored):
    train: str
    segment: int
    until: float
    reason: str


class Schedule(Stored):
    made_at: float
    trains: int
    order: list[str]
    holds: list[Hold]
    order_saving_s: float | None
    hold_saving_s: float


class Plan(Stored):
    made_at: float | None
    status: str
    reason: str
    order: list[Turn]
    first_since: float | None
    targets: Targets
    schedule: Schedule | None
    evening_out: bool


class Standing(Stored):
    trains: list[str]
    first_since: float | None


class Breach(Stored):
    time: datetime
    train: str
    advised: str


class Tally(Stored):
    accepted: int
    duplicates: int
    rejected: int
    orders_issued: int
    breaches: int
    last_breach: Breach | None
    rulings: int


class Override(Stored):
    id: int
    type: str
    until: float
    train: str | None
    branch: int | None
    node: str | None


class Passed(Stored):
    time: float
    train: str
    branch: int
    advised: str | None
    reason: str | None


class History(Stored):
    sums: list[tuple[float, float, float]]
    departures: list[tuple[float, str, str]]
    passings: list[Passed]
    changes: list[tuple[float, str | None, str]]


class State(Stored):
    request: SetPoint
    policy: str
    plan: Plan | None
    standing: Standing
    steady_targets: Targets | None
    tally: Tally
    schedule: Schedule | None
    rulings: list[Override]
    acknowledged: list[str]
    history: History
    revision: int


class Controller(Stored):
    line: Line
    estimator: Estimator
    state: State


class Position(Stored):
    position: int
    stamp: str
    cursor: str
    heard_at: float | None


class Snapshot(Position):
    controller: Controller


class Written(Stored):
    at: float


class Command(Written):
    by: str | None


class Defined(Command):
    kind: Literal["line"]
    line: Line


class Rejection(Stored):
    index: int
    reason: str


class Observed(Written):
    kind: Literal["events"]
    events: list[Event]
    rejected: list[Rejection]
    cursor: NotRequired[str | None]


class SetPointChosen(Command):
    kind: Literal["set_point"]
    request: SetPoint


class PolicyChosen(Command):
    kind: Literal["policy"]
    name: str


class Overridden(Command):
    kind: Literal["override"]
    ruling: Override


class Lifted(Command):
    kind: Literal["override_lifted"]
    id: int


class Acknowledged(Command):
    kind: Literal["acknowledgement"]
    train: str


class Advised(Written):
    kind: Literal["advice"]
    plan: Plan


class Restated(Written):
    kind: Literal["state"]
    snapshot: Snapshot


Record = Annotated[
    Defined
    | Observed
    | SetPointChosen
    | PolicyChosen
    | Overridden
    | Lifted
    | Acknowledged
    | Advised
    | Restated,
    Field(discriminator="kind"),
]
