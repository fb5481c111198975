"""What the search aims for beyond its horizon: a headway, and a split between the branches."""

from control.forecast.dynamics import Dynamics
from control.laws.set_point import HOUR_S, Targets
from control.situation import Situation
from schemas.layout import Loops, arrival, departure

# In seconds for each passenger: the cost of ending the horizon a train away from the law's Δm.
OFF_TARGET_S = 0.3
# Surplus trains take up to this share of the terminals' room; the rest is for evening out.
SURPLUS_SHARE = 0.9
# With this share of trains to spare, more trains an hour are worth nothing.
AMPLE_SURPLUS = 0.04
_ROUNDS = 8


class Aims:
    def __init__(
        self, situation: Situation, dynamics: Dynamics, targets: Targets, law_delta: int | None
    ) -> None:
        layout, picture = situation.layout, situation.picture
        self._trains, self._law_delta = len(picture.trains), law_delta
        # A line that keeps its own layovers takes up any misfit in them.
        self._misfit_weight = picture.departure_weight
        travel_s = dynamics.travel_s.copy()
        for terminal in layout.terminals:
            turn_round_s = picture.free_s[departure(terminal)] + picture.late_start_s
            travel_s[terminal] += turn_round_s - dynamics.dwell_s[terminal]
        self._loops = Loops(*(float(travel_s[s.start : s.stop].sum()) for s in layout.spans))

        least_s = situation.traffic.bottleneck[0]
        if picture.measured_per_hour:
            least_s = min(least_s, HOUR_S / picture.measured_per_hour)
        self.headway_s = max(self._loops.cycle_s / self._trains, least_s)
        self.haste = 1.0  # Down to 0, where the set point needs no more trains an hour.
        if situation.request.mode != "fixed_fleet" and targets.trains_per_hour:
            wanted_s = _longest_headway_s(situation, self._loops, HOUR_S / targets.trains_per_hour)
            surplus_s = max(wanted_s - self.headway_s, 0.0)
            self.haste = max(1 - surplus_s / self.headway_s / AMPLE_SURPLUS, 0.0)
            self.headway_s += surplus_s

    @property
    def delta_trains(self) -> int | None:
        """The law's, unless its rounding has missed the best."""
        if (law := self._law_delta) is None:
            return None
        return min((law, law - 1, law + 1), key=self.cost_s)

    def cost_s(self, delta_trains: int) -> float:
        """For each passenger, of going on with that Δm: half of the headway that it allows."""
        if self._law_delta is None:
            return 0.0
        headway_s = max(
            self._loops.turn_taking_headway_s(self._trains, delta_trains), self.headway_s
        )
        off_s = OFF_TARGET_S * abs(delta_trains - self._law_delta)
        return off_s + self._misfit_weight * (headway_s - self.headway_s) / 2


def _longest_headway_s(situation: Situation, loops: Loops, wanted_s: float) -> float:
    """Up to the one wanted. A layover has its limit, and ends before its track is needed."""
    layout, picture, headway_s = situation.layout, situation.picture, wanted_s
    for _ in range(_ROUNDS):
        layovers_s = 0.0
        for terminal in layout.terminals:
            room, own = picture.rooms[terminal], layout.segments[terminal]
            apart = layout.headways_apart(terminal)
            run_s = picture.usual_s[arrival(terminal)] if room.trains == 1 else 0.0
            free_s = room.tracks * apart * headway_s - run_s - own.dwell_s - own.separation_s
            layover_s = min(free_s - picture.late_start_s, situation.longest_layover_s)
            layovers_s += max(layover_s, 0.0) / apart
        lap_s = loops.cycle_s + SURPLUS_SHARE * layovers_s
        headway_s = min(headway_s, lap_s / len(picture.trains))
    return headway_s
