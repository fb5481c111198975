"""Policies and operators' rules side by side, on the same disturbances."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Literal

from adapters.link import LocalLink
from adapters.simulator.rules.board import Rule
from adapters.simulator.rules.even_headways import STRETCHES, EvenHeadways
from adapters.simulator.rules.timetable import SLACKS, Timetable
from adapters.simulator.scenario import Scenario
from adapters.simulator.scoring import Score
from adapters.simulator.simulation import MONDAY_MORNING, EngineName, Simulation
from adapters.simulator.start import Start
from adapters.simulator.trips import Trips
from adapters.simulator.twin import Twin
from schemas.events import Event
from schemas.line import Line
from schemas.requests import PolicyName

RuleName = Literal["timetable", "even_headways"]

RULES: dict[str, Callable[[float], Rule]] = {"timetable": Timetable, "even_headways": EvenHeadways}
SETTINGS: dict[str, Sequence[float]] = {"timetable": SLACKS, "even_headways": STRETCHES}


@dataclass(frozen=True)
class Trial:
    line: Line  # As the controller is given it.
    name: str
    scenario: Scenario
    policy: PolicyName | RuleName
    seed: int
    engine: EngineName = "blocks"
    twin: Twin | None = None
    setting: float | None = None  # A rule's; under a policy, the slack of the timetable behind it.
    epoch: float = MONDAY_MORNING
    start: Start | None = None
    trips: Trips | None = None

    @property
    def rule_name(self) -> str | None:
        """The rule whose setting it needs."""
        if self.policy in RULES:
            return self.policy
        return "timetable" if self.scenario.watch_s or self.scenario.ignored_departures else None

    def run(self) -> Score:
        with self.simulation() as simulation:
            return simulation.run()

    def events(self, until_s: float) -> list[Event]:
        """From the start of the scored period."""
        events = []
        with self.simulation() as simulation:
            while not simulation.finished and simulation.railway.time < until_s:
                events += [simulation.event(each) for each in simulation.step() if each.time >= 0]
        return events

    @contextmanager
    def simulation(self, rule: Rule | None = None) -> Iterator[Simulation]:
        """A `rule` that is given dispatches alone."""
        link = None
        if self.policy != "timetable" and self.policy != "even_headways" and not rule:
            # A twin's dwells are as recorded, so there is none to advise.
            link = LocalLink(self.line.model_copy(update={"regulation": None} if self.twin else {}))
            link.choose_policy(self.policy)
        if self.rule_name and not rule:
            assert self.setting is not None, "`at_best_settings` gives it one"
            rule = RULES[self.rule_name](self.setting)
        # A rule gives no margin back, so it would only be slowed by one.
        world = self.twin or (self.line if link else self.line.without_margins())
        simulation = Simulation(
            world, self.scenario, self.seed, link, self.epoch, self.engine,
            rule=rule, start=self.start, trips=self.trips,
        )  # fmt: skip
        with closing(simulation.railway):
            yield simulation


def run_all(trials: Sequence[Trial]) -> Iterator[Score]:
    """The scores in the trials' order, from all processors."""
    with ProcessPoolExecutor() as pool:
        yield from pool.map(Trial.run, trials)


def tunings(trials: Sequence[Trial]) -> list[Trial]:
    """The runs that show each rule's best setting, for these scenarios, fleets and seeds."""
    cases = {(*_case(trial), trial.seed): trial for trial in trials if trial.rule_name}
    return [
        replace(trial, policy=name, setting=setting)  # type: ignore[arg-type]
        for (*_, name, _), trial in cases.items()
        for setting in SETTINGS[name]
    ]


def at_best_settings(trials: Sequence[Trial], tuned: Sequence[tuple[Trial, Score]]) -> list[Trial]:
    """Chosen with hindsight, for each scenario and fleet: a rule can do no better."""

    def best(trial: Trial) -> float:
        alike = [(each.setting, score) for each, score in tuned if _case(each) == _case(trial)]
        settings = SETTINGS[trial.rule_name or ""]
        return min(settings, key=lambda s: sum(score.lost_s for at, score in alike if at == s))

    return [replace(trial, setting=best(trial)) if trial.rule_name else trial for trial in trials]


def compare(
    trials: Sequence[Trial], on_run: Callable[[], None] = lambda: None
) -> list[tuple[Trial, Score]]:
    """Each trial, at its best setting, and its score. `on_run` is called `runs_for` times."""

    def scored(batch: Sequence[Trial]) -> list[tuple[Trial, Score]]:
        results = []
        for result in zip(batch, run_all(batch), strict=True):
            results.append(result)
            on_run()
        return results

    tuned = scored(tunings(trials))
    trials = at_best_settings(trials, tuned)
    done = [*tuned, *scored([trial for trial in trials if trial.policy not in RULES])]
    scores = {_run(trial): score for trial, score in done}
    return [(trial, scores[_run(trial)]) for trial in trials]


def runs_for(trials: Sequence[Trial]) -> int:
    return len(tunings(trials)) + sum(trial.policy not in RULES for trial in trials)


def mean(scores: Sequence[Score], figure: str) -> float:
    return fmean(getattr(score, figure) for score in scores)


def _case(trial: Trial) -> tuple[str, int, str]:
    return trial.name, trial.scenario.trains, trial.rule_name or ""


def _run(trial: Trial) -> tuple[object, ...]:
    return *_case(trial), trial.policy, trial.seed, trial.setting
