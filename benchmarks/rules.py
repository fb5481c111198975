"""Fourche against operators' rules, in both worlds: `make bench-rules`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from statistics import fmean

from adapters.simulator import library
from adapters.simulator.comparison import (
    RULES,
    SETTINGS,
    Trial,
    at_best_settings,
    mean,
    run_all,
    tunings,
)
from adapters.simulator.scoring import Score
from benchmarks import recorded
from benchmarks.report import Report

# The planner was tuned on seeds below 20, and on other fleets than these.
FIRST_SEED = 101
FIGURES = {
    "order_changes": "order changes",
    "instructions_per_hour": "instructions/h",
    "holds_aboard": "holds aboard",
    "trains_per_hour": "trains/h",
}
Results = list[tuple[Trial, Score]]


def recorded_line(report: Report) -> None:
    line, twin = recorded.rough_line(), recorded.twin()
    trials = [
        Trial(line, name, recorded.scenario(name, trains), "lookahead", FIRST_SEED + n, twin=twin)
        for name, trains, n in product(recorded.DISTURBANCES, (16, 22), range(8))
    ]
    half = {"ignored_departures": 0.5}
    rows = against_the_rules(
        trials,
        {"half ignored": [replace(t, scenario=t.scenario.model_copy(update=half)) for t in trials]},
    )
    judge(report, rows, 0.85)
    ratio = _lost_s(rows["half ignored"]) / _lost_s(rows["timetable"])
    report.at_most("with half of the times ignored, over the timetable's", ratio, 1)


def line_13(report: Report) -> None:
    judge(report, against_the_rules(line_13_trials(seeds=3)), 0.75)


def line_13_trials(seeds: int) -> list[Trial]:
    return [
        Trial(library.line_13(), name, scenario, "lookahead", FIRST_SEED + n)
        for name, trains, n in product(library.SCENARIOS, (34, 48), range(seeds))
        for scenario in [library.scenario(name).model_copy(update={"trains": trains})]
    ]


def against_the_rules(
    ours: list[Trial], more: dict[str, list[Trial]] | None = None
) -> dict[str, Results]:
    """Each rule at its best for each scenario and fleet, and with one setting for each fleet."""
    rules = {rule: [replace(trial, policy=rule) for trial in ours] for rule in RULES}
    tuned = _scored(tunings([trial for each in rules.values() for trial in each]))
    rows = {}
    for rule, trials in rules.items():
        best = {(t.name, t.scenario.trains, t.setting) for t in at_best_settings(trials, tuned)}
        own = [(t, score) for t, score in tuned if t.policy == rule]
        rows[rule] = [(t, s) for t, s in own if (t.name, t.scenario.trains, t.setting) in best]
        rows[f"{rule}, one setting"] = [
            result
            for trains in sorted({t.scenario.trains for t in trials})
            for result in min(
                (
                    [(t, s) for t, s in own if (t.scenario.trains, t.setting) == (trains, setting)]
                    for setting in SETTINGS[rule]
                ),
                key=_lost_s,
            )
        ]
    for name, trials in {**(more or {}), "lookahead": ours}.items():
        rows[name] = _scored(at_best_settings(trials, tuned))
    return rows


def judge(report: Report, rows: dict[str, Results], most: float) -> None:
    lost_s = {name: _by_scenario(results) for name, results in rows.items()}
    ours, scores = lost_s["lookahead"], [score for _, score in rows["lookahead"]]
    report.table(
        ["lost time (s)", *ours, *FIGURES.values()],
        [
            [name, *lost_s[name].values(), *(mean([s for _, s in results], f) for f in FIGURES)]
            for name, results in rows.items()
        ],
    )
    better = min((lost_s[rule] for rule in RULES), key=lambda each: each["mean"])
    report.at_most("lost time over the better rule's", ours["mean"] / better["mean"], most)
    fixed_s = min(lost_s[f"{rule}, one setting"]["mean"] for rule in RULES)
    report.note(
        f"over the better rule's with one setting for all scenarios: {ours['mean'] / fixed_s:.3f}"
    )
    report.at_most("worst scenario over that rule's", max(ours[n] / better[n] for n in ours), 1.05)
    changed = mean(scores, "firm_times_changed") / mean(scores, "firm_times")
    report.at_most("firm times that changed (%)", 100 * changed, 2)


def _scored(trials: Sequence[Trial]) -> Results:
    return list(zip(trials, run_all(trials), strict=True))


def _lost_s(results: Results) -> float:
    return fmean(score.lost_s for _, score in results)


def _by_scenario(results: Results) -> dict[str, float]:
    groups = defaultdict(list)
    for result in results:
        groups[result[0].name].append(result)
    return {name: _lost_s(each) for name, each in {**groups, "mean": results}.items()}


if __name__ == "__main__":
    Report.main([recorded_line, line_13])
