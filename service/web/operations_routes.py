"""The routes for those who run the service."""

import asyncio
from contextlib import suppress

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from service.metrics import Scrape
from service.store.connection import StoreDownError
from service.web import problems
from service.web.dependencies import AllLines, Viewer

router = APIRouter()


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

    async def add_store() -> None:
        try:
            await lines.check_store()
            scrape.add("store_up", {}, 1)
        except StoreDownError:
            scrape.add("store_up", {}, 0)

    async def add_line(line_id: str) -> None:
        line = lines.running[line_id]
        scrape.add_line(line_id, await line.views())
        with suppress(StoreDownError):
            scrape.add("stream_lag_seconds", {"line": line_id}, await line.stream_lag_s())

    # Together, so that a store that hangs costs one timeout and not one for each line.
    await asyncio.gather(add_store(), *map(add_line, filter(holder.sees, [*lines.running])))
    return Response(scrape.text(), media_type=CONTENT_TYPE_PLAIN_0_0_4)
