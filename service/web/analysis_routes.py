"""The routes under /v1/analysis. They store nothing, and run in threads, beside ingest."""

from typing import Annotated

from fastapi import APIRouter, Body

from control.analysis.day_plan import day_plan
from control.analysis.steady_state import diagram, steady_state
from control.analysis.traffic import Traffic
from schemas import analysis
from service.web import examples, problems
from service.web.dependencies import COSTLY, VIEWER

router = APIRouter(
    prefix="/v1/analysis",
    dependencies=[VIEWER, COSTLY],
    responses=problems.documented(400, 401, 403, 413, 415, 422, 429),
)


@router.post("/headway")
def post_headway(
    request: Annotated[analysis.HeadwayRequest, Body(openapi_examples=examples.HEADWAYS)],
) -> analysis.SteadyState:
    """The steady state under alternation: exact, and by the closed form."""
    return steady_state(Traffic.of_line(request.line), request.trains, request.delta_trains)


@router.post("/diagram")
def post_diagram(
    request: Annotated[analysis.DiagramRequest, Body(openapi_examples=examples.DIAGRAMS)],
) -> analysis.Diagram:
    """Capacity, the points A to L, and the best Δm for each m."""
    return diagram(Traffic.of_line(request.line))


@router.post("/plan")
def post_plan(
    request: Annotated[analysis.PlanRequest, Body(openapi_examples=examples.PLANS)],
) -> analysis.DayPlan:
    """Loads, headways, trains, dwell and run times for each period of a day."""
    return day_plan(request)
