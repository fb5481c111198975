"""The figures of docs/lookahead.md: `make bench-control`. It fails if a target is missed."""

from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from adapters import LocalLink
from adapters.simulator import library
from adapters.simulator.comparison import mean
from adapters.simulator.scenario import Feed
from adapters.simulator.scoring import Score
from adapters.simulator.simulation import Simulation
from benchmarks import lines, plan_time, processor_time
from benchmarks.hindsight import best_in_hindsight
from benchmarks.report import Report
from schemas import Line
from schemas.requests import PolicyName

# The planner was tuned on seed 1 of line 13.
SEEDS = (101, 102)
LINE_13 = library.line_13()
NO_HOLDS = {"max_terminal_hold_s": 0, "max_convergence_hold_s": 0}


@dataclass(frozen=True)
class Case:
    policy: PolicyName
    line: Line = LINE_13
    fleets: tuple[int, ...] = (34, 48)
    seeds: tuple[int, ...] = SEEDS[:1]
    conditions: dict[str, Any] = field(default_factory=dict)
    hindsight: bool = False

    def scores(self) -> dict[str, list[Score]]:
        """By scenario, with all of them under "mean"."""
        runs = [(n, t, s) for n in library.SCENARIOS for t in self.fleets for s in self.seeds]
        scores = defaultdict(list)
        with ProcessPoolExecutor() as pool:
            for run, score in zip(runs, pool.map(self._run, *zip(*runs, strict=True)), strict=True):
                scores[run[0]].append(score)
        return {**scores, "mean": [score for each in scores.values() for score in each]}

    def _run(self, name: str, trains: int, seed: int) -> Score:
        scenario = library.scenario(name).model_copy(update={"trains": trains, **self.conditions})
        link = LocalLink(self.line)
        link.choose_policy(self.policy)
        simulation, movements = Simulation(self.line, scenario, seed, link), []
        while not simulation.finished:
            movements += simulation.step()
        score = simulation.score()
        if self.hindsight:
            return best_in_hindsight(
                simulation.layout, movements, trains, scenario.duration_s, score
            )
        return score


def headline(report: Report) -> None:
    cases = {
        policy: Case(policy, seeds=SEEDS).scores()
        for policy in ("alternation", "first_come", "feedback", "lookahead")
    }
    cases["order alone"] = Case(
        "lookahead", lines.with_limits(LINE_13, **NO_HOLDS), seeds=SEEDS
    ).scores()
    cases["hindsight"] = Case("lookahead", seeds=SEEDS, hindsight=True).scores()
    names = [*library.SCENARIOS, "mean"]
    figures = ["order_changes", "reversals", "trains_per_hour"]
    report.table(
        ["lost time (s)", *names, *figures],
        [
            [
                case,
                *(mean(scores[n], "lost_s") for n in names),
                *(mean(scores["mean"], f) for f in figures),
            ]
            for case, scores in cases.items()
        ],
    )

    def ratio(figure: str, name: str = "mean") -> float:
        return mean(cases["lookahead"][name], figure) / mean(cases["first_come"][name], figure)

    report.at_most("lost time over first come's (goal 0.50)", ratio("lost_s"), 0.70)
    report.at_most(
        "feedback's lost time over alternation's",
        mean(cases["feedback"]["mean"], "lost_s") / mean(cases["alternation"]["mean"], "lost_s"),
        0.65,
    )
    report.at_most("order changes over first come's", ratio("order_changes"), 0.5)
    report.at_most("worst scenario over first come's", max(ratio("lost_s", n) for n in names), 1.05)
    report.at_most(
        "trains an hour, off first come's (%)", 100 * abs(ratio("trains_per_hour") - 1), 1.5
    )


def hard_conditions(report: Report) -> None:
    conditions: dict[str, dict[str, Any]] = {
        "platform events only": {"conditions": {"feed": Feed(platforms_only=True)}},
        "5% of events lost": {"conditions": {"feed": Feed(loss=0.05)}},
        "one advice in five ignored": {"conditions": {"ignored_advice": 0.2}},
        "short trunk, long branches": {"line": lines.long_branches(), "fleets": (20, 30)},
    }
    for name, settings in conditions.items():
        theirs, ours = (
            mean(Case(policy, **settings).scores()["mean"], "lost_s")
            for policy in ("first_come", "lookahead")
        )
        report.at_most(
            f"{name}: {ours:.1f} s over first come's {theirs:.1f} s", ours / theirs, 0.99
        )


def speed(report: Report) -> None:
    kinds = "any plan", "a plan with a search"
    for kind, times_s in zip(kinds, plan_time.plan_times_s(), strict=True):
        median_ms, tail_ms = plan_time.percentiles_ms(times_s)
        report.at_most(f"{kind} for 55 trains, p99 in ms (median {median_ms:.1f})", tail_ms, 10)
    shares = processor_time.shares_of_the_release({"as set": {}, "often": {"read_every_s": 5}})
    report.at_most("a simulation's processor time over the release's", shares["as set"], 0.5)
    report.note(f"with the advice read every 5 s, as the release did: {shares['often']:.2f}")
    report.table(
        ["a post of events, while planning", "median (ms)", "p99 (ms)"],
        [
            [policy, *plan_time.percentiles_ms(plan_time.ingest_times_s(policy))]
            for policy in ("first_come", "lookahead")
        ],
    )


if __name__ == "__main__":
    Report.main([speed, headline, hard_conditions])
