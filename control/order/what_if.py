"""Scores a proposed order or an assumed delay, and changes nothing."""

from dataclasses import replace

from control import planning
from control.forecast.courses import Forecast
from control.order import policies
from control.order.lookahead.search import Search
from control.plan import Slot
from control.situation import Situation, Standing
from schemas.errors import InputError, quote
from schemas.requests import WhatIf


def what_if(situation: Situation, case: WhatIf) -> tuple[float, float, tuple[Slot, ...]]:
    """The lost time in that case, the lost time as planned, and the order in that case."""
    if planning.status_of(situation) != "ok" or not situation.picture.trains:
        raise InputError("nothing can be forecast until the advice's status is ok; try again then")
    for name in (*case.order, *(delay.train for delay in case.delays)):
        situation.picture.train(name)
    target_delta = planning.steering_target(situation, planning.targets_of(situation))
    planned = Search(situation, target_delta).incumbent()

    delays_s = {delay.train: delay.delay_s for delay in case.delays}
    if case.order:  # The dispatcher may ask about what the plan would never do.
        situation = replace(situation, standing=Standing(), proposed=tuple(case.order))
    search = Search(situation, target_delta, delays_s)
    option = search.best()[0] if case.order or case.delays else planned
    for asked, possible in zip(case.order, (*option.trains, None), strict=False):
        if asked != possible:
            raise InputError(
                f"order: {quote(asked)} cannot pass there; list each branch's trains front first, "
                f"once each, and no more than {len(option.trains)} in all"
            )

    holds = planning.all_holds(situation, search.schedule(option, None))
    forecast = Forecast(situation, holds, delays_s)
    picks = planning.next_passings(
        situation, forecast, holds, policies.as_planned, option.trains, target_delta
    )
    return option.timing.lost_s, planned.timing.lost_s, planning.turns(situation, picks, holds)
