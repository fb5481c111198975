"""One train, as its reports and the advice to it leave it."""

from dataclasses import dataclass

from estimator.tracking.trail import Mark
from schemas.layout import BranchNumber, arrival


@dataclass(frozen=True, slots=True)
class Wait:
    """A train has been told to stay at a segment's node."""

    segment: int
    until: float
    advised: bool  # Or it is the dispatcher's own order.


@dataclass(slots=True, eq=False)
class Train:
    name: str
    trail: list[Mark]
    segment: int
    entered_at: float  # Its segment, at the latest.
    former_name: str | None = None
    renamed_at: float = 0.0
    trip: str | None = None
    label: str | None = None
    bound_for: BranchNumber | None = None
    # Trains do not overtake, so one that has been passed is probably not where it last reported.
    times_passed: int = 0
    passed_at: float | None = None
    wait: Wait | None = None  # It outlasts its time, until the train leaves.
    kept_until: float = 0.0  # Up to then, a wait of its own or one ahead explains its silence.
    left_by: str | None = None  # The id in its last report, if that was leaving a terminal.
    withdrawn: bool = False

    @property
    def mark(self) -> Mark:
        return self.trail[-1]

    @property
    def excused_until(self) -> float:
        return max(self.kept_until, self.wait.until if self.wait else 0.0)

    @property
    def is_standing(self) -> bool:
        return self.mark.point == arrival(self.segment)

    def is_held_by_dispatcher(self, now: float) -> bool:
        return self.wait is not None and not self.wait.advised and self.wait.until > now
