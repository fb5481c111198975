"""The pictures and figures of docs/thesis.md: `make bench-thesis`."""

from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from math import ceil
from pathlib import Path

from adapters.pictures.canvas import picture
from adapters.pictures.diagrams import surface, with_demand_times, with_margin_share
from adapters.pictures.time_distance import time_distance
from adapters.simulator import library
from adapters.simulator.comparison import Trial
from benchmarks.lines import line_13_with_demand, trunk_of
from benchmarks.regulation import uneven_start
from benchmarks.report import Report
from control.analysis.steady_state import closed_form_splits, exact_split
from control.analysis.traffic import Traffic
from schemas import Event, Line
from schemas.layout import Layout
from schemas.requests import PolicyName

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"
PEAK = with_margin_share(library.line("paris-13-peak"), 0.15)
LOOP = trunk_of(PEAK)
DRAWN_S = 3600
# A train is taken to have been kept by the incident if it waits this much longer than any before.
NOTICED_S = 30


def frequency(report: Report) -> None:
    _draw("thesis-loop.png", LOOP, "trains_per_hour")
    _draw("thesis-junction.png", PEAK, "trains_per_hour")
    _draw("thesis-balance.png", PEAK, "delta_trains")
    cases = {
        "loop, margin 5%": with_margin_share(LOOP, 0.05),
        "loop, margin 15%": LOOP,
        "junction, no demand": with_demand_times(PEAK, 0),
        "junction, demand 40%": with_demand_times(PEAK, 0.4),
        "junction, peak": PEAK,
        "junction, margin 5%": with_margin_share(PEAK, 0.05),
        "junction, margin 20%": with_margin_share(PEAK, 0.2),
    }
    header = ["", "m for 30 an hour", "capacity", "from m", "Δm", "congested past m", "Δm"]
    report.table([*header, "bottleneck"], [[name, *_figures(line)] for name, line in cases.items()])


def gamma(report: Report) -> None:
    cases = {"γ = 0": (0.0, None), "γ = 0.2": (0.2, None), "γ from 0.5 to 0": (0.5, 15)}
    runs = {
        name: uneven_start(gamma, 2 * DRAWN_S, gamma_departures=departures, has_junction=False)
        for name, (gamma, departures) in cases.items()
    }
    panels = {name: _first(run.events, DRAWN_S) for name, run in runs.items()}
    time_distance(PICTURES / "thesis-gamma.png", Layout(trunk_of(line_13_with_demand())), panels)
    report.table(
        ["on the loop", "spread, first hour (s)", "second (s)", "trains/h", "left behind (%)"],
        [[name, *[*vars(run).values()][:4]] for name, run in runs.items()],
    )


def incident(report: Report) -> None:
    policies: list[PolicyName] = ["alternation", "feedback", "lookahead"]
    with ProcessPoolExecutor() as pool:
        runs = dict(zip(policies, pool.map(_incident, policies), strict=True))
    panels = {name: _first(runs[name][0], DRAWN_S) for name in policies[:2]}
    time_distance(PICTURES / "thesis-incident.png", Layout(library.line_13()), panels)
    report.table(
        ["", "settled at (min)", "kept", "on later laps", "longest (s)", "doubles", "lost (s)"],
        [[name, *figures] for name, (_, figures) in runs.items()],
    )


def _draw(name: str, line: Line, figure_of: str) -> None:
    settings: list[tuple[str, float, Callable[[float], Line]]] = [
        ("demand, as a share of the peak's", 1.2, partial(with_demand_times, line)),
        ("run margin, as a share of the run time", 0.3, partial(with_margin_share, line)),
    ]
    with picture(PICTURES / name, 11, 4) as figure:
        for axes, setting in zip(figure.subplots(1, 2), settings, strict=True):
            surface(axes, *setting, figure_of)  # type: ignore[arg-type]


def _figures(line: Line) -> list[object]:
    traffic = Traffic.of_line(line)
    splits = closed_form_splits(traffic)
    capacity = max(each.trains_per_hour for each in splits)
    first, *_, last = (each for each in splits if each.trains_per_hour == capacity)
    return [
        ceil(traffic.loops.cycle_s / 120),
        capacity,
        first.trains,
        exact_split(traffic, first).delta_trains,
        last.trains,
        exact_split(traffic, last).delta_trains,
        traffic.bottleneck[1],
    ]


def _incident(policy: PolicyName) -> tuple[list[Event], list[object]]:
    """It has settled when the last train passes that it has kept waiting on its branch."""
    scenario = library.scenario("incident").model_copy(update={"dwell_noise_s": 0})
    starts_at, events, waits = scenario.disturbances[0].at_s, [], []
    waited_s: dict[str, float] = defaultdict(float)
    with Trial(library.line_13(), "", scenario, policy, 1).simulation() as simulation:
        layout = simulation.layout
        while not simulation.finished:
            for each in simulation.step():
                events += [simulation.event(each)] * (each.time >= 0)
                if layout.part_of[each.segment] and not layout.segments[each.segment].terminal:
                    waited_s[each.train] += each.waited_s
                if each.type == "departure" and layout.is_convergence(each.segment):
                    waits.append((each.time, waited_s.pop(each.train)))
        score = simulation.score()
    usual_s = max(wait_s for time, wait_s in waits if 0 <= time < starts_at)
    kept_at = [time for time, wait_s in waits if time > starts_at and wait_s > usual_s + NOTICED_S]
    this_lap = [time for time in kept_at if time < starts_at + layout.nominal.cycle_s]
    longest_s = max(wait_s for time, wait_s in waits if time > starts_at)
    figures = [len(this_lap), len(kept_at) - len(this_lap), longest_s, score.double_passes]
    return events, [max(this_lap, default=starts_at) / 60, *figures, score.lost_s]


def _first(events: list[Event], seconds: float) -> list[Event]:
    return [each for each in events if (each.time - events[0].time).total_seconds() <= seconds]


if __name__ == "__main__":
    Report.main([frequency, gamma, incident])
