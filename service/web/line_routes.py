"""The routes under /v1/lines."""

import asyncio
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Body, Header, HTTPException, Request, Response

from schemas import answers
from schemas.errors import InputError
from schemas.json_text import as_batch, parse_json
from schemas.line import Line
from schemas.requests import (
    Acknowledgement,
    BranchClosure,
    Demand,
    DepartureReply,
    FixedFleet,
    Frequency,
    Policy,
    TrainOverride,
    WhatIf,
)
from service.line.entity_tags import entity_tag
from service.line.live_line import LiveLine
from service.store.connection import StoreDownError
from service.web import examples, problems
from service.web.dependencies import (
    COSTLY,
    VIEWER,
    Admin,
    AllLines,
    Anyone,
    Dispatcher,
    LineId,
    Now,
    ThisLine,
    permitted,
)

router = APIRouter(
    prefix="/v1/lines", responses=problems.documented(400, 401, 403, 404, 413, 415, 422, 429, 503)
)

_EVENT = {"$ref": "#/components/schemas/Event"}
IfMatch = Annotated[str | None, Header(description="The `ETag` that it was read with.")]


@router.get("")
async def list_lines(holder: Anyone, lines: AllLines) -> list[str]:
    """The ids of the lines."""
    return sorted(filter(holder.sees, await lines.ids()))


@router.put("/{id}", responses=problems.documented(409, 412))
async def put_line(
    holder: Admin,
    line_id: LineId,
    line: Annotated[Line, Body(openapi_examples=examples.LINES)],
    lines: AllLines,
    response: Response,
    if_match: IfMatch = None,
) -> Line:
    """Define a line, or edit it. An edit keeps what is known of the unchanged segments."""
    defined = await lines.define(line_id, line, holder.name, if_match)
    response.headers["ETag"] = entity_tag(defined.definition)
    return line


@router.delete("/{id}", status_code=204, responses=problems.documented(412))
async def delete_line(
    holder: Admin, line_id: LineId, lines: AllLines, if_match: IfMatch = None
) -> None:
    """Remove the line for good, with its history and its streams."""
    await lines.delete(line_id, holder.name, if_match)


@router.get("/{id}")
async def get_line(line: ThisLine, response: Response) -> Line:
    """The line, as it was given."""
    with suppress(StoreDownError):
        await line.journal.catch_up()
    response.headers["ETag"] = entity_tag(line.definition)
    return line.definition


@router.post("/{id}/reset", status_code=204, responses=problems.documented(412))
async def post_reset(holder: Admin, line: ThisLine, if_match: IfMatch = None) -> None:
    """Forget the times, rooms and short turns that have been learnt. Trains and settings stay."""
    await line.reset(holder.name, if_match)


@router.post(
    "/{id}/events",
    openapi_extra={
        "requestBody": {
            "required": True,
            "content": {
                "application/json": {
                    "schema": {"oneOf": [_EVENT, {"type": "array", "items": _EVENT}]},
                    "examples": examples.EVENTS,
                }
            },
        }
    },
)
async def post_events(line_id: LineId, request: Request) -> answers.Receipt:
    """Take one event or a list, and answer once they are durable. A bad one sinks no other."""
    # Called directly: FastAPI's dependencies would cost more than the rest of this route.
    permitted(request, "feed")
    line: LiveLine = await request.app.state.lines.get(line_id)
    try:
        body = parse_json(await request.body())
    except InputError as error:
        raise HTTPException(400, str(error)) from None
    if not isinstance(body, dict | list):
        raise InputError("the body must be one event, or a list of events")
    return await line.ingest(as_batch(body))


@router.get("/{id}/estimate")
async def get_estimate(now: Now) -> answers.Estimate:
    """T, ΔT, m and Δm."""
    return now.estimate()


@router.get("/{id}/segments", dependencies=[VIEWER])
async def get_segments(now: Now) -> list[answers.SegmentEstimate]:
    """Each segment's run and dwell."""
    return now.segments()


@router.get("/{id}/trains", dependencies=[VIEWER])
async def get_trains(now: Now) -> list[answers.TrainPosition]:
    """Where each train is."""
    return now.trains()


