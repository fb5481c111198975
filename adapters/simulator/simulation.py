"""The closed loop: the railway's movements go out as events, and advice comes back."""

from collections.abc import Callable, Iterable
from datetime import datetime
from operator import add
from random import Random
from typing import Literal, Protocol

from adapters.instructions import Instructions, instructions_from
from adapters.link import Link
from adapters.simulator.delays import Delays
from adapters.simulator.passengers import Passengers
from adapters.simulator.railway import Movement, Railway
from adapters.simulator.rules.board import Board, Rule
from adapters.simulator.scenario import FleetMove, Scenario
from adapters.simulator.scoring import Score, Scorer
from adapters.simulator.start import Start, spaced
from adapters.simulator.trips import Trips
from adapters.simulator.twin import Draws, Twin
from schemas.answers import PassingOrder
from schemas.errors import InputError
from schemas.events import Event
from schemas.fields import moment
from schemas.layout import Layout, arrival
from schemas.line import Line

STEP_S = 5.0
MONDAY_MORNING = datetime.fromisoformat("2026-03-02T07:00:00+01:00").timestamp()


EngineName = Literal["blocks", "sumo"]


class Engine(Protocol):
    """What moves the trains."""

    time: float

    @property
    def trains(self) -> int: ...
    def places(self) -> Iterable[tuple[str, int]]: ...
    def schedule(self, move: FleetMove) -> None: ...
    def instruct(self, instructions: Instructions) -> None: ...
    def run_until(self, time: float) -> list[Movement]: ...
    def close(self) -> None: ...


def _engine(
    name: EngineName,
) -> Callable[[Layout, Delays, Start, float, Passengers | None], Engine]:
    if name == "blocks":
        return Railway
    from adapters.sumo.railway import SumoRailway

    return SumoRailway


class Simulation:
    """A link advises, or a rule dispatches. With neither, the branches take strict turns.

    With both, the rule is the operator's habit: it governs while the link only watches, and after
    that wherever a departure time is ignored.
    """

    def __init__(
        self,
        world: Line | Twin,
        scenario: Scenario,
        seed: int,
        link: Link | None,
        epoch: float = MONDAY_MORNING,
        engine: EngineName = "blocks",
        *,
        rule: Rule | None = None,
        start: Start | None = None,
        trips: Trips | None = None,
    ) -> None:
        """By default, the passengers' `trips` are those that fit the line's demand, if any."""
        self._twin = twin = world if isinstance(world, Twin) else None
        if twin and engine != "blocks":
            raise InputError("SUMO works out its own run times; a recording needs --engine blocks")
        self.layout = layout = Layout(world.line if isinstance(world, Twin) else world)
        self._scenario = scenario
        self._link, self._rule = link, rule
        self._epoch = epoch
        self._losses = Random(f"{seed}:losses")
        self.delays = Delays(layout, scenario, seed, Draws(twin, seed, epoch) if twin else None)
        start = start or spaced(
            layout, scenario.trains, scenario.delta_trains, scenario.first_headways_s
        )
        starts_at = -scenario.settle_s - scenario.watch_s
        self.passengers = None
        if trips := trips or Trips.of_line(layout):
            crowds = trips.scaled(scenario.demand_scale)
            self.passengers = Passengers(layout, crowds, scenario.trains, start.next_at_divergence)
        self.railway = _engine(engine)(layout, self.delays, start, starts_at, self.passengers)
        if self.passengers:
            self.passengers.place([*self.railway.places()])
        self._board = Board(
            layout, self._planned_s, scenario.late_start_s, start.next_at_divergence
        )
        self._scorer = Scorer(layout, scenario.trains)
        self._unsent: list[Event] = []
        self._read_at = starts_at
        self.read_every_s = scenario.read_every_s
        self._advised = Instructions()
        self._ignoring: dict[tuple[str, int], bool] = {}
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
        counted = self.passengers.tally() if self.passengers else None
        return self._scorer.score(max(self.railway.time, STEP_S), counted)

    def step(self, *, connected: bool = True) -> list[Movement]:
        """While it is not `connected`, events are lost and whoever is ready goes."""
        movements = self.railway.run_until(self.railway.time + STEP_S)
        self._scorer.trains = self.railway.trains
        for movement in movements:
            self._scorer.note(movement)
            if movement.type == "departure":
                call = movement.train, movement.segment
                self._ignoring.pop(call, None)
                self._advised.not_before.pop(call, None)
                self._advised.firm.discard(call)
        if not connected:
            self.railway.instruct(Instructions(order=[]))
        elif told := self._instructions(movements):
            self._scorer.note_instructions(told, self.railway.time)
            self.railway.instruct(told)
        return movements

    def event(self, movement: Movement) -> Event:
        node = self.layout.segments[movement.segment].node
        return Event(
            time=moment(self._epoch + movement.time),
            type=movement.type,
            train=movement.train,
            node=None if movement.type == "withdrawal" else node,
        )

    def _instructions(self, movements: list[Movement]) -> Instructions | None:
        """None if the last ones stand."""
        now, scenario = self.railway.time, self._scenario
        is_news = self._link is not None and self._consult(self._link, movements)
        is_advised = self._link is not None and now >= -scenario.settle_s
        if not self._rule or (is_advised and not scenario.ignored_departures):
            return self._advised if is_news and is_advised else None
        self._board.update(now, movements, self.railway.places())
        habit = self._rule.instructions(self._board)
        if not is_advised:
            return habit
        for call, slot_at in habit.not_before.items():
            if call not in self._ignoring:
                self._ignoring[call] = self.delays.ignores_departure_time(call[1])
            if self._ignoring[call]:
                self._advised.not_before[call] = slot_at
                self._advised.firm.discard(call)
        return self._advised

    def _consult(self, link: Link, movements: list[Movement]) -> bool:
        """Send the events and read the advice, if it is time to."""
        now = self.railway.time
        self._unsent += map(self.event, filter(self._is_reported, movements))
        # Dwell and run advice is for the very next stop, and cannot wait.
        if now - self._read_at < self.read_every_s and not self.layout.line.regulation:
            return False
        link.send([*self._unsent, Event(time=moment(self._epoch + now), type="heartbeat")])
        self._unsent, self._read_at = [], now
        self.passing_order = link.passing_order()
        self._advised = instructions_from(
            self.layout, self.passing_order, link.advice(), self._epoch
        )
        if self._twin and self._advised.order is None:  # No real line keeps to strict turns.
            self._advised.order = []
        return True

    def _is_reported(self, movement: Movement) -> bool:
        feed = self._scenario.feed
        if movement.type == "withdrawal":
            return True
        if feed.platforms_only and not self.layout.is_platform(movement.segment):
            return False
        point = arrival(movement.segment) + (movement.type == "departure")
        if self._twin and point not in self._twin.reported:
            return False
        return self._losses.random() >= feed.loss

    def _planned_s(self, time: float) -> list[float]:
        """What a planner would measure: the means, with ordinary delays and no incident."""
        layout, nominal_s = self.layout, self.layout.nominal_s
        travel_s = [run + dwell for run, dwell in zip(nominal_s[::2], nominal_s[1::2], strict=True)]
        if self.passengers:
            dwells_s = map(self.passengers.even_dwell_s, range(len(travel_s)))
            travel_s = [*map(add, nominal_s[::2], dwells_s)]
        if self._twin:
            travel_s = self._twin.travel_s(self._epoch + time)
        extra_s = self.delays.mean_extra_dwell_s
        return [each + extra_s * layout.is_platform(n) for n, each in enumerate(travel_s)]
