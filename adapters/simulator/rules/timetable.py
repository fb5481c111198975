"""Even slots at the terminals, interleaved at the convergence. A late train leaves at once."""

from functools import partial
from itertools import accumulate
from math import inf
from operator import add
from statistics import median

from adapters.instructions import Instructions
from adapters.simulator.rules.board import Board, Position
from schemas.layout import BRANCHES, TRUNK, Layout, Loops

# As shares of the shortest headway at which the fleet can keep its turns.
SLACKS = (0.0, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07)
# It is drawn up again when the fleet changes, or the time of day has changed the lap by this share.
_OTHER_LAP = 0.02
_LOOK_EVERY_S = 600


class Timetable:
    def __init__(self, slack: float) -> None:
        self._slack = slack
        self._trains, self._cycle_s, self._looked_at = 0, inf, -inf
        self._headway_s = inf
        self._next_slot_at: dict[int, float] = {}

    def instructions(self, board: Board) -> Instructions:
        layout, told = board.layout, Instructions(order=[])
        for each in board.departures:
            if each.segment in self._next_slot_at:
                apart = layout.headways_apart(each.segment)
                self._next_slot_at[each.segment] += apart * self._headway_s
        if board.trains != self._trains or board.now - self._looked_at >= _LOOK_EVERY_S:
            self._review(board)
        for terminal, slot_at in self._next_slot_at.items():
            apart_s = layout.headways_apart(terminal) * self._headway_s
            for place, coming in enumerate(board.at(terminal)):
                told.not_before[coming.train, terminal] = slot_at + place * apart_s
        return told

    def _review(self, board: Board) -> None:
        travel_s = board.planned_s(board.now)
        for terminal in board.layout.terminals:
            travel_s[terminal] += board.late_start_s
        loops = Loops(*(sum(travel_s[span.start : span.stop]) for span in board.layout.spans))
        if board.trains != self._trains or abs(loops.cycle_s / self._cycle_s - 1) > _OTHER_LAP:
            self._trains, self._cycle_s = board.trains, loops.cycle_s
            self._next_slot_at = self._draw_up(board, travel_s, loops) if board.trains else {}
        self._looked_at = board.now

    def _draw_up(self, board: Board, travel_s: list[float], loops: Loops) -> dict[int, float]:
        """Trains are numbered as they enter the trunk; number k does so k headways after 0."""
        layout, trains = board.layout, board.trains
        headway_s = partial(loops.turn_taking_headway_s, trains)
        delta = min(range(1 - trains, trains), key=headway_s)
        self._headway_s = headway = headway_s(delta) * (1 + self._slack)
        layovers_s = _layovers_s(layout, travel_s, loops, headway, (trains, delta))
        # From entering the trunk to leaving each node.
        steps_s = [*map(add, travel_s, layovers_s)]
        leaves_s: list[float] = []
        for part, span in enumerate(layout.spans):
            start_s = leaves_s[layout.last[TRUNK]] if part else 0.0
            leaves_s += [*accumulate(steps_s[span.start : span.stop], initial=start_s)][1:]

        numbers, next_numbers = _numbers(board)
        zero_at = median(
            each.entered_at + steps_s[each.segment] - leaves_s[each.segment] - number * headway
            for each, number in numbers.items()
        )
        slots_at = {}
        for terminal in board.layout.terminals:
            part = layout.part_of[terminal]
            coming = [numbers[each] for each in board.parts[part] if each.segment <= terminal]
            number = coming[0] if coming else next_numbers[part]
            slots_at[terminal] = (
                zero_at + number * headway + leaves_s[terminal] - board.late_start_s
            )
        return slots_at


def _layovers_s(
    layout: Layout, travel_s: list[float], loops: Loops, headway_s: float, fleet: tuple[int, int]
) -> list[float]:
    """For each segment. They make every lap a whole number of headways."""
    (trains, delta), layovers_s = fleet, [0.0] * len(travel_s)
    rooms_s = {n: _room_s(layout, n, travel_s[n], headway_s) for n in layout.terminals}
    if not layout.branches:  # In equal shares, as far as each has the room.
        slack_s = trains * headway_s - loops.trunk_s
        roomiest_last = sorted(rooms_s, key=rooms_s.__getitem__)
        for left, terminal in zip(range(len(rooms_s), 0, -1), roomiest_last, strict=True):
            share_s = slack_s / left
            layovers_s[terminal] = max(min(share_s, rooms_s[terminal]), 0) if left > 1 else slack_s
            slack_s -= layovers_s[terminal]
        return layovers_s
    slacks_s = {
        branch: (trains + sign * delta) * headway_s - loops.trunk_s - loops.of(branch)
        for branch, sign in zip(BRANCHES, (-1, 1), strict=True)
    }
    last_terminals = {layout.part_of[terminal]: terminal for terminal in layout.terminals}
    rooms_s = {part: rooms_s[terminal] for part, terminal in last_terminals.items()}
    # Half goes to the trunk's terminal; or more, or less, to keep trains from waiting outside.
    least_s = min(slacks_s.values())
    wanted_s = max(least_s / 2, *(slacks_s[b] - rooms_s.get(b, 0.0) for b in BRANCHES))
    shared_s = max(min(wanted_s, least_s, rooms_s.get(TRUNK, 0.0)), 0.0)
    for part, terminal in last_terminals.items():
        layovers_s[terminal] = slacks_s[BRANCHES[part - 1]] - shared_s if part else shared_s
    return layovers_s


def _room_s(layout: Layout, terminal: int, travel_s: float, headway_s: float) -> float:
    """The longest layover that is over before the next train needs the track."""
    room, own = layout.rooms[terminal], layout.segments[terminal]
    takes_s = travel_s - (own.run_s if room.trains > 1 else 0.0) + own.separation_s
    return room.tracks * layout.headways_apart(terminal) * headway_s - takes_s


def _numbers(board: Board) -> tuple[dict[Position, int], list[int]]:
    """Each train's number, and that of the next to enter each part."""
    front = -len(board.parts[TRUNK])
    next_numbers = [0, *(front + (branch != board.next_at_divergence) for branch in BRANCHES)]
    numbers = {
        each: next_numbers[part] - behind * (2 if part else 1)
        for part, trains in enumerate(board.parts)
        for behind, each in enumerate(reversed(trains), 1)
    }
    return numbers, next_numbers
