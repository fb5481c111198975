"""The figures of docs/passengers.md: `make bench-crowds`. It fails if a target is missed."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import product
from typing import get_args

from adapters.simulator import library
from adapters.simulator.comparison import RuleName, Trial, compare, mean, run_all
from adapters.simulator.scoring import Score
from adapters.simulator.trips import Trips
from benchmarks.regulation import stall_on_a_short_line, uneven_start
from benchmarks.report import Report
from schemas import Line
from schemas.layout import Layout
from schemas.line import Regulation

PEAK = library.line("paris-13-peak")
# With even headways, these trains are 95% full where the load is greatest.
CONDITIONS = {"trains": 44, "settle_s": 900, "duration_s": 7200}
# Our settings were tuned on seeds 1 to 8.
SEEDS = (101, 102)
FIGURES = ("lost_s", "waiting_s", "held_s", "left_behind_percent", "trains_per_hour")


def crowds(report: Report) -> None:
    scores = {
        rule: [score for _, score in compare(_trials(rule))]
        for rule in ("timetable", "even_headways")
    }
    lines = {
        "look-ahead alone": PEAK.without_margins(),
        "as shipped": PEAK,
        "γ = 0": _regulated(run_margin_share=0.05, gamma=0),
        "no margin": _regulated(run_margin_share=0),
        "margin 15%": _regulated(run_margin_share=0.15),
        "loads not known": PEAK.with_segments(
            [{"load_per_hour": None} for part in PEAK.parts for _ in part]
        ),
    }
    for name, line in lines.items():
        scores[name] = [*run_all([replace(each, line=line) for each in _trials("lookahead")])]
    report.table(
        ["", *FIGURES, *library.SCENARIOS],
        [
            [name, *(mean(runs, each) for each in FIGURES), *_by_scenario(runs)]
            for name, runs in scores.items()
        ],
    )
    for rule in ("timetable", "even_headways"):
        for figure in ("lost_s", "left_behind_percent"):
            ratio = mean(scores["as shipped"], figure) / mean(scores[rule], figure)
            report.at_most(f"{figure} over that of {rule}", ratio, 0.99)


def short(report: Report) -> None:
    stalls = [
        stall_on_a_short_line(stall_s, seed, along)
        for stall_s, along, seed in product((200, 400, 600), (0.1, 0.45, 0.7), SEEDS)
    ]
    regulated = stalls[0].line.model_copy(update={"regulation": Regulation()})
    trials = {
        **{rule: [replace(t, policy=rule) for t in stalls] for rule in get_args(RuleName)},
        "look-ahead": stalls,
        "with dwell and run advice": [replace(each, line=regulated) for each in stalls],
    }
    scores = {name: [score for _, score in compare(each)] for name, each in trials.items()}
    report.table(
        ["a short line", *FIGURES],
        [[name, *(mean(runs, each) for each in FIGURES)] for name, runs in scores.items()],
    )


def uneven(report: Report) -> None:
    laws = {"no run law": None, "γ = 0": 0.0, "γ = 0.2": 0.2, "γ = 0.5": 0.5, "γ = 1": 1.0}
    with ProcessPoolExecutor() as pool:
        falling = pool.submit(partial(uneven_start, 0.5, gamma_departures=15))
        runs = dict(zip(laws, pool.map(uneven_start, laws.values()), strict=True))
    runs["from 0.5 to 0"] = falling.result()
    report.table(
        ["uneven start", "spread, first lap (s)", "last lap (s)", "trains/h", "left behind (%)"],
        [[name, *[*vars(run).values()][:4]] for name, run in runs.items()],
    )
    free, steady, *evened, _ = (run.last_spread_s for run in runs.values())
    report.at_least("spread with no run law over spread with it", free / steady, 3)
    report.at_most("spread with γ = 0.2 over spread without", evened[0] / steady, 0.5)
    report.at_most("spread with γ = 1 over spread with 0.2", evened[-1] / evened[0], 0.99)
    plain, with_gamma = runs["γ = 0"], runs["γ = 0.2"]
    report.at_most("with the run law, last spread over first", steady / plain.first_spread_s, 1.05)
    ratio = with_gamma.trains_per_hour / plain.trains_per_hour
    report.at_least("frequency with γ over frequency without", ratio, 1)


def _trials(policy: str) -> list[Trial]:
    trips = Trips.of_line(Layout(PEAK))
    return [
        Trial(PEAK, name, scenario, policy, seed, trips=trips)  # type: ignore[arg-type]
        for name in library.SCENARIOS
        for scenario in [library.scenario(name).model_copy(update=CONDITIONS)]
        for seed in SEEDS
    ]


def _regulated(**settings: float) -> Line:
    return Line.model_validate(PEAK.model_dump() | {"regulation": settings})


def _by_scenario(runs: list[Score]) -> list[float]:
    return [mean(runs[n : n + len(SEEDS)], "lost_s") for n in range(0, len(runs), len(SEEDS))]


if __name__ == "__main__":
    Report.main([crowds, short, uneven])
