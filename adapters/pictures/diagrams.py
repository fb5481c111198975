"""The steady state: phases, frequency surfaces, and a day's plan."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from adapters.pictures.canvas import PART_COLOURS, picture
from control.analysis.planes import heights, planes
from control.analysis.steady_state import closed_form_splits, diagram
from control.analysis.traffic import Traffic
from control.laws.set_point import HOUR_S
from schemas.analysis import DayPlan
from schemas.fields import DAY_S, seconds_into_day
from schemas.line import Line, Regulation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In the order of `planes`: capacity, then the two sides of free flow, imbalance and congestion.
_PHASE_COLOURS = ("#a6d9b8", "#cfe3f5", "#a9cbea", "#fbe8b6", "#f6d783", "#f4c7c0", "#eaa59b")
_TRAINS = "trains, m"
_FREQUENCY = "trains an hour on the trunk"


def phases(path: Path, line: Line, point: tuple[int, int] | None) -> None:
    traffic = Traffic.of_line(line)
    summary, all_planes = diagram(traffic), planes(traffic)
    with picture(path) as figure:
        axes = figure.add_subplot(xlabel=_TRAINS)
        axes.set_title(
            f"{line.name or 'Phases'}: {summary.capacity_per_hour:.1f} trains an hour at most, "
            f"from {summary.trains_at_capacity} trains"
        )
        flowing = [each for each in summary.best if each.trains_per_hour]
        if not traffic.has_junction:
            axes.set_ylabel("trains an hour")
            axes.plot([each.trains_per_hour for each in summary.best], color=PART_COLOURS[1])
            if point:
                axes.axvline(point[0], color="black", linestyle=":")
            return

        sizes = [part.places for part in traffic.parts]
        trains, deltas = np.meshgrid(
            np.linspace(0, sum(sizes), 500), np.linspace(-sizes[1], sizes[2], 300)
        )
        levels = heights(all_planes, trains, deltas)
        for number, (plane, colour) in enumerate(zip(all_planes, _PHASE_COLOURS, strict=True)):
            # How far this plane is below all others, and above zero: smooth, so edges are straight.
            lead = np.minimum(
                np.delete(levels, number, axis=0).min(axis=0) - levels[number], levels[number]
            )
            if (inside := lead > 0).any():
                axes.contourf(trains, deltas, lead, [0, np.inf], colors=[colour])
                centre = trains[inside].mean(), deltas[inside].mean() + (number == 0) * sizes[2] / 6
                axes.text(*centre, plane.phase, ha="center", va="center", weight="bold")
        frequency = axes.contour(
            trains, deltas, levels.min(axis=0) * HOUR_S, [10, 20, 30], colors="#777", linewidths=0.5
        )
        axes.clabel(frequency, fmt="%d/h", fontsize=8)
        axes.text(0.02, 0.96, "IV-b: no flow", transform=axes.transAxes, weight="bold")
        for letter, corner in summary.points.items():
            axes.annotate(
                letter, (corner.trains, corner.delta_trains), (3, 3), textcoords="offset points"
            )
        best = [each.trains for each in flowing], [each.delta_trains for each in flowing]
        axes.step(*best, where="mid", color="#222", linewidth=1, label="best whole Δm")
        if point:
            axes.plot(
                *point,
                "o",
                color="black",
                markerfacecolor="white",
                markersize=9,
                label=f"m = {point[0]}, Δm = {point[1]}",
            )
        axes.set(
            ylabel="branch 2's trains less branch 1's, Δm",
            xlim=(-3, sum(sizes) + 5),
            ylim=(-sizes[1] - 2, sizes[2] + 4),
        )
        axes.legend(loc="lower right", frameon=False)


def over_demand(path: Path, line: Line) -> None:
    top = min(0.6 / max(each.demand_share for part in line.parts for each in part), 2)
    with picture(path) as figure:
        label = "demand, as a multiple of the line's"
        surface(figure.add_subplot(), label, top, partial(with_demand_times, line))


def over_margin(path: Path, line: Line) -> None:
    with picture(path) as figure:
        label = "run margin, Δr, as a share of the run time"
        surface(figure.add_subplot(), label, 0.3, partial(with_margin_share, line))


def with_demand_times(line: Line, factor: float) -> Line:
    shares = (each.demand_share for part in line.parts for each in part)
    return line.with_segments([{"demand_share": factor * each} for each in shares])


def with_margin_share(line: Line, share: float) -> Line:
    return line.without_margins().model_copy(
        update={"regulation": Regulation(run_margin_share=share)}
    )


def surface(
    axes: "Axes",
    label: str,
    top: float,
    line_at: Callable[[float], Line],
    figure_of: Literal["trains_per_hour", "delta_trains"] = "trains_per_hour",
) -> None:
    """By the closed form, over the trains and one setting of the line, from 0 to `top`."""
    steps = np.linspace(0, top, 31)
    rows = np.array(
        [
            [
                getattr(each, figure_of)
                for each in closed_form_splits(Traffic.of_line(line_at(step)))
            ]
            for step in steps.tolist()
        ]
    )
    ticks = None
    if figure_of == "delta_trains":
        levels: int | list[float] = [each - 0.5 for each in range(rows.min(), rows.max() + 2)]
        ticks = [*range(rows.min(), rows.max() + 1, 2)]
        title, unit = "The best Δm", "branch 2's trains less branch 1's"
    else:
        has_junction = bool(line_at(0).branches)
        levels, title = 12, "Frequency with the best Δm" if has_junction else "Frequency"
        unit = _FREQUENCY if has_junction else "trains an hour"
    axes.set(xlabel=_TRAINS, ylabel=label, title=title)
    filled = axes.contourf(range(rows.shape[1]), steps, rows, levels=levels, cmap="viridis")
    axes.figure.colorbar(filled, label=unit, ticks=ticks)


def day(path: Path, plan: DayPlan, *, has_junction: bool) -> None:
    with picture(path, height=6) as figure:
        service, fleet = figure.subplots(2, sharex=True)
        for period in plan.periods:
            start = seconds_into_day(period.start) % DAY_S / HOUR_S
            length = (seconds_into_day(period.end) / HOUR_S - start) % 24 or 24
            span, first = (start, start + length), period is plan.periods[0]
            needed = HOUR_S / period.required_headway_s if period.required_headway_s else 0
            bar = {"width": length, "align": "edge", "edgecolor": "white"}
            colour = "#a9cbea" if period.feasible else "#eaa59b"
            service.bar(
                start,
                HOUR_S / period.headway_s,
                color=colour,
                hatch="" if period.feasible else "//",
                label="planned" * first,
                **bar,
            )
            service.hlines(needed, *span, PART_COLOURS[2], label="needed for the load" * first)
            service.hlines(
                HOUR_S / period.min_headway_s, *span, "black", "dashed", label="capacity" * first
            )
            bars = fleet.bar(start, period.trains, color=colour, **bar)
            balance = f"\n{period.delta_trains:+}" * has_junction
            fleet.bar_label(bars, [f"{period.trains}{balance}"], fontsize=8)
        service.set(
            title="The day's plan; a hatched period cannot be carried", ylabel="trains an hour"
        )
        figure.legend(loc="outside upper right", ncols=3, frameon=False)
        fleet.set(
            ylabel="trains: m, and Δm below it" if has_junction else "trains",
            xlabel="hour of the day",
            xticks=range(0, 25, 3),
        )
        fleet.margins(y=0.2)
