"""`fourche simulate`."""

import json
import sys
from collections import defaultdict
from dataclasses import asdict
from pathlib import Path
from typing import get_args

import click

from adapters.files.lines import read_line
from adapters.simulator import library
from adapters.simulator.comparison import Trial, mean, run_all
from adapters.simulator.scoring import Score
from adapters.simulator.simulation import EngineName
from schemas.layout import Layout
from schemas.line import Line
from schemas.requests import PolicyName
from service.cli import options
from service.cli.tables import printable, table

_DRAWN_S = 5400
_FIGURES = {
    "lost_s": "lost (s)",
    "waiting_s": "waiting",
    "held_s": "held aboard",
    "order_changes": "order changes",
    "reversals": "reversals",
    "trains_per_hour": "trains/h",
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
@click.option("--policy", "policies", multiple=True, type=options.POLICY, show_default="all")
@click.option(
    "--trains", "fleets", multiple=True, type=click.IntRange(1), show_default="the scenario's"
)
@click.option("--seed", "seeds", multiple=True, type=int, default=[1])
@click.option("--engine", type=click.Choice(get_args(EngineName)), default="blocks")
@options.picture
@options.as_json
def simulate(
    line_file: Path | None,
    scenarios: tuple[str, ...],
    policies: tuple[PolicyName, ...],
    fleets: tuple[int, ...],
    seeds: tuple[int, ...],
    engine: EngineName,
    picture: Path | None,
    as_json: bool,
) -> None:
    """Run a scenario in closed loop, with policies side by side.

    Each option but --line can be repeated. Figures are means over fleets and seeds.
    """
    line = read_line(line_file, Line) if line_file else library.line_13()
    names = [
        each for name in scenarios for each in (library.SCENARIOS if name == "all" else [name])
    ]
    trials = [
        Trial(line, name, scenario.model_copy(update={"trains": trains}), policy, seed, engine)
        for name in names
        for scenario in [library.scenario(name)]
        for policy in policies or get_args(PolicyName)
        for trains in fleets or [scenario.trains]
        for seed in seeds
    ]
    if picture:
        _draw(picture, trials)
    with click.progressbar(
        run_all(trials), len(trials), "Simulating", file=sys.stderr, hidden=not sys.stderr.isatty()
    ) as scores:
        results = list(zip(trials, scores, strict=True))
    click.echo(_as_json(results) if as_json else _as_table(results, with_means=len(names) > 1))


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
    rows = [
        [*group, *(f"{mean(scores, figure):.1f}" for figure in _FIGURES)]
        for group, scores in groups.items()
    ]
    return table(["scenario", "policy", *_FIGURES.values()], rows, text_columns=2)
