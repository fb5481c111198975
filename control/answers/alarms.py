"""What a person has to do in the next few minutes, apart from the routine of departure times.

Anything that can wait, or that nobody can act on, is a warning and not an alarm.
"""

from collections.abc import Iterator
from typing import NamedTuple

from control.answers.standstill import is_laying_over, standstill
from control.answers.wording import duration, place
from control.plan import Slot
from control.planning import Planned
from schemas.console import AlarmKind
from schemas.fields import moment
from schemas.layout import other

DUE_WITHIN_S = 180.0
_CALL_DRIVER_AFTER_S = 180.0
# By then somebody has called the driver, and the warning says the rest.
_STALL_IS_NEWS_FOR_S = 120.0
# Below this share of times kept, a changed time was probably never passed on.
_IN_USE = 0.5


class Alarm(NamedTuple):
    id: str  # The same for as long as it stands.
    kind: AlarmKind
    train: str
    segment: int
    text: str


def alarms(planned: Planned) -> list[Alarm]:
    """The most urgent first."""
    if planned.plan.status != "ok":
        return []
    return [*_at_convergence(planned), *_changed_times(planned), *_stalls(planned)]


def _at_convergence(planned: Planned) -> Iterator[Alarm]:
    situation, layout, order = planned.situation, planned.situation.layout, planned.plan.order
    called = situation.picture.called
    for number, slot in enumerate(order):
        if slot.expected_at > situation.now + DUE_WITHIN_S:
            return
        gate, turn = layout.gate[slot.branch], situation.picture.passings + number
        where = layout.station_name(gate)
        # With a branch closed, or by the dispatcher's own pin, an order change is no news.
        if slot.out_of_turn and not (situation.overrides.closed or situation.overrides.pinned):
            text = (
                f"Let {called(slot.train)} from {layout.part_name(slot.branch)} through at {where} "
                f"out of turn, before the next train from {layout.part_name(other(slot.branch))}."
            )
            yield Alarm(f"order:{turn}:{slot.branch}", "order", slot.train, gate, text)
        elif slot.not_before and _would_leave_soon(planned, slot):
            until = moment(slot.not_before, layout.zone)
            text = f"Hold {called(slot.train)} at {where} until {until:%H:%M:%S}."
            yield Alarm(f"hold:{turn}:{slot.branch}", "hold", slot.train, gate, text)


def _would_leave_soon(planned: Planned, slot: Slot) -> bool:
    """Until then, an advised hold may yet go away."""
    situation, forecast = planned.situation, planned.forecast
    course = next(each for each in forecast.courses if each.name == slot.train)
    ready_at = forecast.ready_at(course, situation.layout.last[slot.branch])
    is_advised = any(each.train == slot.train and each.advised for each in planned.plan.holds)
    return is_advised and ready_at <= situation.now + situation.layout.line.limits.commit_s


def _changed_times(planned: Planned) -> Iterator[Alarm]:
    situation = planned.situation
    layout, picture = situation.layout, situation.picture
    this_lap = situation.now - layout.loops(picture.usual_s).cycle_s / 2
    replies = {(r.train, r.node): r for r in situation.replies if r.depart_at > this_lap}
    for each in planned.plan.memory.departures:
        node = layout.segments[each.segment].node
        reply = replies.get((each.train, node))
        if reply and reply.answer == "given":
            # Whoever changed it, the person on the platform has to hear of it.
            is_news, about = reply.depart_at != each.at, reply.depart_at
            before = f"at {moment(about, layout.zone):%H:%M:%S}"
        else:
            was_told = reply is not None or picture.departure_weight > _IN_USE
            is_news, about = was_told and each.firm and not each.ordered, each.at
            before = "as told before"
        if is_news and each.change and each.at > situation.now:
            text = (
                f"Tell the driver of {picture.called(each.train)} at "
                f"{layout.station_name(each.segment)} to leave at "
                f"{moment(each.at, layout.zone):%H:%M:%S}, and not {before}: {each.change}."
            )
            yield Alarm(
                f"departure:{node}:{about:.0f}", "departure", each.train, each.segment, text
            )


def _stalls(planned: Planned) -> Iterator[Alarm]:
    situation, layout = planned.situation, planned.situation.layout
    all_still = standstill(planned)
    if all_still and planned.forecast.late_s(all_still.longest) >= _CALL_DRIVER_AFTER_S:
        train, since = all_still.longest.train, situation.picture.moved_at
        text = f"Check the feed, and then call the drivers: {all_still.text}."
        yield Alarm(f"standstill:{since:.0f}", "stall", train.name, train.segment, text)
    # No alarm is raised unless the advice is ok, so one may have had to wait for that.
    ok_for_s = situation.now - (planned.plan.memory.ok_since or situation.now)
    for course in planned.forecast.courses:
        train, late_s = course.train, planned.forecast.late_s(course)
        # A long layover keeps no passenger aboard, and the board shows it.
        if is_laying_over(layout, train) or (all_still and course in all_still.courses):
            continue
        if 0 <= min(late_s - _CALL_DRIVER_AFTER_S, ok_for_s) < _STALL_IS_NEWS_FOR_S:
            text = (
                f"Call the driver of {situation.picture.called(train.name)}: it is "
                f"{duration(late_s)} overdue {place(layout, train.point, train.segment)}."
            )
            yield Alarm(
                f"stall:{train.point}:{train.time:.0f}", "stall", train.name, train.segment, text
            )
