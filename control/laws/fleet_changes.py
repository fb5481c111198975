"""Turns an error in m into trains to insert or withdraw, and where."""

from control.answers.wording import count_trains
from control.laws.set_point import HOUR_S, Targets
from estimator.picture import Picture
from schemas.answers import PART_NAMES, FleetChange
from schemas.layout import TRUNK, Layout, departure


def in_layover(layout: Layout, picture: Picture, targets: Targets) -> int:
    """The trains that the usual layovers need besides: the law counts only the least turn-round."""
    layovers_s = [0.0] * len(picture.free_s)
    for segment, each in enumerate(layout.segments):
        if each.terminal:
            point = departure(segment)
            layovers_s[point] = max(picture.usual_s[point] - picture.free_s[point], 0.0)
    return round(layout.loops(layovers_s).cycle_s * targets.trains_per_hour / HOUR_S)


def fleet_changes(layout: Layout, picture: Picture, targets: Targets) -> list[FleetChange]:
    missing, resting = targets.trains - len(picture.trains), in_layover(layout, picture, targets)
    if missing < 0:
        missing = min(missing + resting, 0)
    if not missing:
        return []
    by_part = [0, 0, 0]

    # A train put on or taken off the right branch mends Δm too, and saves a double pass.
    delta_error = targets.delta_trains - picture.delta_trains
    mending = min(abs(delta_error), abs(missing))
    by_part[2 if (delta_error > 0) == (missing > 0) else 1] = mending

    # The others go where trains spend their time; on the branches in pairs, which keeps Δm.
    others = abs(missing) - mending
    branch_share = 1 - picture.free.trunk_s / picture.free.cycle_s
    pairs = int(others * branch_share / 2)
    by_part[1] += pairs
    by_part[2] += pairs
    by_part[TRUNK] = others - 2 * pairs

    why = (
        f"{targets.trains_per_hour:.1f} trains an hour need {targets.trains}, "
        f"with {len(picture.trains)} running"
    )
    if resting:
        why += f"; today's layovers take {count_trains(resting)} more"
    verb = "insert {} on {}" if missing > 0 else "withdraw {} from {}"
    return [
        FleetChange(
            action="insert" if missing > 0 else "withdraw",
            trains=trains,
            part=PART_NAMES[part],
            reason=f"{verb.format(count_trains(trains), layout.part_name(part))}: {why}",
        )
        for part, trains in enumerate(by_part)
        if trains
    ]
