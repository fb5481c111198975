"""What the estimator shows to the control: one instant, which later events do not change."""

from dataclasses import dataclass

from estimator.junction import Passing
from schemas.layout import BranchNumber, Loops


@dataclass(frozen=True, slots=True)
class Sighting:
    """A train's last report, and the one that it owes."""

    name: str
    segment: int
    point: int
    time: float
    next_point: int
    due_at: float
    lost: bool  # Silent, and another train has run through its place.


@dataclass(frozen=True, slots=True)
class Picture:
    trains: list[Sighting]  # By part, and within each part front first.
    delta_trains: int
    free_s: list[float]
    free: Loops
    left_at: list[float]  # The last departure from each node.
    next_at_divergence: BranchNumber
    last_passing: Passing | None
    settled: bool  # Every train has had the time to report.
    turns_known: bool  # A train has been seen through the divergence and the convergence.
    heard_at: float | None  # The newest event or heartbeat.
    moved_at: float | None  # The newest event that is not a heartbeat.
