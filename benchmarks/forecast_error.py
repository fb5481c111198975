"""How well convergence times are forecast on a recorded evening."""

from bisect import bisect_left
from collections import defaultdict
from itertools import groupby
from pathlib import Path
from statistics import fmean

from adapters.files.documents import read_document
from adapters.files.events import read_events
from control.controller import Controller
from control.forecast.courses import Forecast
from schemas import Line
from schemas.layout import departure

HORIZONS_MIN = (5, 15, 30, 60)


def errors_by_horizon(events_file: Path, line_file: Path) -> dict[int, tuple[int, float, float]]:
    """For each horizon: the count, and the mean absolute error of forecast and of nominal times.

    Once a minute, each train on a branch gets both forecasts. The horizon is the time that it
    then really took.
    """
    controller = Controller(read_document(line_file, Line).on_event_clock())
    layout = controller.layout
    events = read_events(events_file, layout).events
    passed = defaultdict(list)
    for event in events:
        if event.type == "departure" and layout.is_convergence(layout.index[event.node]):
            passed[event.train].append(event.time.timestamp())

    errors = defaultdict(list)
    for _, minute in groupby(events, lambda event: event.time.timestamp() // 60):
        controller.observe(list(minute))
        situation = controller.situation(None)
        now, forecast = situation.now, Forecast(situation, from_trunk=0)
        for course in forecast.courses:
            train, last = course.train, layout.last[course.branch]
            actual = next((time for time in passed[train.name] if time > now), None)
            if (
                layout.part_of[train.segment] == 0
                or not actual
                or actual > now + 60 * HORIZONS_MIN[-1]
            ):
                continue
            nominal = train.time + sum(
                layout.nominal_s[p] for p in layout.path(train.point, departure(last))
            )
            horizon = HORIZONS_MIN[bisect_left(HORIZONS_MIN, (actual - now) / 60)]
            forecasts = forecast.ready_at(course, last), nominal
            errors[horizon].append([abs(max(each, now) - actual) for each in forecasts])
    return {
        horizon: (len(rows), *map(fmean, zip(*rows, strict=True)))
        for horizon, rows in sorted(errors.items())
    }
