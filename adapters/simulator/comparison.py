"""Policies side by side, on the same disturbances."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from statistics import fmean

from adapters.link import LocalLink
from adapters.simulator.scenario import Scenario
from adapters.simulator.scoring import Score
from adapters.simulator.simulation import EngineName, Simulation
from schemas.events import Event
from schemas.line import Line
from schemas.requests import PolicyName


@dataclass(frozen=True)
class Trial:
    line: Line
    name: str
    scenario: Scenario
    policy: PolicyName
    seed: int
    engine: EngineName = "blocks"

    def run(self) -> Score:
        with self._simulation() as simulation:
            return simulation.run()

    def events(self, until_s: float) -> list[Event]:
        """From the start of the scored period."""
        events = []
        with self._simulation() as simulation:
            while not simulation.finished and simulation.railway.time < until_s:
                events += [simulation.event(each) for each in simulation.step() if each.time >= 0]
        return events

    @contextmanager
    def _simulation(self) -> Iterator[Simulation]:
        link = LocalLink(self.line)
        link.choose_policy(self.policy)
        simulation = Simulation(self.line, self.scenario, self.seed, link, engine=self.engine)
        with closing(simulation.railway):
            yield simulation


def run_all(trials: Sequence[Trial]) -> Iterator[Score]:
    """The scores in the trials' order, from all processors."""
    with ProcessPoolExecutor() as pool:
        yield from pool.map(Trial.run, trials)


def mean(scores: Sequence[Score], figure: str) -> float:
    return fmean(getattr(score, figure) for score in scores)
