"""Stored format 2. What it shares with format 1 is defined there."""

from typing import Annotated, Literal, NotRequired

from pydantic import Field

from service.store.formats import format_1
from service.store.formats.format_1 import (
    Command,
    Mark,
    Rejection,
    Seen,
    Stored,
    Targets,
    Written,
)


class Segment(format_1.Segment, total=False):
    max_trains: int | None
    tracks: int | None
    load_per_hour: float | None
    run_margin_share: float | None


class Branch(Stored):
    name: NotRequired[str | None]
    segments: list[Segment]


class ServiceHours(Stored):
    start: str
    end: str
    days: NotRequired[list[str]]


class Regulation(Stored, total=False):
    run_margin_share: float
    run_margin_s: float
    gamma: float
    gamma_departures: int | None


class LineSettings(Stored, total=False):
    name: str | None
    timezone: str
    clock: str
    train_capacity: int | None
    door_rates: dict[str, float]
    service_hours: list[ServiceHours]
    limits: dict[str, float]
    regulation: Regulation | None
    convergence_model: int


class Line(LineSettings):
    trunk: list[Segment]
    branches: NotRequired[list[Branch]]


class Event(format_1.Event, total=False):
    trip: str | None
    branch: int | str | None
    label: str | None


class DemandPeriod(format_1.DemandPeriod, total=False):
    demand_shares: dict[str, float] | None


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
    skipped: NotRequired[tuple[float, float] | None]
    set_back_from: NotRequired[float | None]
    too_late: NotRequired[int]
    long_step: NotRequired[tuple[float, float] | None]
    behind: NotRequired[int]
    contradicting: NotRequired[int]


class Wait(Stored):
    segment: int
    until: float
    advised: bool


class Train(Stored):
    name: str
    trail: list[Mark]
    segment: int
    entered_at: float
    former_name: str | None
    renamed_at: float
    trip: str | None
    label: str | None
    bound_for: int | None
    times_passed: int
    passed_at: float | None
    wait: Wait | None
    kept_until: float
    left_by: str | None
    withdrawn: bool


class Junction(format_1.Junction):
    in_a_row: int
    in_a_row_before: int


class Fleet(Stored):
    trains: list[Train]
    stabled: list[Train]
    junction: Junction
    reported: dict[int, bool]
    odometers_issued: int
    since: float | None
    loss: float
    closed: int | None


class Report(Stored):
    train: str
    node: str
    leaves: bool
    time: float
    trip: str | None
    label: str | None
    branch: str | None


class Absence(Stored):
    train: str
    time: float
    segment: int
    silent_s: float
    stabled: bool


class Jump(Stored):
    time: float
    start: int
    end: int


class Bar(Stored):
    branch: int
    until: float
    closed: bool


class Presence(Stored):
    withdrawn: dict[str, float]
    came_back: int
    absences: list[Absence]
    jumps: list[Jump]
    bars: list[Bar]


class Habits(Stored):
    ids_last: dict[int, int]
    shunts: dict[str, int]


class Passage(Stored):
    visit: int | None
    operated_s: list[float | None]
    free_s: list[float | None]
    waited: list[str | None]


class Stay(Stored):
    visit: int | None
    entered_at: float | None
    arrived_at: float | None
    left_at: float


class Sharing(Stored):
    trains: int
    tracks: int
    seen_at: float
    sightings: int


class LearntSegment(Stored):
    passages: list[Passage]
    normal_s: float | None
    stays: list[Stay]
    sharing: Sharing | None


class ShortTurn(Stored):
    start: int
    end: int
    time_s: float


class Following(Stored):
    judged: int
    followed: int
    recent: list[bool]


class Start(Stored):
    train: str
    segment: int
    advised_at: float
    left_at: float


class Followed(Stored):
    holds: Following
    order: Following
    departures: NotRequired[Following]
    starts: NotRequired[list[Start]]


class Model(Stored):
    segments: dict[str, LearntSegment]
    short_turns: dict[int, list[ShortTurn | None]]
    followed: Followed


class Outage(Stored):
    ended_at: float | None
    restored_from: float | None


class Batch(Stored):
    came_at: float
    delay_s: float
    is_backlog: NotRequired[bool]


class Delivery(Stored):
    batches: list[Batch]


