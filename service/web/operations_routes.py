"""The routes for those who run the service."""

import asyncio
import time
from contextlib import suppress

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from control.answers.views import Views
from service.line.live_line import LiveLine
from service.metrics import Scrape
from service.store.connection import StoreDownError
from service.web import problems
from service.web.dependencies import AllLines, Viewer

router = APIRouter()

_LINES_WITHIN_S = 3.0
_TURN_S = 0.05

_Look = tuple[Views, float | None]  # With the lag of its stream.


@router.get("/healthz")
async def healthz() -> dict[str, str]:
    """The process is alive."""
    return {"status": "ok"}


@router.get("/readyz", responses=problems.documented(503))
async def readyz(lines: AllLines) -> dict[str, str]:
    """The lines are loaded, and the store takes writes."""
    await lines.check_store()
    return {"status": "ok"}


@router.get("/metrics", response_class=PlainTextResponse, responses=problems.documented(401, 403))
async def metrics(holder: Viewer, lines: AllLines) -> Response:
    """Prometheus series."""
    scrape = Scrape(lines.timings)
    try:
        await lines.check_store()
        is_up = True
    except StoreDownError:
        is_up = False
    scrape.add("store_up", {}, is_up)
    running = {name: line for name, line in lines.running.items() if holder.sees(name)}
    # None is cancelled, as it may be in mid-write. A late one is shown as if the store were down.
    looks = await _look_at_each(running) if is_up else {}
    for name, line in running.items():
        await asyncio.sleep(0)  # Events go first.
        look = looks.get(name)
        try:
            views, lag_s = (
                look.result() if look and look.done() else (line.views_without_store(), None)
            )
            scrape.add_line(name, views)
        except Exception:  # The line's own loop meets the same, and logs it.
            scrape.add("line_up", {"line": name}, 0)
        else:
            scrape.add("line_up", {"line": name}, 1)
            scrape.add("stream_lag_seconds", {"line": name}, lag_s)
    for name in filter(holder.sees, lines.broken):
        scrape.add("line_up", {"line": name}, 0)
    return Response(scrape.text(), media_type=CONTENT_TYPE_PLAIN_0_0_4)


async def _look_at_each(lines: dict[str, LiveLine]) -> dict[str, asyncio.Task[_Look]]:
    """In turn, so that no event waits behind them all; but none waits long for a slow one."""
    looks, ends_at = {}, time.monotonic() + _LINES_WITHIN_S
    for name, line in lines.items():
        looks[name] = look = asyncio.create_task(_look(line))
        await asyncio.wait([look], timeout=min(_TURN_S, _LINES_WITHIN_S / len(lines)))
    if looks:
        await asyncio.wait(looks.values(), timeout=max(ends_at - time.monotonic(), _TURN_S))
    return looks


async def _look(line: LiveLine) -> _Look:
    views = await line.views()
    with suppress(StoreDownError):
        return views, await line.stream_lag_s()
    return views, None
