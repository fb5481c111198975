"""What a person at a terminal says of a departure time: it has been given, or it cannot be kept."""

from control.order.overrides import Override
from control.plan import Reply
from control.situation import Situation
from schemas.errors import ConflictError, InputError, quote
from schemas.fields import DAY_S, moment
from schemas.requests import DepartureReply

USUAL_DELAY_S = 120.0
# A train that is to leave at once gets no hold for long enough to do so.
_RELEASED_FOR_S = 600.0


def draft(
    request: DepartureReply, situation: Situation, number: int
) -> tuple[Reply, Override | None]:
    """A time that cannot be kept becomes an override, with that `number`."""
    layout, now, name = situation.layout, situation.now, situation.picture.train(request.train).name
    departure = situation.departures.get(name)
    if departure is None:
        raise InputError(f"train: {quote(name)} has no departure time; it may have left")
    node = layout.segments[departure.segment].node
    reply = Reply(now, name, node, departure.at, request.answer, request.reason)
    if request.answer == "given":
        if situation.status != "ok" or layout.is_convergence(departure.segment):
            raise InputError("no time can be promised here and now; go by the passing order")
        if abs(request.depart_at.timestamp() - departure.at) >= 1:
            raise ConflictError(
                f"the time has moved to {moment(departure.at, layout.zone):%H:%M:%S}; give that one"
            )
        return reply, None
    leaves_at = max(departure.at, now) + USUAL_DELAY_S
    if request.leave_at:
        leaves_at = request.leave_at.timestamp()
    if leaves_at > now + DAY_S:
        raise InputError("leave_at: over a day ahead; check its date")
    if leaves_at <= max(departure.at, now):
        until = max(departure.at, now) + _RELEASED_FOR_S
        return reply, Override(number, "release", until, name, reason=request.reason)
    return reply, Override(number, "hold", leaves_at, name, node=node, reason=request.reason)
