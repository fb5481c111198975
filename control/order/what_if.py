"""Scores a proposed order or an assumed delay, and changes nothing."""

from dataclasses import replace

from control import planning
from control.forecast.courses import Forecast
from control.order import policies
from control.order.lookahead.search import Search
from control.plan import Slot
from schemas.errors import InputError, quote
from schemas.requests import WhatIf


def what_if(planned: planning.Planned, case: WhatIf) -> tuple[float, float, tuple[Slot, ...]]:
    """The lost time in that case, the lost time as planned, and the order in that case."""
    situation = replace(planned.situation, memory=planned.plan.memory)
    if situation.status != "ok" or not planned.forecast.courses:
        raise InputError("nothing can be forecast until the advice's status is ok; try again then")
    for name in (*case.order, *(delay.train for delay in case.delays)):
        situation.picture.train(name)
    targets = planned.plan.targets
    target_delta = planning.steering_target(situation, targets)
    in_force = Search(situation, planned.forecast, targets, target_delta).incumbent()

    if case.order:  # The dispatcher may ask about what the plan would never do.
        memory = replace(situation.memory, order=(), first_since=None)
        situation = replace(situation, memory=memory, asked_first=tuple(case.order))
    delays_s = {delay.train: delay.delay_s for delay in case.delays}
    forecast = Forecast(situation, delays_s=delays_s) if delays_s else planned.forecast
    search = Search(situation, forecast, targets, target_delta)
    option = search.best()[0] if case.order or case.delays else in_force
    for asked, possible in zip(case.order, (*option.trains, None), strict=False):
        if asked != possible:
            raise InputError(
                f"order: {quote(asked)} cannot pass there; list each branch's trains front first, "
                f"once each, and no more than {len(option.trains)} in all"
            )
    proposal = search.proposal(option, None)
    arranged = planning.arrange(situation, forecast, target_delta, policies.as_planned, proposal)
    return option.timing.lost_s, in_force.timing.lost_s, arranged.order
