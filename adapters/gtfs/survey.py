"""The lines that a feed has: Ys in one route or in two together, and then straight routes."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from datetime import date
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from adapters.gtfs.journeys import patterns
from adapters.gtfs.routes import Route, choose, on_rails
from adapters.gtfs.shape import NotAYError, Y, find_straight, find_y
from adapters.gtfs.stops import Station, name_of
from adapters.gtfs.timetable import read_timetable
from schemas.errors import InputError

_YS_SHOWN = 20


class Found(NamedTuple):
    routes: list[Route]
    options: list[str]  # What to call them.
    summary: str

    def __str__(self) -> str:
        return (
            f"{' '.join(f'--route {shlex.quote(name)}' for name in self.options)}: {self.summary}"
        )


def ys(feed: Path, routes: Sequence[Route], day: str | None) -> list[Found]:
    return [
        Found(chosen, [_option(routes, each) for each in chosen], _summary(y))
        for chosen, y in _ys(feed, routes, day)
    ]


def offer(feed: Path, routes: Sequence[Route], day: str | None, tried: Collection[Route]) -> str:
    """The options that give each line; first those that have a route which was tried."""
    found = sorted(ys(feed, routes, day), key=lambda each: not {*each.routes} & {*tried})
    if not found:
        return "No route of this feed is a straight line or a Y, alone or with one other."
    lines = [f"  {each}" for each in found[:_YS_SHOWN]]
    more = [f"  and {len(found) - _YS_SHOWN} more"] if len(found) > _YS_SHOWN else []
    return "\n".join(["The feed has these lines:", *lines, *more])


def as_part_of_a_y(
    feed: Path, routes: Sequence[Route], day: str | None, straight: Collection[Route]
) -> list[str]:
    return [
        f"Check: with another route it has a junction. For that, give {each}."
        for each in ys(feed, routes, day)
        if len(each.routes) > 1 and {*each.routes} & {*straight}
    ]


def _summary(y: Y[Station]) -> str:
    if not y.branches:
        return f"{len(y.trunk)} stations, from {y.trunk[-1].name} to {y.trunk[0].name}"
    one, another = y.branches
    return (
        f"{len(y.trunk)} + {len(one) - 1} + {len(another) - 1} stations, "
        f"from {y.trunk[-1].name} by {y.trunk[0].name} to {one[-1].name} and {another[-1].name}"
    )


def _ys(
    feed: Path, routes: Sequence[Route], day: str | None
) -> Iterator[tuple[list[Route], Y[Station]]]:
    timetable = read_timetable(feed, on_rails(routes), day)
    first_of_line = {each.line: each for each in reversed(timetable.routes)}
    line_of = {each.id: first_of_line[each.line] for each in timetable.routes}
    trips = defaultdict(list)
    for trip in timetable.trips.values():
        trips[line_of[trip.route]].append(trip)
    straight: dict[Route, Counter[tuple[Station, ...]]] = {}
    for route in filter(trips.__contains__, timetable.routes):
        try:
            yield [route], find_y(run := patterns(timetable, trips[route]), name_of)
        except NotAYError:
            straight[route] = run
    served = {route: {s for pattern in run for s in pattern} for route, run in straight.items()}
    days = {
        route: set[date]().union(
            *(timetable.calendar[s] for s in {t.service for t in trips[route]})
        )
        for route in straight
    }
    for one, another in combinations(straight, 2):
        never_meet = days[one] and days[another] and days[one].isdisjoint(days[another])
        if one.mode == another.mode and len(served[one] & served[another]) > 1 and not never_meet:
            with suppress(NotAYError):
                yield [one, another], find_y(straight[one] + straight[another], name_of)
    for route, run in straight.items():
        if line := find_straight(run, name_of):
            yield [route], line


def _option(routes: Sequence[Route], route: Route) -> str:
    """Its short name, if that is enough."""
    with suppress(InputError):
        if route.short_name and route in choose(routes, [route.short_name]):
            return route.short_name
    return route.id
