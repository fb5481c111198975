"""Numbers and places as a dispatcher would say them."""

from schemas.layout import Layout, is_departure

_WORDS = ("no", "one", "two", "three", "four", "five", "six")


def number(count: int) -> str:
    return _WORDS[count] if count < len(_WORDS) else str(count)


def count_trains(count: int) -> str:
    return f"{number(count)} train{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 90 else f"{seconds / 60:.0f} min"


def place(layout: Layout, point: int, segment: int) -> str:
    """Of a train that last reported at `point`, and is on `segment`."""
    last = point // 2
    if not is_departure(point) and layout.is_platform(last):
        return f"at {layout.station_name(last)}"
    # Nobody knows a signal by its id.
    while last and not (layout.is_platform(last) or layout.segments[last].name):
        last = layout.before(last)
    if not last and not layout.is_platform(last):
        last = layout.last[layout.lap_ends[0]]
    before, after = layout.station_name(last), layout.station_name(layout.next_stop(segment))
    return f"at {after}" if before == after else f"between {before} and {after}"
