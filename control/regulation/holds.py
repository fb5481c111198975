"""Which of the intended holds are given now."""

from collections.abc import Iterable

from control.plan import Hold
from control.situation import Situation

# A hold at the convergence is given this long before it ends; until then it is only an intention.
NOTICE_S = 180.0


def given_holds(situation: Situation, intended: Iterable[Hold]) -> tuple[Hold, ...]:
    """For each train, the first that it will meet, if that is at its next stop or before."""
    layout, now = situation.layout, situation.now
    places = {train.name: train.segment for train in situation.picture.trains if not train.lost}
    waits = ((train.name, train.wait) for train in situation.picture.trains)
    waiting = {name: wait.segment for name, wait in waits if wait and wait.until > now}
    given: dict[str, Hold] = {}
    for hold in sorted(intended, key=lambda each: (each.segment, -each.until)):
        place = places.get(hold.train)
        if (
            place is None
            or hold.until <= now
            or not place <= hold.segment <= layout.next_stop(place)
        ):
            continue
        is_early = layout.is_convergence(hold.segment) and hold.until > now + NOTICE_S
        # One that has been given is not taken back, only to be given again.
        if not (is_early and hold.advised) or waiting.get(hold.train) == hold.segment:
            given.setdefault(hold.train, hold)
    return tuple(given.values())
