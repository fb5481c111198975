"""What the estimator shows to the control: one instant, which later events do not change."""

from dataclasses import dataclass

from estimator.junction import Passing
from schemas.errors import InputError, quote
from schemas.layout import BranchNumber, Loops


@dataclass(frozen=True, slots=True)
class Sighting:
    """A train's last report, and the one that it owes."""

    name: str
    segment: int
    point: int
    time: float
    entered_at: float | None  # Its segment, if that was reported.
    next_point: int
    due_at: float
    lost: bool  # Silent, and another train has run through its place.


@dataclass(frozen=True, slots=True)
class Picture:
    trains: list[Sighting]  # By part, and within each part front first.
    delta_trains: int
    free_s: list[float]
    free: Loops
    usual_s: list[float]
    left_at: list[float]  # The last departure from each node.
    next_at_divergence: BranchNumber
    last_passing: Passing | None
    passings: int
    settled: bool  # Every train has had the time to report.
    turns_known: bool  # A train has been seen through the divergence and the convergence.
    heard_at: float | None  # The newest event or heartbeat.
    moved_at: float | None  # The newest event that is not a heartbeat.

    def train(self, name: str) -> Sighting:
        for train in self.trains:
            if train.name == name:
                return train
        raise InputError(
            f"train: {quote(name)} is not in service; GET …/trains lists those that are"
        )
