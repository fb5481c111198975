"""The figures of docs/sumo.md: `make bench-sumo`. A collision or a teleport fails it."""

from dataclasses import replace
from unittest.mock import patch

from adapters.simulator import library
from adapters.simulator.comparison import SETTINGS, Trial, run_all
from adapters.simulator.scenario import Scenario
from benchmarks import rules
from benchmarks.report import Report
from control.analysis.steady_state import closed_form_splits, steady_state
from control.analysis.traffic import Traffic

LINE_13 = library.line_13()
SEED = 101


def policies(report: Report) -> None:
    """SUMO is slow, so the rules try only the settings that are near their best."""
    ours = [replace(trial, engine="sumo") for trial in rules.line_13_trials(seeds=1)]
    first_come = [replace(trial, policy="first_come") for trial in ours]
    with patch.dict(SETTINGS, timetable=(0.0, 0.01, 0.02), even_headways=(10.0,)):
        rules.judge(report, rules.against_the_rules(ours, {"first_come": first_come}), 0.99)


def headways(report: Report) -> None:
    traffic, fleets = Traffic.of_line(LINE_13), (20, 34, 48, 55)
    trials = [
        Trial(LINE_13, "", Scenario(trains=m, dwell_noise_s=0), "alternation", SEED, "sumo")
        for m in fleets
    ]
    report.table(
        ["trains", "model's headway (s)", "SUMO's (s)"],
        [
            [
                m,
                steady_state(traffic, m, closed_form_splits(traffic)[m].delta_trains).headway_s,
                3600 / score.trains_per_hour,
            ]
            for m, score in zip(fleets, run_all(trials), strict=True)
        ],
    )


if __name__ == "__main__":
    Report.main([policies, headways])
