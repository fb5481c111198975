"""The closed loop: the railway's movements go out as events, and advice comes back."""

from collections.abc import Callable
from datetime import datetime
from random import Random
from typing import Literal, Protocol

from adapters.instructions import Instructions, instructions_from
from adapters.link import Link
from adapters.simulator.delays import Delays
from adapters.simulator.railway import Movement, Railway
from adapters.simulator.scenario import FleetMove, Scenario
from adapters.simulator.scoring import Score, Scorer
from adapters.simulator.start import Start, spaced
from schemas.answers import Advice, PassingOrder
from schemas.events import Event
from schemas.fields import moment
from schemas.layout import Layout
from schemas.line import Line

STEP_S = 5.0
MONDAY_MORNING = datetime.fromisoformat("2026-03-02T07:00:00+01:00").timestamp()


EngineName = Literal["blocks", "sumo"]


class Engine(Protocol):
    """What moves the trains."""

    time: float

    @property
    def trains(self) -> int: ...
    def schedule(self, move: FleetMove) -> None: ...
    def instruct(self, instructions: Instructions) -> None: ...
    def run_until(self, time: float) -> list[Movement]: ...
    def close(self) -> None: ...


def _engine(name: EngineName) -> Callable[[Layout, Delays, Start, float], Engine]:
    if name == "blocks":
        return Railway
    from adapters.sumo.railway import SumoRailway

    return SumoRailway


class Simulation:
    """With no link nobody advises, and the branches take strict turns."""

    def __init__(
        self,
        line: Line,
        scenario: Scenario,
        seed: int,
        link: Link | None,
        epoch: float = MONDAY_MORNING,
        engine: EngineName = "blocks",
    ) -> None:
        self.layout = layout = Layout(line)
        self._scenario = scenario
        self._link = link
        self._epoch = epoch
        self._losses = Random(f"{seed}:losses")
        self.delays = Delays(layout, scenario, seed)
        start = spaced(layout, scenario.trains, scenario.delta_trains, scenario.first_headways_s)
        self.railway = _engine(engine)(layout, self.delays, start, -scenario.settle_s)
        self._scorer = Scorer(layout, scenario.trains)
        self.passing_order: PassingOrder | None = None
        for disturbance in scenario.disturbances:
            if isinstance(disturbance, FleetMove):
                self.railway.schedule(disturbance)

    @property
    def finished(self) -> bool:
        return self.railway.time >= self._scenario.duration_s

    def run(self) -> Score:
        while not self.finished:
            self.step()
        return self.score()

    def score(self) -> Score:
        return self._scorer.score(max(self.railway.time, STEP_S))

    def step(self, *, connected: bool = True) -> list[Movement]:
        """While it is not `connected`, events are lost and whoever is ready goes."""
        movements = self.railway.run_until(self.railway.time + STEP_S)
        self._scorer.trains = self.railway.trains
        for movement in movements:
            self._scorer.note(movement)
        if not connected:
            self.railway.instruct(Instructions(order=[]))
        elif self._link:
            heartbeat = Event(time=moment(self._epoch + self.railway.time), type="heartbeat")
            self._link.send([*map(self.event, filter(self._is_reported, movements)), heartbeat])
            self._obey(self._link.passing_order(), self._link.advice())
        return movements

    def event(self, movement: Movement) -> Event:
        node = self.layout.segments[movement.segment].node
        return Event(
            time=moment(self._epoch + movement.time),
            type=movement.type,
            train=movement.train,
            node=None if movement.type == "withdrawal" else node,
        )

    def _is_reported(self, movement: Movement) -> bool:
        feed = self._scenario.feed
        if movement.type == "withdrawal":
            return True
        if feed.platforms_only and not self.layout.is_platform(movement.segment):
            return False
        return self._losses.random() >= feed.loss

    def _obey(self, passing_order: PassingOrder, advice: Advice) -> None:
        self.passing_order = passing_order
        told = instructions_from(self.layout, passing_order, advice, self._epoch)
        self._scorer.note_advice(told.order[0] if told.order else None, self.railway.time)
        self.railway.instruct(told)
