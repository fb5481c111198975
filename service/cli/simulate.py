"""`fourche simulate`."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import get_args

import click

from adapters.calls import follow
from adapters.files.conventions import Conventions
from adapters.files.events import read_events
from adapters.simulator import library
from adapters.simulator.comparison import RuleName, Trial, compare, mean, runs_for
from adapters.simulator.scenario import Scenario
from adapters.simulator.scoring import Score
from adapters.simulator.simulation import EngineName
from adapters.simulator.trips import Trips
from adapters.simulator.twin import LATE_START_S, Twin, build_twin
from control.analysis.day_plan import day_plan, line_in
from control.answers.warnings import nowhere_to_hold
from control.answers.wording import count_trains
from schemas.analysis import PlanRequest
from schemas.errors import InputError, printable
from schemas.layout import Layout
from schemas.line import Line
from schemas.requests import PolicyName
from service.cli import demand_files, options
from service.cli.progress import progress
from service.cli.reading import event_options, load_line, tell
from service.cli.tables import table

_DRAWN_S = 5400
_POLICIES = (*get_args(PolicyName), *get_args(RuleName))
# The other policies only order trains, so first come stands for no control at all.
_WITH_NO_JUNCTION = ("first_come", "lookahead", *get_args(RuleName))
_SETTINGS = {"timetable": "slack", "even_headways": "limit over the even headway"}
_OF_A_JUNCTION = ("order_changes", "reversals")
_FIGURES = {
    "lost_s": "lost (s)",
    "waiting_s": "waiting (s)",
    "held_s": "held aboard (s)",
    "order_changes": "order changes",
    "reversals": "reversals",
    "trains_per_hour": "trains/h",
    "instructions_per_hour": "instructions/h",
}


@click.command()
@options.line_or_13
@click.option(
    "--scenario",
    "scenarios",
    multiple=True,
    default=["incident"],
    help=f"A file, all, or one of {', '.join(library.SCENARIOS)}.",
)
@click.option(
    "--recording", type=options.FILE, help="Events of that line. Trains run as they did in it."
)
@click.option("--demand", type=options.FILE, help="Passengers, in a table as `plan` takes it.")
@click.option("--during", metavar="PERIOD", show_default="the busiest", help="Of that demand.")
@demand_files.periods_file
@demand_files.named_hours
@click.option("--train-capacity", type=int, show_default="the line's", help="For that demand.")
@click.option(
    "--policy",
    "policies",
    multiple=True,
    type=click.Choice(_POLICIES),
    show_default="all",
    help="One of ours, or an operator's rule at its best setting.",
)
@click.option(
    "--trains",
    "fleets",
    multiple=True,
    type=click.IntRange(1),
    show_default="the scenario's, or the plan's for --demand",
)
@click.option("--seed", "seeds", multiple=True, type=int, default=[1])
@click.option("--engine", type=click.Choice(get_args(EngineName)), default="blocks")
@options.picture
@options.as_json
@event_options
def simulate(
    line_file: Path | None,
    scenarios: tuple[str, ...],
    recording: Path | None,
    demand: Path | None,
    during: str | None,
    periods_file: Path | None,
    named: tuple[str, ...],
    train_capacity: int | None,
    policies: tuple[PolicyName | RuleName, ...],
    fleets: tuple[int, ...],
    seeds: tuple[int, ...],
    engine: EngineName,
    picture: Path | None,
    as_json: bool,
    conventions: Conventions,
) -> None:
    """Run a scenario in closed loop, with policies side by side.

    Scenario, policy, trains and seed can be repeated. Figures are means over fleets and seeds.
    """
    line = load_line(line_file) if line_file else library.line_13()
    if recording and not line_file:
        raise InputError("a recording needs its line; give --line too")
    if recording and demand:
        raise InputError("a recording's dwells have its passengers in them; leave out --demand")
    if not demand and (during or periods_file or named or train_capacity):
        raise InputError("--during, --period, --periods and --train-capacity need --demand")
    for warning in nowhere_to_hold(Layout(line)):
        tell(f"Note: {warning}.")
    trips = planned = None
    if demand:
        settings = {"train_capacity": train_capacity}
        asked = demand_files.plan_request(demand, line, periods_file, named, conventions, settings)
        line, trips, planned = _with_passengers(asked, during)
    twin = _twin(line, recording, conventions) if recording else None
    names = [
        each for name in scenarios for each in (library.SCENARIOS if name == "all" else [name])
    ]
    trials = [
        Trial(
            line,
            name,
            scenario.model_copy(update={"trains": trains}),
            policy,
            seed,
            engine,
            twin,
            trips=trips,
        )
        for name in names
        for scenario in [_scenario(name, twin)]
        for policy in policies or (_POLICIES if line.branches else _WITH_NO_JUNCTION)
        for trains in fleets or [_fleet(scenario, planned)]
        for seed in seeds
    ]
    with progress("Simulating", runs_for(trials)) as advance:
        results = compare(trials, advance)
    if picture:
        _draw(picture, [trial for trial, _ in results])
    click.echo(_as_json(results) if as_json else _as_table(results, with_means=len(names) > 1))
    if not as_json:
        tell("Lost time is what each passenger loses, against an even and unhindered service.")
    for note in () if as_json else _settings([trial for trial, _ in results]):
        click.echo(note, err=True)


def _with_passengers(request: PlanRequest, during: str | None) -> tuple[Line, Trips, int]:
    plans = day_plan(request).periods
    plan = (
        demand_files.named(plans, during) if during else max(plans, key=lambda p: p.load_per_hour)
    )
    trains = (plan.least_fleet or plan).trains
    tell(f"The demand is that of {plan.name}, for which the plan has {count_trains(trains)}.")
    period = next(p for p in request.periods if (p.name, p.start) == (plan.name, plan.start))
    # A plan assumes dwell and run advice. A simulation has it only if the line does.
    line = line_in(request, plan).model_copy(update={"regulation": request.line.regulation})
    return line, Trips.of_period(Layout(line), period), trains


def _fleet(scenario: Scenario, planned: int | None) -> int:
    return planned if planned and "trains" not in scenario.model_fields_set else scenario.trains


def _twin(line: Line, path: Path, conventions: Conventions) -> Twin:
    recording = read_events(path, Layout(line), conventions)
    if refused := recording.refused:
        tell(f"{len(refused)} rows were refused, such as {refused[0]}")
    return build_twin(line, follow(line, recording.events))


def _scenario(name: str, twin: Twin | None) -> Scenario:
    """A twin has its own noise and its own fleet, and its controller starts from a rough file."""
    scenario = library.scenario(name)
    if not twin:
        return scenario
    own = {
        "trains": twin.trains,
        "dwell_noise_s": 0,
        "late_start_s": LATE_START_S,
        "watch_s": 10_800,
        "settle_s": 3600,
    }
    return scenario.model_copy(
        update={k: v for k, v in own.items() if k not in scenario.model_fields_set}
    )


def _draw(picture: Path, trials: list[Trial]) -> None:
    """The first scenario, fleet and seed, under each policy."""
    from adapters.pictures.time_distance import time_distance

    firsts = {trial.policy: trial for trial in reversed(trials)}
    panels = {f"{t.name}, {t.policy}": t.events(_DRAWN_S) for t in reversed(firsts.values())}
    time_distance(picture, Layout(trials[0].line), panels)


def _as_json(results: list[tuple[Trial, Score]]) -> str:
    runs = [
        {
            "scenario": trial.name,
            "policy": trial.policy,
            "trains": trial.scenario.trains,
            "seed": trial.seed,
            "setting": trial.setting,
            **asdict(score),
        }
        for trial, score in results
    ]
    return json.dumps({"runs": runs}, indent=2)


def _as_table(results: list[tuple[Trial, Score]], *, with_means: bool) -> str:
    groups: dict[tuple[str, str], list[Score]] = defaultdict(list)
    for trial, score in results:
        groups[printable(trial.name), trial.policy].append(score)
    for trial, score in results if with_means else ():
        groups["(mean)", trial.policy].append(score)
    trial, score = results[0]
    figures = {k: v for k, v in _FIGURES.items() if trial.line.branches or k not in _OF_A_JUNCTION}
    if score.passengers:
        figures["left_behind_percent"] = "left behind (%)"
    rows = [
        [*group, *(f"{mean(scores, figure):.1f}" for figure in figures)]
        for group, scores in groups.items()
    ]
    return table(["scenario", "policy", *figures.values()], rows, text_columns=2)


def _settings(trials: list[Trial]) -> Iterator[str]:
    for rule, meaning in _SETTINGS.items():
        if best := sorted({each.setting or 0.0 for each in trials if each.policy == rule}):
            shown = ", ".join(f"{each:.0%}" if each < 1 else "no limit" for each in best)
            yield f"For {rule}, the best {meaning} was {shown}."
