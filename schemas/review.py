"""What `fourche review` finds. Waits are in seconds for each passenger."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, Field

WayName = Literal["as_operated", "timetable", "even_headways", "fourche", "fourche_half_followed"]


class Regularity(BaseModel):
    departures: int
    headway_s: float = Field(description="The mean.")
    longest_headway_s: float
    wait_s: float
    excess_wait_s: float = Field(description="Over that of the same trains, evenly spaced.")


class Hour(Regularity):
    start: datetime


class Platform(BaseModel):
    node: str
    station: str
    part: str
    towards: str
    hours: list[Hour]


class Gap(BaseModel):
    """A long wait for one train, where it was longest."""

    time: datetime
    node: str
    station: str
    towards: str
    train: str
    headway_s: float
    usual_headway_s: float
    began_at: datetime
    began_node: str
    origin: str
    in_silence: bool = Field(description="The feed was silent for much of it, so it may be false.")


class Running(BaseModel):
    """How the day ran, while all of the line was served."""

    start: datetime
    end: datetime
    most_trains: int
    trunk_headway_s: float
    wait_s: float
    excess_wait_s: float
    platforms: list[Platform]
    gaps: list[Gap]


class FeedQuality(BaseModel):
    events: int
    refused: list[str]
    faults: dict[str, int]
    has_arrivals: bool
    unreported_share: float = Field(description="Of departures from platforms that do report.")
    longest_silence_s: float
    silent_from: datetime
    off_terminal_share: float = Field(
        description="Of trips: those that start between terminals, after a short turn or a loss."
    )
    unserved: list[str] = Field(description="Platforms with no service for much of the day.")


class ForecastError(BaseModel):
    """Mean absolute errors of the time at the convergence."""

    up_to_min: int | None = Field(description="The horizon; null for all together.")
    forecasts: int
    error_s: float
    baseline_error_s: float


class Said(BaseModel):
    """The advice beside the recorded day, which nobody followed."""

    ok_share: float
    forecasts: list[ForecastError]
    departure_times: int
    mean_move_s: float | None = Field(description="Between a firm time and the real departure.")
    terminal_holds: int
    holds_aboard: int
    order_changes: int


class Range(BaseModel):
    """Over the seeds."""

    mean: float
    least: float
    most: float


class Way(BaseModel):
    """One way to dispatch the twin."""

    name: WayName
    setting: float | None = Field(description="The best of those tried, for a rule.")
    lost_s: Range
    gain_s: Range = Field(description="Against as operated, less any excess of the twin's.")
    excess_wait_s: Range
    held_s: float
    trains_per_hour: float
    layover_s: float = Field(description="The mean stay at a terminal, past the least turn-round.")


class Fidelity(BaseModel):
    """The twin, dispatched as recorded, against the day itself."""

    recorded_excess_wait_s: float
    twin_excess_wait_s: Range
    off_share: float


class Gain(BaseModel):
    claimed: bool
    verdict: str
    doubts: list[str] = Field(description="While there is one, no gain is claimed or worked out.")
    seeds: int
    late_start_s: float
    fidelity: Fidelity | None
    ways: list[Way]


class Review(BaseModel):
    line: str | None
    recording: str
    day: date
    other_days: list[date] = Field(description="In the recording too, and left out.")
    running: Running
    feed: FeedQuality
    said: Said
    gain: Gain
