"""What a dispatcher should know besides the advice."""

from collections import Counter
from collections.abc import Iterator

from control.answers import reasons
from control.answers.standstill import standstill
from control.answers.wording import count_trains, duration, place
from control.laws.fleet_changes import in_layover
from control.laws.set_point import HOUR_S, Targets
from control.planning import Planned
from control.regulation.instructions import Instruction
from control.situation import Situation
from schemas.layout import BRANCHES, Layout, arrival

STALLED_S = 120.0
# Clocks that differ by less do not spoil a hold.
_CLOCKS_AGREE_S = 10.0
# Less than these happens on any line, and says nothing against its file.
_JUMPS = 3
_IN_A_ROW = 5
_OVER_CAPACITY = 1.1
_PASSINGS = 6


def doubts(situation: Situation) -> list[str]:
    """Where trains are missing, or events contradict the line file. Each stops fleet advice."""
    return [*_missing_trains(situation), *_contradictions(situation)]


def surplus_in_layovers(situation: Situation, targets: Targets) -> list[str]:
    """Why no withdrawal is advised, though more trains are running than the target."""
    resting = in_layover(situation.layout, situation.picture, targets)
    if not 0 < len(situation.picture.trains) - targets.trains <= resting:
        return []
    return [
        f"the target assumes the least turn-round, and today's layovers take "
        f"{count_trains(resting)} more; shorten them before withdrawing any"
    ]


def nowhere_to_hold(layout: Layout) -> list[str]:
    if layout.branches or layout.terminals:
        return []
    return ["no train can be held, as the line file has no `terminal`; mark where trains may wait"]


def past_the_margin(situation: Situation, told: list[Instruction]) -> list[str]:
    """Of the train whose passengers need most beyond it."""
    late = [
        (lacking_s, each, each.paced)
        for each in told
        if each.paced and (lacking_s := each.paced.stop.shortfall_s(each.paced.pace))
    ]
    if not late:
        return []
    _, worst, (stop, pace, *_) = max(late, key=lambda each: each[0])
    others = f", as for {count_trains(len(late) - 1)} more" if len(late) > 1 else ""
    return [
        f"{situation.picture.called(worst.train)}: a headway of "
        f"{duration(pace.needed_s / stop.share)} at {situation.layout.station_name(worst.segment)} "
        f"is past the {duration(stop.stable_dwell_s / stop.share)} that the run margin can make "
        f"up for{others}"
    ]


def notices(planned: Planned) -> list[str]:
    """Trains that have stalled or pulled in, and a feed out of step. The count is still good."""
    situation, layout = planned.situation, planned.situation.layout
    found = [
        f"{situation.picture.called(each.train)} is taken to be stabled at "
        f"{layout.station_name(each.segment)}, and is not counted until it moves"
        for each in situation.picture.oddities.absences
        if each.stabled
    ]
    if (ahead_s := max(situation.feed_ahead_s, situation.picture.ahead_s)) > _CLOCKS_AGREE_S:
        found.append(
            f"events have been dated {ahead_s:.0f} s ahead of the service's clock, so advised "
            "times may be as much too late; check both clocks"
        )
    if situation.status == "stale":
        return found
    if (behind_s := situation.now - situation.known_until) > layout.line.limits.stale_after_s / 2:
        found.append(
            f"the feed is {behind_s:.0f} s behind; trains are taken to have run as usual since"
        )
    return [*found, *_stalls(planned)]


def _stalls(planned: Planned) -> Iterator[str]:
    situation, forecast, all_still = planned.situation, planned.forecast, standstill(planned)
    if all_still and forecast.late_s(all_still.longest) >= STALLED_S:
        yield all_still.text
    for course in forecast.courses:
        if all_still and course in all_still.courses:
            continue
        if forecast.late_s(course) >= STALLED_S:
            yield reasons.overdue(situation, forecast, course)
        elif course.name == planned.plan.memory.passed_over:
            where = place(situation.layout, course.train.point, course.train.segment)
            yield f"{situation.picture.called(course.name)} has had its turn, and is still {where}"


def _missing_trains(situation: Situation) -> Iterator[str]:
    layout, picture = situation.layout, situation.picture
    for each in picture.oddities.absences:
        if not each.stabled:
            yield (
                f"{each.train} was dropped from the count, {duration(each.silent_s)} after its "
                f"last report {place(layout, arrival(each.segment), each.segment)}; "
                "if it has left service, send a withdrawal"
            )
    for train in picture.trains:
        if train.lost and not layout.is_terminal(train.segment):
            where = place(layout, train.point, train.segment)
            yield (
                f"{picture.called(train.name)} is missing: it was last {where}, "
                "and another has passed there"
            )


def _contradictions(situation: Situation) -> Iterator[str]:
    layout, picture, name = situation.layout, situation.picture, situation.layout.station_name
    oddities = picture.oddities
    for terminal, pattern in oddities.short_turns.items():
        trains = "trains" if pattern.share == 1 else f"{pattern.share:.0%} of trains"
        yield (
            f"{trains} turn short of {name(terminal)}, after {name(pattern.turn.start // 2)}; "
            "the laps and the targets follow them"
        )
    for segment, room in oddities.overfull:
        yield (
            f"the segment to {layout.segments[segment].node} has held {count_trains(room.trains)}, "
            f"{room.tracks} of them at its node; raise its max_trains or tracks in the line file"
        )
    for (start, end), count in Counter((j.start // 2, j.end // 2) for j in oddities.jumps).items():
        if count >= _JUMPS:
            yield (
                f"{count_trains(count)} have gone from {name(start)} straight to {name(end)}, "
                "which the line file does not allow; check its order and its ids"
            )
    if oddities.in_a_row >= _IN_A_ROW and not situation.overrides.closed:
        served = layout.part_name(BRANCHES[picture.next_at_divergence == 1])
        yield f"the last {oddities.in_a_row} trains went to {served}; the laws assume turns"
    least_s, bottleneck = situation.traffic.bottleneck
    if (
        picture.passings >= _PASSINGS
        and picture.measured_per_hour * least_s > _OVER_CAPACITY * HOUR_S
    ):
        yield (
            f"{picture.measured_per_hour:.1f} trains an hour are running, and {bottleneck} should "
            f"allow {HOUR_S / least_s:.1f}; check its times and max_trains in the line file"
        )
