"""Time-distance charts, one below the other."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import accumulate
from pathlib import Path

from adapters.pictures.canvas import PART_COLOURS, picture
from schemas.events import Event
from schemas.layout import TRUNK, Layout, arrival, departure

_STATIONS_A_PART = 5


def time_distance(path: Path, layout: Layout, panels: Mapping[str, Sequence[Event]]) -> None:
    """Distance is nominal run time. The branches lie below the trunk, which they feed."""
    distance: dict[int, float] = {}
    start, gap = 0.0, layout.nominal.cycle_s / 40
    for part in (*layout.branches, TRUNK):
        span = layout.as_listed(part)
        runs = accumulate((layout.segments[each].run_s for each in span), initial=start)
        distance.update(zip(span, list(runs)[1:], strict=True))
        start = distance[span[-1]] + gap
    begins = min(events[0].time for events in panels.values() if events)

    with picture(path, 11, 1 + 4.2 * len(panels)) as figure:
        rows = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        for axes, (title, events) in zip(rows, panels.items(), strict=True):
            for branch, calls in _traces(layout, events):
                minutes = [(time - begins.timestamp()) / 60 for time, _ in calls]
                axes.plot(
                    minutes,
                    [distance[each] for _, each in calls],
                    color=PART_COLOURS[branch],
                    linewidth=0.7,
                )
            ticks = _labelled(layout)
            axes.set_yticks(
                [distance[each] for each in ticks],
                [layout.station_name(each) for each in ticks],
                fontsize=7,
            )
            axes.set_title(title)
            axes.margins(x=0, y=0.01)
        for branch in layout.branches:
            rows[0].plot([], color=PART_COLOURS[branch], label=f"from {layout.part_name(branch)}")
        if layout.branches:
            figure.legend(loc="outside upper right", ncols=2, frameon=False)
        rows[-1].set_xlabel(f"minutes after {begins.astimezone(layout.zone):%H:%M}")


def _traces(layout: Layout, events: Sequence[Event]) -> list[tuple[int, list[tuple[float, int]]]]:
    """Each run through one part, with the branch that the train was last on."""
    by_train: dict[str, list[tuple[float, int]]] = defaultdict(list)
    for event in events:
        if event.train and event.node in layout.index and event.type in ("arrival", "departure"):
            calls, segments = by_train[event.train], layout.named[event.node]
            if calls and len(segments) > 1:
                segments = [_nearest(layout, calls[-1][1], segments)]
            if len(segments) == 1:
                calls.append((event.time.timestamp(), segments[0]))
    traces = []
    for calls in by_train.values():
        branch = TRUNK
        for piece in layout.passes([segment for _, segment in calls]):
            branch = layout.part_of[calls[piece.start][1]] or branch
            traces.append((branch, calls[piece]))
    return traces


def _nearest(layout: Layout, start: int, segments: list[int]) -> int:
    def distance(segment: int) -> int:
        return len(layout.path(arrival(start), departure(segment)) or layout.nominal_s)

    return min(segments, key=distance)


def _labelled(layout: Layout) -> list[int]:
    """Terminals and each part's end, and a few stations that are clear of them."""
    ticks: list[int] = []
    for span in layout.spans:
        fixed = [each for each in span if layout.is_terminal(each) or each == span[-1]]
        apart = len(layout.segments) // (4 * _STATIONS_A_PART) + 1
        for each in filter(layout.is_platform, span[apart // 2 :]):
            if all(abs(each - taken) >= apart for taken in fixed):
                fixed.append(each)
        ticks += fixed
    return ticks