@router.get("/{id}/feed", dependencies=[VIEWER])
async def get_feed(now: Now) -> answers.FeedHealth:
    """What became of the events."""
    return now.feed()


@router.put("/{id}/set-point", responses=problems.documented(412))
async def put_set_point(
    holder: Dispatcher,
    line: ThisLine,
    request: Annotated[
        FixedFleet | Frequency | Demand,
        Body(discriminator="mode", openapi_examples=examples.SET_POINTS),
    ],
    response: Response,
    if_match: IfMatch = None,
) -> answers.SetPoint:
    """Say what the line should deliver. The answer gives the targets."""
    await line.choose_set_point(request, holder.name, if_match)
    response.headers["ETag"] = entity_tag(request)
    return (await line.views()).set_point()


@router.get("/{id}/set-point", dependencies=[VIEWER])
async def get_set_point(now: Now, response: Response) -> answers.SetPoint:
    """The targets for m, Δm and f0, and the trains to insert or withdraw."""
    response.headers["ETag"] = entity_tag(now.situation.request)
    return now.set_point()


@router.put("/{id}/policy", responses=problems.documented(412))
async def put_policy(
    holder: Dispatcher,
    line: ThisLine,
    policy: Annotated[Policy, Body(openapi_examples=examples.POLICIES)],
    response: Response,
    if_match: IfMatch = None,
) -> Policy:
    """Choose the rule that orders trains at the convergence."""
    await line.choose_policy(policy.name, holder.name, if_match)
    response.headers["ETag"] = entity_tag(policy)
    return policy


@router.get("/{id}/policy", dependencies=[VIEWER])
async def get_policy(now: Now, response: Response) -> Policy:
    """The rule in force."""
    response.headers["ETag"] = entity_tag(now.policy())
    return now.policy()


@router.get("/{id}/passing-order")
async def get_passing_order(now: Now) -> answers.PassingOrder:
    """The next trains to pass the convergence, and why."""
    return now.passing_order()


@router.get("/{id}/advice")
async def get_advice(now: Now) -> answers.Advice:
    """What each train should do at its next platform."""
    return now.advice()


@router.post("/{id}/overrides", status_code=201)
async def post_override(
    holder: Dispatcher,
    line: ThisLine,
    request: Annotated[
        TrainOverride | BranchClosure,
        Body(discriminator="type", openapi_examples=examples.OVERRIDES),
    ],
) -> answers.Override:
    """Pin, hold or release a train, or close a branch, until it expires."""
    imposed = await line.override(request, holder.name)
    return (await line.views()).override(imposed)


@router.get("/{id}/overrides", dependencies=[VIEWER])
async def get_overrides(now: Now) -> list[answers.Override]:
    """Those in force."""
    return now.overrides()


@router.delete("/{id}/overrides/{override_id}", status_code=204)
async def delete_override(holder: Dispatcher, line: ThisLine, override_id: int) -> None:
    """End one early."""
    await line.lift(override_id, holder.name)


@router.post("/{id}/what-if", dependencies=[VIEWER, COSTLY])
async def post_what_if(
    now: Now, case: Annotated[WhatIf, Body(openapi_examples=examples.WHAT_IFS)]
) -> answers.Verdict:
    """Score a proposed order, an override or an assumed delay. Nothing changes."""
    return await asyncio.to_thread(now.what_if, case)


@router.post("/{id}/acknowledgements")
async def post_acknowledgement(
    holder: Dispatcher,
    line: ThisLine,
    seen: Annotated[Acknowledgement, Body(openapi_examples=examples.ACKNOWLEDGEMENTS)],
) -> answers.PassingOrder:
    """Tell all consoles that an order change, or an alarm, has been seen."""
    await line.acknowledge(seen, holder.name)
    return (await line.views()).passing_order()


@router.post("/{id}/departure-replies", responses=problems.documented(409))
async def post_departure_reply(
    holder: Dispatcher,
    line: ThisLine,
    reply: Annotated[DepartureReply, Body(openapi_examples=examples.DEPARTURE_REPLIES)],
) -> answers.Advice:
    """Say that a departure time has been given, or that it is not possible. The plan follows."""
    await line.reply(reply, holder.name)
    return (await line.views()).advice()
