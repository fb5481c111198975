"""The page's pictures: lost time, waits by station and hour, and the time-distance chart."""

from collections.abc import Iterator
from itertools import groupby

from adapters.review import wording
from adapters.review.day import Day
from adapters.review.page.markup import Markup, tag
from control.laws.set_point import HOUR_S
from schemas.fields import moment
from schemas.layout import TRUNK, Layout
from schemas.review import Gap, Hour, Running, Way

# The excess wait at which each shade begins, as a share of half the usual headway.
SHADES = (0.1, 0.2, 0.35, 0.6)
_PIXELS_A_TRAIN = 22
_LEAST_WIDTH = 820
_ROW = 13
_TOP = 28
_NAMES_WIDTH = 150
_LONGEST_NAME = 20


def lost_time(ways: list[Way]) -> Markup:
    """A bar for each mean, and a whisker for the range over the seeds."""
    most_s = max(max(each.lost_s.most for each in ways), 1.0)

    def percent(seconds: float) -> str:
        return f"{90 * max(seconds, 0.0) / most_s:.1f}%"

    def row(way: Way) -> Markup:
        lost = way.lost_s
        whisker = f"left:{percent(lost.least)};width:{percent(lost.most - max(lost.least, 0))}"
        return tag(
            "div",
            tag("span", wording.WAYS[way.name]),
            tag(
                "span",
                tag("i", style=f"width:{percent(lost.mean)}"),
                tag("u", style=whisker),
                tag("b", f"{lost.mean:.0f} s", style=f"left:{percent(lost.most)}"),
            ),
            class_=way.name,
        )

    return tag("div", map(row, ways), class_="bars")


def waits(ran: Running) -> Markup:
    starts = sorted(
        {hour.start.timestamp(): hour.start for p in ran.platforms for hour in p.hours}.items()
    )

    def cell(hour: Hour | None) -> Markup:
        if hour is None:
            return tag("td")
        shade = sum(hour.excess_wait_s > each * ran.trunk_headway_s / 2 for each in SHADES)
        return tag(
            "td",
            f"{hour.excess_wait_s:.0f}",
            tag("small", f"{hour.headway_s / 60:.1f}"),
            class_=f"shade{shade}",
            title=f"{hour.departures} trains; longest {wording.minutes(hour.longest_headway_s)}",
        )

    def rows() -> Iterator[Markup]:
        for (part, towards), platforms in groupby(ran.platforms, lambda p: (p.part, p.towards)):
            yield tag(
                "tr",
                tag("th", f"On {part}, towards {towards}", colspan=len(starts) + 1),
                class_="group",
            )
            for each in platforms:
                hours = {hour.start.timestamp(): hour for hour in each.hours}
                cells = (cell(hours.get(at)) for at, _ in starts)
                yield tag("tr", tag("th", each.station, scope="row"), cells)

    head = tag("tr", tag("td"), (tag("th", f"{start:%H}h", scope="col") for _, start in starts))
    whole = tag("table", tag("thead", head), tag("tbody", rows()), class_="waits")
    return tag("div", whole, class_="scroll", tabindex=0)


def time_distance(day: Day, ran: Running) -> Markup:
    """The branches lie above the trunk, which they feed. It scrolls beside its stations' names."""
    layout, (start, end) = day.layout, day.hours
    heights, height = _heights(layout)
    width = max((end - start) / max(ran.trunk_headway_s, 60) * _PIXELS_A_TRAIN, _LEAST_WIDTH)

    def x(time: float) -> float:
        return (time - start) / max(end - start, 1.0) * width

    def traces() -> Iterator[Markup]:
        for journey in day.journeys:
            colour = TRUNK
            for piece in layout.passes([call.segment for call in journey]):
                within = journey[piece]
                colour = layout.part_of[within[0].segment] or colour
                points = (
                    f"{x(time):.1f},{heights[call.segment]:.0f}"
                    for call in within
                    for time in (call.arrived_at, call.left_at)
                    if time and layout.is_platform(call.segment)
                )
                name = tag("title", within[0].train)
                yield tag("polyline", name, points=" ".join(points), class_=f"part{colour}")

    def hours() -> Iterator[Markup]:
        first = ran.start.replace(minute=0, second=0, microsecond=0).timestamp()
        for at in range(int(first) + HOUR_S, int(end), HOUR_S):
            yield tag("line", x1=x(at), x2=x(at), y1=_TOP - 10, y2=height)
            yield tag("text", f"{moment(at, layout.zone):%H:%M}", x=x(at), y=12)

    def mark(number: int, gap: Gap) -> Markup:
        centre = x(gap.time.timestamp() - gap.headway_s / 2), heights[layout.index[gap.node]]
        return tag(
            "g",
            tag("circle", cx=centre[0], cy=centre[1], r=9),
            tag("text", str(number), x=centre[0], y=centre[1] + 4),
            class_="gap",
        )

    names = (
        tag(
            "text",
            _shortened(layout.station_name(n)),
            x=_NAMES_WIDTH - 6,
            y=y + 4,
            class_="terminal" if layout.is_terminal(n) else None,
        )
        for n, y in heights.items()
        if layout.is_platform(n)
    )
    marks = (mark(*each) for each in enumerate(ran.gaps, 1))
    chart = tag(
        "svg",
        hours(),
        traces(),
        marks,
        width=width,
        height=height,
        role="img",
        aria_label="Each train's way along the line",
    )
    return tag(
        "div",
        tag("svg", names, width=_NAMES_WIDTH, height=height, class_="names"),
        tag("div", chart, class_="scroll", tabindex=0),
        class_="time-distance",
    )


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def _heights(layout: Layout) -> tuple[dict[int, float], float]:
    """Stations are a row apart, so that each can have its name."""
    heights, y = {}, float(_TOP - _ROW)
    for part in (*layout.branches, TRUNK):
        for segment in layout.as_listed(part):
            heights[segment] = y = y + _ROW * layout.is_platform(segment)
        y += _ROW
    return heights, y
