"""A simulated line under the advice of a service that it feeds, and a twin on a timetable."""

import asyncio
import time
from collections.abc import Callable
from typing import Literal

from pydantic import BaseModel, Field

from adapters.http_link import HttpLink
from adapters.simulator import library
from adapters.simulator.rules.timetable import Timetable
from adapters.simulator.scenario import Scenario, SlowStretch, Stall
from adapters.simulator.simulation import STEP_S, Simulation
from schemas.errors import printable
from schemas.fields import Document
from schemas.line import Line

_FOR_GOOD_S = 1e9
_SETTLE_S = 1200
_SEED = 1
# With no scenario, the demo opens this long into `slow-branch`: a timetable copes at first.
OPENING = "slow-branch", 8400.0
_BEST_SLACK = 0.0  # For that run, of those that `fourche simulate` tries.

Incident = Literal["stall", "slow"]


class Controls(Document):
    speed: float = Field(20, ge=0.1, le=10_000, description="Simulated seconds to a real one.")
    feeding: bool = True


class DemoState(BaseModel):
    line: str
    controls: Controls
    lost_s: float
    twin_lost_s: float
    opening_share: float = Field(1, description="Below 1, it is still running ahead to its start.")


class Demo:
    def __init__(
        self,
        scenario: Scenario,
        controls: Controls,
        say: Callable[[str], None],
        opens_at_s: float,
        line: Line | None = None,
    ) -> None:
        """By default, on line 13."""
        self._line_id = "demo" if line else "13"
        self._opens_at_s = opens_at_s
        self.controls = controls
        self._say = say
        self._scenario = scenario.model_copy(
            update={"duration_s": _FOR_GOOD_S, "settle_s": _SETTLE_S}
        )
        self._line = (line or library.line_13()).on_event_clock()
        self._twin = Simulation(
            self._line.without_margins(), self._scenario, _SEED, None, rule=Timetable(_BEST_SLACK)
        )
        self._advised: Simulation | None = None
        self._incidents: list[Incident] = []
        self._said = ""

    def state(self) -> DemoState:
        return DemoState(
            line=self._line_id,
            controls=self.controls,
            lost_s=round(self._advised.score().lost_s, 1) if self._advised else 0,
            twin_lost_s=round(self._twin.score().lost_s, 1),
            opening_share=min(
                (_SETTLE_S + self._twin.railway.time) / (_SETTLE_S + self._opens_at_s), 1
            ),
        )

    def cause(self, incident: Incident) -> None:
        self._incidents.append(incident)

    async def run(self, url: str, token: str | None = None) -> None:
        with HttpLink(url, self._line_id, token) as link:
            await asyncio.to_thread(link.define_simulated, self._line)
            # A line that has been fed before goes on from its own present.
            as_of = (await asyncio.to_thread(link.estimate)).as_of
            epoch = (
                as_of.timestamp() + _SETTLE_S + 3600 if as_of else time.time() - self._opens_at_s
            )
            advised = self._advised = Simulation(self._line, self._scenario, _SEED, link, epoch)
            name = printable(self._line.name or "The line")
            self._say(f"{name}, {self._scenario.trains} trains. {self._scenario.description}")
            self._say(f"Open {url}/ for the console. Ctrl-C stops.")
            while True:
                due = time.monotonic()
                await asyncio.to_thread(self._step, advised)
                while (
                    advised.railway.time > self._opens_at_s
                    and (left_s := due + STEP_S / self.controls.speed - time.monotonic()) > 0
                ):
                    await asyncio.sleep(min(left_s, 0.2))

    def _step(self, advised: Simulation) -> None:
        while self._incidents:
            disturbance = _disturbance(self._incidents.pop(), advised.railway.time)
            advised.delays.add(disturbance)
            self._twin.delays.add(disturbance)
        is_open = advised.railway.time >= self._opens_at_s
        advised.read_every_s = STEP_S if is_open else self._scenario.read_every_s
        self._twin.step()
        advised.step(connected=self.controls.feeding)
        answer = advised.passing_order
        if answer and is_open:
            trains = ", ".join(slot.train for slot in answer.order)
            if trains != self._said:
                self._say(f"{answer.as_of:%H:%M:%S}  Order {trains}; {answer.reason}")
                self._said = trains


def _disturbance(incident: Incident, now: float) -> Stall | SlowStretch:
    """As in the built-in scenarios, but from now."""
    scenario = library.scenario("stall" if incident == "stall" else "incident")
    [disturbance] = scenario.disturbances
    assert isinstance(disturbance, Stall | SlowStretch)
    return disturbance.model_copy(update={"at_s": now})
