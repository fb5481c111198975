"""The routes for those who run the service."""

from html import escape

from fastapi import APIRouter
from fastapi.responses import HTMLResponse, PlainTextResponse, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from service.metrics import Scrape
from service.store.connection import StoreDownError
from service.web import problems
from service.web.line_routes import AllLines

router = APIRouter()


@router.get("/", response_class=HTMLResponse)
async def index(lines: AllLines) -> str:
    """Each line's passing order, as a page."""
    page = '<!doctype html><meta http-equiv="refresh" content="2"><title>Fourche</title>'
    for line_id, line in sorted(lines.running.items()):
        answer = (await line.outlook()).passing_order()
        trains = "".join(
            f"<li>{escape(slot.train)}, branch {slot.branch}, {slot.expected_at:%H:%M:%S}"
            for slot in answer.order
        )
        page += f"<h1>{line_id}: {answer.status}</h1><p>{escape(answer.reason)}<ol>{trains}</ol>"
    return page if lines.running else f"{page}<p>No line yet. Define one with PUT /v1/lines/ID."


@router.get("/healthz")
async def healthz() -> dict[str, str]:
    """The process is alive."""
    return {"status": "ok"}


@router.get("/readyz", responses=problems.documented(503))
async def readyz(lines: AllLines) -> dict[str, str]:
    """The lines are loaded, and the store answers."""
    await lines.check_store()
    return {"status": "ok"}


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(lines: AllLines) -> Response:
    """Prometheus series."""
    scrape = Scrape()
    try:
        await lines.check_store()
        scrape.add("store_up", {}, 1)
    except StoreDownError:
        scrape.add("store_up", {}, 0)
    for line_id, line in list(lines.running.items()):
        scrape.add_line(line_id, await line.outlook())
    return Response(scrape.text(), media_type=CONTENT_TYPE_PLAIN_0_0_4)
