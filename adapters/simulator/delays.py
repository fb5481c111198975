"""How long each run and dwell takes under a scenario."""

from math import pi, sqrt
from random import Random

from adapters.simulator.scenario import Scenario, SlowStretch, Stall
from adapters.simulator.twin import Draws
from schemas.layout import Layout


class Delays:
    """Every node has its own random stream, drawn from equally for each train.

    So the n-th train at a node meets the same delay under any policy.
    """

    def __init__(
        self, layout: Layout, scenario: Scenario, seed: int, draws: Draws | None = None
    ) -> None:
        self._draws = draws
        self._layout = layout
        self._scenario = scenario
        self._streams = [Random(f"{seed}:{segment.node}") for segment in layout.segments]
        self._moods = [Random(f"{seed}:{segment.node}:advice") for segment in layout.segments]
        self._starts = [Random(f"{seed}:{segment.node}:start") for segment in layout.segments]
        self._habits = [Random(f"{seed}:{segment.node}:habit") for segment in layout.segments]
        self._slow: list[list[tuple[SlowStretch, float]]] = [[] for _ in layout.segments]
        self._stalls: list[list[Stall]] = [[] for _ in layout.segments]
        for disturbance in scenario.disturbances:
            if isinstance(disturbance, SlowStretch | Stall):
                self.add(disturbance)

    def add(self, disturbance: SlowStretch | Stall) -> None:
        layout = self._layout
        if isinstance(disturbance, Stall):
            self._stalls[disturbance.place.segment(layout)].append(disturbance)
            return
        stretch = disturbance.segments(layout)
        total_s = sum(layout.segments[segment].run_s for segment in stretch)
        for segment in stretch:
            extra_s = disturbance.extra_s * layout.segments[segment].run_s / total_s
            self._slow[segment].append((disturbance, extra_s))

    @property
    def mean_extra_dwell_s(self) -> float:
        holds = self._scenario.door_holds
        held_s = holds.chance * holds.mean_s if holds else 0.0
        return self._scenario.dwell_noise_s * sqrt(2 / pi) + held_s

    def ignores_advice(self, segment: int) -> bool:
        return self._moods[segment].random() < self._scenario.ignored_advice

    def ignores_departure_time(self, terminal: int) -> bool:
        return self._habits[terminal].random() < self._scenario.ignored_departures

    def late_start_s(self, terminal: int) -> float:
        return self._starts[terminal].expovariate(1) * self._scenario.late_start_s

    def as_recorded_s(self, train: str, segment: int, time: float) -> tuple[float, float]:
        """What a recording adds to the line's run and dwell, or takes off them."""
        return self._draws.off_mean_s(train, segment, time) if self._draws else (0.0, 0.0)

    def extra_run_s(self, segment: int, time: float) -> float:
        return sum(
            extra_s
            for stretch, extra_s in self._slow[segment]
            if stretch.at_s <= time < stretch.at_s + stretch.duration_s
        )

    def extra_dwell_s(self, segment: int, time: float) -> float:
        extra_s = 0.0
        for stall in [each for each in self._stalls[segment] if each.at_s <= time]:
            self._stalls[segment].remove(stall)
            extra_s += stall.duration_s
        if not self._layout.is_platform(segment):
            return extra_s
        stream, holds = self._streams[segment], self._scenario.door_holds
        extra_s += abs(stream.gauss()) * self._scenario.dwell_noise_s
        luck, length = stream.random(), stream.expovariate(1)
        if holds and luck < holds.chance and time >= 0:
            extra_s += length * holds.mean_s
        return extra_s
