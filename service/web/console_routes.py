"""The console's pages, and the routes that a screen lives on."""

import pathlib
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Path, Request
from fastapi.responses import FileResponse, HTMLResponse, Response, StreamingResponse

from control.answers import screen
from schemas import console
from service.access import Holder, UnknownTokenError
from service.web import problems
from service.web.dependencies import VIEWER, Anyone, Now, ThisLine, permitted

FILES = pathlib.Path(__file__).parents[1] / "console"
_PAGE_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Cache-Control": "no-cache",
}

pages = APIRouter(default_response_class=HTMLResponse)
router = APIRouter(prefix="/v1", responses=problems.documented(401, 403, 404, 422, 503))


@pages.get("/")
async def console_page() -> FileResponse:
    """The dispatcher's console."""
    return FileResponse(FILES / "index.html", headers=_PAGE_HEADERS)


@pages.get("/docs")
async def docs_page() -> FileResponse:
    """This description, as a page."""
    return FileResponse(FILES / "docs.html", headers=_PAGE_HEADERS)


@router.get("/me")
async def get_me(holder: Anyone) -> Holder:
    """Whose token this is, and what it allows."""
    return Holder(name=holder.name, role=holder.role, lines=holder.lines)


@router.get(
    "/lines/{id}/live",
    dependencies=[VIEWER],
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {"schema": {"type": "string"}}}}},
)
async def get_live(line: ThisLine, request: Request) -> StreamingResponse:
    """Server-sent `state` events with the data of GET …/state: on a change, and each second."""
    messages = await line.screens.stream()

    async def until_revoked() -> AsyncIterator[bytes]:
        with suppress(UnknownTokenError):
            async for message in messages:
                permitted(request, "viewer", "dispatcher")
                yield message

    return StreamingResponse(
        until_revoked(),
        media_type="text/event-stream",
        headers={"Cache-Control": "no-cache", "X-Accel-Buffering": "no"},
    )


@router.get("/lines/{id}/state", dependencies=[VIEWER])
async def get_state(line: ThisLine, now: Now) -> console.State:
    """Order, advice, estimate, set point and trains, all of one instant."""
    return line.screens.state(now)


@router.get("/lines/{id}/trains/{train:path}", dependencies=[VIEWER])
async def get_train(train: Annotated[str, Path(examples=["T12"])], now: Now) -> console.Train:
    """One train's place, advice and forecast, and the overrides that are valid for it."""
    return screen.train(now, train)


@router.get("/lines/{id}/history", dependencies=[VIEWER])
async def get_history(line: ThisLine, now: Now) -> console.History:
    """T and ΔT, passings and whether they followed the advice, and who changed what."""
    return screen.history(now, line.journal.controller.state)


@router.get("/lines/{id}/charts", dependencies=[VIEWER], response_model=console.Charts)
async def get_charts(line: ThisLine) -> Response:
    """Each train's last and next 20 minutes, and the phase diagram. Up to a second old."""
    return Response(await line.screens.charts(), media_type="application/json")
