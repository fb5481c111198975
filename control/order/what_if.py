"""Scores a proposed order, an override or an assumed delay, and changes nothing."""

from dataclasses import replace

from control import planning
from control.forecast.courses import Forecast
from control.order import policies
from control.order.lookahead.search import Option, Search
from control.order.overrides import Overrides, draft, in_force
from control.plan import Slot
from control.situation import Situation
from schemas.errors import InputError, quote
from schemas.requests import WhatIf


def what_if(planned: planning.Planned, case: WhatIf) -> tuple[float, float, tuple[Slot, ...]]:
    """The lost time in that case, the lost time as planned, and the order in that case."""
    as_it_is = replace(planned.situation, memory=planned.plan.memory)
    if as_it_is.status != "ok" or not planned.forecast.courses:
        raise InputError("nothing can be forecast until the advice's status is ok; try again then")
    if case.order and not as_it_is.layout.branches:
        raise InputError("order: a line with no junction has none to choose; leave it out")
    for name in (*case.order, *(delay.train for delay in case.delays)):
        as_it_is.picture.train(name)
    targets = planned.plan.targets
    target_delta = planning.steering_target(as_it_is, targets)
    # The plan gets the same search, or the case would be credited with what that finds.
    unchanged = Search(as_it_is, Forecast(as_it_is), targets, target_delta)
    in_plan = unchanged.incumbent() if case == WhatIf() else unchanged.best()[0]

    situation = _supposed(as_it_is, case)
    delays_s = {delay.train: delay.delay_s for delay in case.delays}
    forecast = Forecast(situation, delays_s=delays_s)
    search = Search(situation, forecast, targets, target_delta)
    option = search.incumbent() if case == WhatIf() else search.best()[0]
    for asked, possible in zip(case.order, (*option.trains, None), strict=False):
        if asked != possible:
            raise InputError(
                f"order: {quote(asked)} cannot pass there; list each branch's trains front first, "
                f"once each, and no more than {len(option.trains)} in all"
            )
    proposal = search.proposal(option, None)
    arranged = planning.arrange(situation, forecast, target_delta, policies.as_planned, proposal)
    return _lost_s(option, situation), _lost_s(in_plan, as_it_is), arranged.order


def _supposed(situation: Situation, case: WhatIf) -> Situation:
    layout, picture, now = situation.layout, situation.picture, situation.now
    if case.order:  # The dispatcher may ask about what the plan would never do.
        memory = replace(situation.memory, order=(), first_since=None)
        situation = replace(situation, memory=memory, asked_first=tuple(case.order))
    overrides = [each for each in situation.overrides.all if each.id != case.lift]
    if case.lift is not None and len(overrides) == len(situation.overrides.all):
        raise InputError(f"lift: no override {case.lift} is in force; it may have expired")
    changed = {each.train for each in situation.overrides.all if each.id == case.lift}
    if case.override:
        new = draft(case.override, 0, layout, picture, now)
        overrides = [*(each for each in overrides if not new.replaces(each)), new]
        changed |= {new.train} if new.type != "pin" else set()
    # Their firm times would not stand.
    departures = tuple(each for each in situation.memory.departures if each.train not in changed)
    return replace(
        situation,
        overrides=in_force(overrides, layout, picture, now),
        memory=replace(situation.memory, departures=departures),
    )


def _lost_s(option: Option, situation: Situation) -> float:
    """The timing starts from the dispatcher's holds, and leaves out the time aboard under them."""
    segments = situation.layout.segments
    holds = [each for each in situation.overrides.holds if not segments[each.segment].terminal]
    if not holds:
        return option.timing.lost_s
    unheld = Forecast(replace(situation, overrides=Overrides()))
    courses = {course.name: course for course in unheld.courses}
    aboard_s = sum(
        max(hold.until - max(unheld.ready_at(course, hold.segment), situation.now), 0.0)
        / situation.layout.headways_apart(hold.segment)
        for hold in holds
        if (course := courses.get(hold.train))
    )
    return option.timing.lost_s + aboard_s * option.timing.lost_by_a_second_aboard_s
