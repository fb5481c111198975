"""Whose turn it is at the divergence and the convergence, and who has passed."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

from schemas.layout import TRUNK, BranchNumber, other

PASSINGS_KEPT = 11


@dataclass(frozen=True, slots=True)
class Passing:
    """A train through the divergence, or at the end of a lap."""

    train: str
    branch: int  # TRUNK, on a line with no junction.
    time: float


@dataclass(slots=True)
class Junction:
    diverged: Passing | None = None
    in_a_row: int = 0  # Trains to one branch, up to and with that one, with the other open.
    in_a_row_before: int = 0  # The same, before that one.
    converged: list[Passing] = field(default_factory=list)
    last_reported: Passing | None = None  # Not the last in `converged`, if it came late.
    passings: int = 0
    double_passes: int = 0

    @property
    def next_at_divergence(self) -> BranchNumber:
        return other(self.diverged.branch) if self.diverged else 1

    @property
    def last_at_convergence(self) -> int | None:
        return self.converged[-1].branch if self.converged else None

    def delta_trains(self, on_branch1: int, on_branch2: int) -> int:
        """Δm, corrected for the turns so that it stays constant under alternation."""
        turns = (self.next_at_divergence == 2) - (self.last_at_convergence == 1)
        return on_branch2 - on_branch1 + turns

    def diverge(self, passing: Passing, had_a_choice: bool) -> None:
        if self.diverged is None or passing.time >= self.diverged.time:
            is_same = self.diverged is not None and self.diverged.branch == passing.branch
            self.in_a_row_before = self.in_a_row * had_a_choice
            self.in_a_row = (self.in_a_row_before * is_same + 1) * had_a_choice
            self.diverged = passing

    def correct(self, names: tuple[str | None, ...], branch: int) -> None:
        """The last train through the divergence took the branch that it was not taken to."""
        if self.diverged and self.diverged.train in names:
            self.diverged = replace(self.diverged, branch=branch)
            self.in_a_row = self.in_a_row_before + 1 if self.in_a_row == 1 else 1

    def converge(self, passing: Passing) -> None:
        before = _doubles(self.converged)
        self.converged = sorted([*self.converged, passing], key=lambda each: each.time)
        # A passing that is reported late may split a double; a counter cannot take it back.
        self.double_passes += max(0, _doubles(self.converged) - before)
        self.passings += 1
        self.last_reported = passing
        del self.converged[:-PASSINGS_KEPT]

    def headway_s(self, part: int) -> float | None:
        """The mean over the recent passings: all of them for the trunk, or a branch's own."""
        times = [each.time for each in self.converged if part in (TRUNK, each.branch)]
        return (times[-1] - times[0]) / (len(times) - 1) if len(times) > 1 else None


def _doubles(passings: list[Passing]) -> int:
    return sum(first.branch == second.branch != TRUNK for first, second in pairwise(passings))
