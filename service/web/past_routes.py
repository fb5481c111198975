"""The routes that look back: what was advised, who changed what, and what came in."""

import re
from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse
from pydantic import AwareDatetime, BeforeValidator

from schemas.past import Past
from service.line.past import Period
from service.web import problems
from service.web.dependencies import COSTLY, VIEWER, ThisLine

router = APIRouter(
    prefix="/v1/lines/{id}",
    dependencies=[VIEWER],
    responses=problems.documented(401, 403, 404, 422, 429, 503),
)

_JSON_LINES = "application/x-ndjson"
# The + of an offset that is typed into a URL arrives as a space.
_WITH_ITS_PLUS = BeforeValidator(lambda text: re.sub(r"(T\S+) (?=\d\d:?\d\d$)", r"\1+", text))
Time = Annotated[AwareDatetime, _WITH_ITS_PLUS, Query(description="By the service's own clock.")]


@router.get("/past", dependencies=[COSTLY])
async def get_past(line: ThisLine, start: Time, end: Time) -> Past:
    """Each change of the advice in a period, and each that a person made."""
    period = await Period.find(line.journal.log, start, end)
    return await period.advice_and_changes(line.journal.controller.layout)


@router.get(
    "/events",
    response_class=StreamingResponse,
    responses={200: {"content": {_JSON_LINES: {"schema": {"type": "string"}}}}},
)
async def get_events(line: ThisLine, start: Time, end: Time) -> StreamingResponse:
    """The events that came in during a period, as JSON Lines for `fourche review`."""
    period = await Period.find(line.journal.log, start, end)
    await period.check_nothing_lost()
    return StreamingResponse(period.events_as_lines(), media_type=_JSON_LINES)
