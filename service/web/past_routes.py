"""The routes that look back: what was advised, who changed what, and what came in."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse
from pydantic import AwareDatetime

from schemas.past import Past
from service.line import past
from service.web import problems
from service.web.dependencies import COSTLY, VIEWER, ThisLine

router = APIRouter(
    prefix="/v1/lines/{id}",
    dependencies=[VIEWER],
    responses=problems.documented(401, 403, 404, 422, 429, 503),
)

_JSON_LINES = "application/x-ndjson"
Time = Annotated[AwareDatetime, Query(description="By the service's own clock.")]


@router.get("/past", dependencies=[COSTLY])
async def get_past(line: ThisLine, start: Time, end: Time) -> Past:
    """Each change of the advice in a period, and each that a person made."""
    found = await past.period(line.journal.log, start, end)
    return await past.advice_and_changes(found, line.journal.controller.layout.zone)


@router.get(
    "/events",
    response_class=StreamingResponse,
    responses={200: {"content": {_JSON_LINES: {"schema": {"type": "string"}}}}},
)
async def get_events(line: ThisLine, start: Time, end: Time) -> StreamingResponse:
    """The events that came in during a period, as JSON Lines for `fourche review`."""
    found = await past.period(line.journal.log, start, end)
    return StreamingResponse(past.events_as_lines(found), media_type=_JSON_LINES)
