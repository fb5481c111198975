"""Lost time: the seconds that a passenger loses against an even, unhindered service."""

from dataclasses import dataclass

from adapters.instructions import Instructions
from adapters.simulator.passengers import Tally
from adapters.simulator.railway import Movement
from control.analysis.crowding import STOPS_PER_TRIP
from control.laws.set_point import HOUR_S
from schemas.layout import TRUNK, Layout

REVERSAL_WINDOW_S = 60
# A time that keeps a train for no longer than this only rounds off its own.
LEAST_HOLD_S = 5


@dataclass(frozen=True)
class Score:
    lost_s: float
    waiting_s: float
    held_s: float
    order_changes: int
    double_passes: tuple[int, int]  # From branch 1, and from branch 2.
    reversals: int
    trains_per_hour: float
    instructions_per_hour: float  # Holds and order changes: what a person has to give.
    holds_aboard: int  # Those of them that were not at a terminal.
    firm_times: int
    firm_times_changed: int
    # These two only where the line has demand, and its passengers are simulated.
    passengers: float | None = None
    left_behind: float | None = None

    @property
    def left_behind_percent(self) -> float:
        return 100 * (self.left_behind or 0.0) / (self.passengers or 1.0)


class Scorer:
    """Scores from time 0. Earlier departures only open the headways."""

    def __init__(self, layout: Layout, trains: int) -> None:
        self._layout = layout
        self.trains = trains
        # A run margin is time lost, or a line with one could not be set beside one without.
        self._cycle_s = Layout(layout.line.without_margins()).nominal.cycle_s
        self._left_at: dict[int, float] = {}
        self._boardings = self._waiting = self._held = 0.0
        self._last_branch: int | None = None
        self._doubles = [0, 0]
        self._trunk_departures = self._reversals = 0
        self._advised: str | None = None
        self._changed_at: list[float] = []
        # These three are by train and segment, until it leaves.
        self._told_at: dict[tuple[str, int], float] = {}
        self._firm_at: dict[tuple[str, int], float] = {}
        self._unkept: set[tuple[str, int]] = set()
        self._terminal_holds = self._holds_aboard = self._firm_times = self._firm_changed = 0

    def note_instructions(self, told: Instructions, time: float) -> None:
        self.note_advice(told.order[0] if told.order else None, time)
        self._told_at = {call: at for call, at in self._told_at.items() if at <= time}
        self._told_at |= told.not_before
        self._unkept |= {
            call for call, at in self._firm_at.items() if told.not_before.get(call) != at
        }
        self._firm_at |= {call: told.not_before[call] for call in told.firm}

    def note_advice(self, first: str | None, time: float) -> None:
        if self._advised not in (None, first):
            self._changed_at.append(time)
        self._advised = first

    def note(self, movement: Movement) -> None:
        if movement.type != "departure":
            return
        layout, time, segment = self._layout, movement.time, movement.segment
        if layout.is_convergence(segment):
            self._note_passing(layout.part_of[segment], time)
        self._count_instructions(movement)
        previous, self._left_at[segment] = self._left_at.get(segment), time
        if time < 0 or previous is None:
            return
        on_trunk = layout.part_of[segment] == TRUNK
        self._trunk_departures += on_trunk
        share = 1.0 if on_trunk else 0.5
        headway_s = time - previous
        boardings = share * headway_s
        if layout.is_platform(segment):
            even_s = self._cycle_s / max(self.trains, 1) / share
            self._boardings += boardings
            self._waiting += boardings * (headway_s - even_s) / 2
        stood_s = 0 if layout.is_terminal(segment) else movement.waited_s
        aboard_s = movement.queued_s + stood_s + layout.margin_s[segment]
        self._held += STOPS_PER_TRIP * boardings * aboard_s

    def score(self, duration_s: float, counted: Tally | None = None) -> Score:
        """Without passengers that were `counted`, each is taken to board the first train."""
        tally = counted or Tally(self._boardings, self._waiting, self._held)
        boardings = tally.passengers or 1.0
        passings = self._trunk_departures / len(self._layout.spans[TRUNK])
        instructions = self._terminal_holds + self._holds_aboard + sum(self._doubles)
        return Score(
            lost_s=(tally.waiting_s + tally.aboard_s) / boardings,
            waiting_s=tally.waiting_s / boardings,
            held_s=tally.aboard_s / boardings,
            order_changes=sum(self._doubles),
            double_passes=(self._doubles[0], self._doubles[1]),
            reversals=self._reversals,
            trains_per_hour=passings * HOUR_S / duration_s,
            instructions_per_hour=instructions * HOUR_S / duration_s,
            holds_aboard=self._holds_aboard,
            firm_times=self._firm_times,
            firm_times_changed=self._firm_changed,
            passengers=counted.passengers if counted else None,
            left_behind=counted.left_behind if counted else None,
        )

    def _count_instructions(self, departure: Movement) -> None:
        call, ready_at = (departure.train, departure.segment), departure.time - departure.waited_s
        is_held = self._told_at.pop(call, ready_at) > ready_at + LEAST_HOLD_S
        was_firm, was_changed = self._firm_at.pop(call, None) is not None, call in self._unkept
        self._unkept.discard(call)
        if departure.time >= 0:
            is_terminal = self._layout.is_terminal(departure.segment)
            self._terminal_holds += is_held and is_terminal
            self._holds_aboard += is_held and not is_terminal
            self._firm_times += was_firm
            self._firm_changed += was_changed

    def _note_passing(self, branch: int, time: float) -> None:
        if time >= 0:
            self._doubles[branch - 1] += branch == self._last_branch
            self._reversals += sum(time - each <= REVERSAL_WINDOW_S for each in self._changed_at)
        self._last_branch, self._advised, self._changed_at = branch, None, []
