"""The figures of docs/sumo.md: `make bench-sumo`. A collision or a teleport fails it."""

from itertools import product

from adapters.simulator import library
from adapters.simulator.comparison import Trial, compare, mean, run_all
from adapters.simulator.scenario import Scenario
from benchmarks.report import Report
from control.analysis.steady_state import best_splits, steady_state
from control.analysis.traffic import Traffic

LINE_13 = library.line_13()
POLICIES = ("alternation", "first_come", "lookahead")
FLEETS = (34, 48)
SEED = 101


def policies(report: Report) -> None:
    rows, lost_s = [], {}
    for policy in POLICIES:
        trials = [
            Trial(
                LINE_13,
                name,
                library.scenario(name).model_copy(update={"trains": trains}),
                policy,
                SEED,
                "sumo",
            )
            for name, trains in product(library.SCENARIOS, FLEETS)
        ]
        scores = [score for _, score in compare(trials)]
        by_scenario = [mean(scores[n : n + 2], "lost_s") for n in range(0, len(scores), 2)]
        lost_s[policy] = mean(scores, "lost_s")
        rows.append(
            [
                policy,
                *by_scenario,
                lost_s[policy],
                mean(scores, "order_changes"),
                mean(scores, "trains_per_hour"),
            ]
        )
    report.table(["lost time (s)", *library.SCENARIOS, "mean", "order changes", "trains/h"], rows)
    for rival in POLICIES[:2]:
        report.at_most(f"lookahead over {rival}", lost_s["lookahead"] / lost_s[rival], 0.99)


def headways(report: Report) -> None:
    traffic, fleets = Traffic.of_track(LINE_13), (20, 34, 48, 55)
    trials = [
        Trial(LINE_13, "", Scenario(trains=m, dwell_noise_s=0), "alternation", SEED, "sumo")
        for m in fleets
    ]
    report.table(
        ["trains", "model's headway (s)", "SUMO's (s)"],
        [
            [
                m,
                steady_state(traffic, m, best_splits(traffic)[m].delta_trains).headway_s,
                3600 / score.trains_per_hour,
            ]
            for m, score in zip(fleets, run_all(trials, Trial.run), strict=True)
        ],
    )


if __name__ == "__main__":
    Report.main([policies, headways])
