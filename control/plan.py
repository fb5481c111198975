"""The advice in force. It is written to the log, and the next plan starts from it."""

from dataclasses import dataclass

from control.laws import Targets
from schemas.answers import Status
from schemas.layout import BranchNumber


@dataclass(frozen=True, slots=True)
class Turn:
    """One train's place in the passing order."""

    train: str
    branch: BranchNumber
    expected_at: float
    not_before: float | None = None


@dataclass(frozen=True, slots=True)
class Plan:
    made_at: float | None
    status: Status
    reason: str
    order: tuple[Turn, ...]
    first_since: float | None  # Since when the first train has been first.
    targets: Targets

    def changes_order(self, previous: "Plan | None") -> bool:
        """Whether a dispatcher has something new to act on. Drifting times are not that."""
        if previous is None:
            return bool(self.order)
        return (self.status, self._instructions()) != (previous.status, previous._instructions())

    def changes_targets(self, previous: "Plan | None") -> bool:
        return previous is None or self._whole_targets() != previous._whole_targets()

    def _instructions(self) -> list[tuple[str, int, float | None]]:
        return [(turn.train, turn.branch, turn.not_before) for turn in self.order]

    def _whole_targets(self) -> tuple[int, int, int]:
        return self.targets.trains, self.targets.delta_trains, self.targets.running_delta_trains
