"""What routes ask for: permission, the lines, one line, or its views."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated, Any

from fastapi import Depends, Path, Request

from control.answers.views import Views
from schemas.errors import BusyError
from schemas.fields import LINE_ID_PATTERN
from schemas.limits import ANALYSES_AT_ONCE
from service.access import Holder, Role
from service.line.live_line import LiveLine
from service.lines import Lines

LineId = Annotated[str, Path(alias="id", pattern=LINE_ID_PATTERN, examples=["13"])]


def permitted(request: Request, *roles: Role) -> Holder:
    """An admin may do whatever any role may."""
    holder: Holder = request.app.state.access.holder(request.headers.get("authorization"))
    holder.check(roles, request.path_params.get("id"))
    return holder


def _needs(*roles: Role) -> Any:
    async def check(request: Request) -> Holder:
        return permitted(request, *roles)

    return Depends(check)


# Adapters that feed a line also carry its advice out.
_ANY_ROLE: tuple[Role, ...] = ("feed", "viewer", "dispatcher")
ANY_ROLE = _needs(*_ANY_ROLE)
VIEWER = _needs("viewer", "dispatcher")
Anyone = Annotated[Holder, ANY_ROLE]
Viewer = Annotated[Holder, VIEWER]
Dispatcher = Annotated[Holder, _needs("dispatcher")]
Admin = Annotated[Holder, _needs()]


async def _lines(request: Request) -> Lines:
    lines: Lines = request.app.state.lines
    return lines


AllLines = Annotated[Lines, Depends(_lines)]


async def _line(_: Anyone, line_id: LineId, lines: AllLines) -> LiveLine:
    return await lines.get(line_id)


ThisLine = Annotated[LiveLine, Depends(_line)]


async def _outlook(request: Request, line_id: LineId) -> Views:
    """It asks for no other dependency: on the routes that are read most, each one shows."""
    permitted(request, *_ANY_ROLE)
    line: LiveLine = await request.app.state.lines.get(line_id)
    return await line.views()


Now = Annotated[Views, Depends(_outlook)]


async def _one_of_few(request: Request) -> AsyncIterator[None]:
    """Analysis shares the processor with ingest, so only a few requests run at once."""
    slots: asyncio.Semaphore = request.app.state.analysis_slots
    if slots.locked():
        raise BusyError(f"{ANALYSES_AT_ONCE} analyses are running; try again in a moment")
    async with slots:
        yield


COSTLY = Depends(_one_of_few, scope="function")