class Estimator(Stored):
    clock: Clock
    seen: Seen
    fleet: Fleet
    unplaced: dict[str, list[Report]]
    presence: Presence
    habits: Habits
    model: Model
    faults: dict[str, int]
    moved_at: float | None
    swept_at: float
    outage: NotRequired[Outage]
    delivery: NotRequired[Delivery]


class Gaps(Stored):
    part: int
    ready_at: float
    ahead_s: float | None
    behind_s: float | None


class Hold(Stored):
    train: str
    segment: int
    until: float
    reason: Gaps | str
    advised: bool


class Departure(Stored):
    train: str
    segment: int
    at: float
    firm: bool
    reason: Gaps | str | None
    change: str | None
    ordered: bool


class Proposal(Stored):
    made_at: float
    trains: int
    order: list[str]
    holds: list[Hold]
    order_saving_s: float | None
    hold_saving_s: float
    number: NotRequired[int]


class MissedTurn(Stored):
    train: str
    could_go_at: float


class Memory(Stored):
    order: list[str]
    first_since: float | None
    passed_over: str | None
    keeps_waiting: bool
    targets: Targets | None
    proposal: Proposal | None
    evening_out: NotRequired[bool]  # From format 1. The next plan works it out again.
    evening_from: NotRequired[int | None]
    departures: NotRequired[list[Departure]]
    ok_since: NotRequired[float | None]
    missed_turn: NotRequired[MissedTurn | None]


class Plan(Stored):
    made_at: float | None
    status: str
    reason: str
    order: list[format_1.Turn]
    holds: list[Hold]
    targets: Targets
    memory: Memory


class Override(format_1.Override, total=False):
    reason: str | None


class Reply(Stored):
    time: float
    train: str
    node: str
    depart_at: float
    answer: str
    reason: str | None


class History(Stored):
    sums: list[tuple[float, float, float]]
    departures: list[tuple[float, str, str]]
    passings: list[format_1.Passed]
    changes: list[tuple[float, str | None, str, float | None] | tuple[float, str | None, str]]
    foretold: NotRequired[dict[str, float]]


class Tally(Stored):
    accepted: int
    duplicates: int
    rejected: int
    orders_issued: int
    breaches: int
    last_breach: format_1.Breach | None
    overrides: int
    entries_dropped: NotRequired[int]
    forecasts_judged: NotRequired[int]
    forecast_error_s: NotRequired[float]


class State(Stored):
    request: SetPoint
    policy: str
    plan: Plan | None
    memory: Memory
    tally: Tally
    overrides: list[Override]
    acknowledged: list[str]
    seen_alarms: NotRequired[list[str]]
    replies: NotRequired[list[Reply]]
    history: History
    revision: int


class Controller(Stored):
    line: Line
    estimator: Estimator
    state: State


class Snapshot(format_1.Position):
    entries_passed: NotRequired[int | None]
    entry_begun: NotRequired[tuple[str, int] | None]
    controller: Controller


class Defined(Command):
    kind: Literal["line"]
    line: Line


class Observed(Written):
    kind: Literal["events"]
    events: list[Event]
    rejected: list[Rejection]
    cursor: NotRequired[str | None]
    entries_passed: NotRequired[int | None]
    entry_begun: NotRequired[tuple[str, int] | None]
    entries_dropped: NotRequired[int | None]


class SetPointChosen(Command):
    kind: Literal["set_point"]
    request: SetPoint


class Overridden(Command):
    kind: Literal["override"]
    override: Override


class Acknowledged(format_1.Acknowledged, total=False):
    alarm: str | None


class Replied(Command):
    kind: Literal["reply"]
    reply: Reply
    override: Override | None


class Reset(Command):
    kind: Literal["reset"]


class Deleted(Command):
    kind: Literal["deletion"]


class Advised(Written):
    kind: Literal["advice"]
    plan: Plan
    nodes: NotRequired[dict[int, str]]


class Restated(Written):
    kind: Literal["state"]
    snapshot: Snapshot


class Imported(Command):
    kind: Literal["import"]
    snapshot: Snapshot


Record = Annotated[
    Defined
    | Observed
    | SetPointChosen
    | format_1.PolicyChosen
    | Overridden
    | format_1.Lifted
    | Acknowledged
    | Replied
    | Reset
    | Deleted
    | Advised
    | Restated
    | Imported,
    Field(discriminator="kind"),
]
