"""The departures and the routes of a recorded day. A late train leaves at once."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from adapters.instructions import Instructions
from adapters.simulator.rules.board import Board
from schemas.layout import TRUNK, BranchNumber


@dataclass
class AsRecorded:
    departures_at: Mapping[int, Sequence[float]]  # By terminal.
    branches: Sequence[BranchNumber]  # Of each train through the divergence.
    _gone: Counter[int] = field(default_factory=Counter)

    def instructions(self, board: Board) -> Instructions:
        layout, told = board.layout, Instructions(order=[])
        self._gone.update(each.segment for each in board.departures)
        if (diverged := self._gone[layout.last[TRUNK]]) < len(self.branches):
            told.diverging_to = self.branches[diverged]
        for terminal, times in self.departures_at.items():
            for each, time in zip(board.at(terminal), times[self._gone[terminal] :], strict=False):
                told.not_before[each.train, terminal] = time
        return told
