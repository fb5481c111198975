"""The advice in force. It is written to the log, and the next plan starts from it."""

from dataclasses import dataclass

from control.laws.set_point import Targets
from schemas.answers import Status
from schemas.layout import BranchNumber

ORDER_LENGTH = 6


@dataclass(frozen=True, slots=True)
class Slot:
    """One train's place in the passing order."""

    train: str
    branch: BranchNumber
    expected_at: float
    not_before: float | None = None
    out_of_turn: bool = False


@dataclass(frozen=True, slots=True)
class Hold:
    train: str
    segment: int
    until: float
    reason: str


@dataclass(frozen=True, slots=True)
class Proposal:
    """What the look-ahead search decided. It stands until the next search."""

    made_at: float
    trains: int
    order: tuple[str, ...]  # To the horizon.
    holds: tuple[Hold, ...]
    order_saving_s: float | None
    hold_saving_s: float

    def is_outdated(self, now: float, trains: int, every_s: float) -> bool:
        return trains != self.trains or abs(now - self.made_at) >= every_s


@dataclass(frozen=True, slots=True)
class Plan:
    made_at: float | None
    status: Status
    reason: str
    order: tuple[Slot, ...]
    first_since: float | None  # Since when the first train has been first.
    targets: Targets
    schedule: Proposal | None = None
    evening_out: bool = False  # γ is on.

    def changes_order(self, previous: "Plan | None") -> bool:
        """Whether a dispatcher has something new to act on. Drifting times are not that."""
        if previous is None:
            return bool(self.order)
        return (self.status, self._instructions()) != (previous.status, previous._instructions())

    def changes_memory(self, previous: "Plan | None") -> bool:
        """Whether the next plan would start from something else."""
        return previous is None or self._memory() != previous._memory()

    def _instructions(self) -> list[tuple[str, int, float | None]]:
        return [(turn.train, turn.branch, turn.not_before) for turn in self.order]

    def _memory(self) -> tuple[object, ...]:
        targets = self.targets
        whole = targets.trains, targets.delta_trains, targets.running_delta_trains
        return whole, self.schedule, self.evening_out
