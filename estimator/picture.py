"""What the estimator shows to the control: one instant, which later events do not change."""

from dataclasses import dataclass
from typing import NamedTuple

from estimator.learning.following import Start
from estimator.learning.rhythm import Rhythm
from estimator.learning.short_turns import Pattern
from estimator.learning.stays import Stay
from estimator.tracking.junction import Passing
from estimator.tracking.presence import Absence, Due, Jump
from estimator.tracking.train import Wait
from schemas.errors import InputError, quote
from schemas.layout import BranchNumber, Loops, Room


class Sighting(NamedTuple):
    """A train's last report, and the one that it owes."""

    name: str
    segment: int
    point: int
    time: float
    entered_at: float | None  # Its segment, if that was reported.
    set_off_at: float | None  # The same for its inter-station, on a line with regulation.
    due: Due
    lost: bool  # Silent, and another train has run through its place.
    wait: Wait | None
    kept_until: float
    bound_for: BranchNumber | None
    trip: str | None
    label: str | None


@dataclass(frozen=True, slots=True)
class Oddities:
    """Where the events do not fit the line file, or trains are missing."""

    absences: list[Absence]
    at_convergence: list[Absence]  # Those of them that may still be waiting for their turn.
    overfull: list[tuple[int, Room]]
    short_turns: dict[int, Pattern]  # By the terminal that is left out.
    jumps: list[Jump]
    in_a_row: int  # Trains to one branch at the divergence, with the other open.


@dataclass(frozen=True, slots=True)
class Picture:
    trains: list[Sighting]  # By part, and within each part front first.
    stabled: list[Sighting]
    delta_trains: int

    # The line as trains run it. Times are for each point.
    free_s: list[float]
    free: Loops
    slow: Loops  # By how much each part is slower than it normally is.
    usual_s: list[float]
    spread_s: list[float]
    skew_s: list[float]  # For each segment: its mean time less the usual one.
    rhythms: dict[int, Rhythm]
    rooms: list[Room]
    unserved: list[int]
    # How much of an advised hold, and of an advised wait for a turn, a forecast should count on.
    hold_weight: float
    order_weight: float
    departure_weight: float  # And of a departure time that is before the usual one.
    habit_weight: float  # Above 0 where some trains keep to their times, and others do not.
    late_start_s: float
    starts: list[Start]

    left_at: list[list[float]]  # The last departure from each node, the one before, and so on.
    recent: list[list[Stay]]  # For each node, the last few trains to have left, in order.
    next_at_divergence: int  # TRUNK, on a line with no junction.
    last_passing: Passing | None
    passings: int
    measured_per_hour: float

    settled: bool  # Every train has had the time to report.
    turns_known: bool  # A train has been seen through the divergence and the convergence.
    heard_at: float | None  # The newest event or heartbeat.
    moved_at: float | None  # The newest event that is not a heartbeat.
    delay_s: float  # In which the feed's reports come.
    ahead_s: float  # The last reports were dated so much after they came.
    longest_pause_s: float | None  # Past this, it has stopped.
    is_clock_in_doubt: bool  # The events that have come lately disagree with it.
    oddities: Oddities

    def called(self, name: str) -> str:
        """What people call a train: its label, if no other has the same."""
        labels = {each.name: each.label for each in (*self.trains, *self.stabled)}
        label = labels.get(name)
        return label if label and [*labels.values()].count(label) == 1 else name

    def train(self, name: str) -> Sighting:
        for train in self.trains:
            if train.name == name:
                return train
        raise InputError(
            f"train: {quote(name)} is not in service; GET …/trains lists those that are"
        )
