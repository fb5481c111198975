"""At a terminal, leave midway between the train ahead and the forecast of the one behind."""

from itertools import accumulate
from math import inf

from adapters.instructions import Instructions
from adapters.simulator.rules.board import Board, Position
from schemas.layout import TRUNK

# No train is held to more than this share over the even headway, however late the next one is.
STRETCHES = (0.0, 0.02, 0.05, 0.1, 0.2, 0.5, 10.0)
# The forecast follows recent trains, so that it learns of a slow stretch.
_LEARNING = 0.15
_UNTIL_ITS_TURN_S = 60.0


class EvenHeadways:
    def __init__(self, stretch: float) -> None:
        self._stretch = stretch
        self._travel_s: list[float] = []
        self._reach_s: list[float] = []
        self._node_left_at: dict[int, float] = {}
        self._train_left_at: dict[str, float] = {}

    def instructions(self, board: Board) -> Instructions:
        self._learn(board)
        layout, told = board.layout, Instructions(order=[])
        even_s = (self._reach_s[layout.last[TRUNK]] + self._reach_s[-1]) / 2 / max(board.trains, 1)
        for terminal in board.layout.terminals:
            coming, ahead_at = board.bound_for(terminal), self._node_left_at.get(terminal)
            if not coming or ahead_at is None:
                continue
            behind = coming[1:2]
            if not behind and layout.part_of[terminal] == TRUNK:
                behind = [part[0] for part in board.parts[1:] if part]
            behind_at = min((self._ready_at(board, each, terminal) for each in behind), default=inf)
            longest_s = even_s * layout.headways_apart(terminal) * (1 + self._stretch)
            gap_s = min((behind_at + board.late_start_s - ahead_at) / 2, longest_s)
            leaves_at = ahead_at + gap_s - board.late_start_s if behind else -inf
            told.not_before[coming[0].train, terminal] = leaves_at
            for each in board.at(terminal)[1:]:
                told.not_before[each.train, terminal] = board.now + _UNTIL_ITS_TURN_S
        return told

    def _learn(self, board: Board) -> None:
        self._travel_s = travel_s = self._travel_s or board.planned_s(board.now)
        for each in board.departures:
            if each.train in self._train_left_at:
                took_s = each.time - self._train_left_at[each.train] - each.waited_s - each.queued_s
                # One stalled train says little about the next.
                took_s = min(took_s, 3 * travel_s[each.segment])
                travel_s[each.segment] += _LEARNING * (took_s - travel_s[each.segment])
            self._train_left_at[each.train] = self._node_left_at[each.segment] = each.time
        self._reach_s = [*accumulate(travel_s)]

    def _ready_at(self, board: Board, train: Position, terminal: int) -> float:
        layout, reach_s = board.layout, self._reach_s
        part, goal = layout.part_of[train.segment], layout.part_of[terminal]
        to_go_s = reach_s[terminal] - reach_s[train.segment]
        if part != goal or train.segment > terminal:
            first = layout.first[goal]
            to_go_s += reach_s[layout.last[part]] - reach_s[first] + self._travel_s[first]
        return max(train.entered_at + self._travel_s[train.segment], board.now) + to_go_s
