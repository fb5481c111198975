"""The lines that benchmarks run on, besides line 13 itself."""

from pathlib import Path
from typing import Any

from adapters.simulator.library import line_13
from schemas import Line

SHARED = Path(__file__).parents[2] / "shared"


def with_limits(line: Line, **limits: float) -> Line:
    return Line.model_validate(line.model_dump() | {"limits": limits})


def line_13_with_demand(
    gamma: float = 0.2, margin_s: float = 14, gamma_departures: int | None = None
) -> Line:
    """Passengers need a tenth of the headway on the trunk, and half that on a branch."""
    line = line_13()
    changes = [
        {"demand_share": share, "dwell_s": 5} if segment.dwell_s and not segment.terminal else {}
        for part, share in zip(line.parts, (0.1, 0.05, 0.05), strict=True)
        for segment in part
    ]
    settings = {"run_margin_s": margin_s, "gamma": gamma, "gamma_departures": gamma_departures}
    return line.with_segments(changes, regulation=settings)


def short_and_crowded() -> Line:
    """Five stations and no junction. Four trains are four-fifths full where the load is most."""
    out, back = ({"dwell_s": 5, "demand_share": each} for each in (0.07, 0.02))
    end = {"dwell_s": 20, "terminal": True}
    loads = [4000, 7000, 6000, 3000, 1000, 1000, 1000, 1000]
    segments = [
        {"node": f"p{n}", "run_s": 60, "separation_s": 10, "load_per_hour": loads[n]} | platform
        for n, platform in enumerate([out, out, out, end, back, back, back, end])
    ]
    return Line.model_validate({"trunk": segments, "train_capacity": 400})


def trunk_of(line: Line) -> Line:
    """As a loop, on which trains turn where they would have taken a branch."""
    *way, last = line.model_dump()["trunk"]
    turn = last | {"terminal": True, "dwell_s": 30}
    return Line.model_validate(line.model_dump() | {"trunk": [*way, turn], "branches": []})


def long_branches() -> Line:
    """Unlike line 13: a short trunk, long and unequal branches, and branch 1 the longer."""

    def part(prefix: str, stations: int, run_s: float) -> list[dict[str, Any]]:
        segments: list[dict[str, Any]] = []
        for stop in range(1, 2 * stations):
            node, terminal = f"{prefix}{stop}", stop == stations
            segments += [
                {"node": f"{node}-signal", "run_s": run_s + 9 * (stop % 4), "separation_s": 12},
                {"node": node, "run_s": 22, "dwell_s": 50 if terminal else 24, "separation_s": 30}
                | {"terminal": terminal},
            ]
        return segments

    branches = [{"segments": part("a", 13, 70)}, {"segments": part("b", 8, 62)}]
    return Line.model_validate({"trunk": part("t", 6, 45), "branches": branches})
