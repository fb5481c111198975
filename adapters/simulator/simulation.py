"""The closed loop: the railway's movements go out as events, and advice comes back."""

from datetime import datetime

from adapters.link import Link
from adapters.simulator.delays import Delays
from adapters.simulator.railway import Instructions, Movement, Railway
from adapters.simulator.scenario import FleetMove, Scenario
from adapters.simulator.scoring import Score, Scorer
from adapters.simulator.start import evenly_spaced
from schemas.answers import Advice, PassingOrder
from schemas.events import Event
from schemas.fields import moment
from schemas.layout import Layout
from schemas.line import Line

STEP_S = 5.0
MONDAY_MORNING = datetime.fromisoformat("2026-03-02T07:00:00+01:00").timestamp()


class Simulation:
    """With no link nobody advises, and the branches take strict turns."""

    def __init__(
        self,
        line: Line,
        scenario: Scenario,
        seed: int,
        link: Link | None,
        epoch: float = MONDAY_MORNING,
    ) -> None:
        self.layout = layout = Layout(line)
        self._scenario = scenario
        self._link = link
        self._epoch = epoch
        self.delays = Delays(layout, scenario, seed)
        start = evenly_spaced(layout, scenario.trains, scenario.delta_trains)
        self.railway = Railway(layout, self.delays, start, -scenario.settle_s)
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

    def step(self) -> list[Movement]:
        movements = self.railway.run_until(self.railway.time + STEP_S)
        self._scorer.trains = self.railway.trains
        for movement in movements:
            self._scorer.note(movement)
        if self._link:
            heartbeat = Event(time=moment(self._epoch + self.railway.time), type="heartbeat")
            self._link.send([*map(self.event, movements), heartbeat])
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

    def _obey(self, passing_order: PassingOrder, advice: Advice) -> None:
        self.passing_order = passing_order
        if passing_order.status == "warming_up":
            self.railway.instruct(Instructions())
            return
        order = [slot.train for slot in passing_order.order if passing_order.status == "ok"]
        self._scorer.note_advice(order[0] if order else None, self.railway.time)
        not_before = {
            (each.train, self.layout.index[each.node]): each.not_before.timestamp() - self._epoch
            for each in advice.trains
            if each.not_before
        } | {
            (slot.train, self.layout.last[slot.branch]): slot.not_before.timestamp() - self._epoch
            for slot in passing_order.order
            if slot.not_before
        }
        self.railway.instruct(Instructions(order, not_before))
