"""Every error as an RFC 9457 problem document."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from schemas.errors import (
    BusyError,
    ChangedError,
    ConflictError,
    FourcheError,
    InputError,
    NotFoundError,
    TooLargeError,
    explain,
)
from service.access import ForbiddenError, UnknownTokenError
from service.lines import BrokenLineError
from service.store.connection import StoreDownError

MEDIA_TYPE = "application/problem+json"
_STATUSES: dict[type[FourcheError], int] = {
    InputError: 422,
    UnknownTokenError: 401,
    ForbiddenError: 403,
    NotFoundError: 404,
    ConflictError: 409,
    ChangedError: 412,
    TooLargeError: 413,
    BusyError: 429,
    StoreDownError: 503,
    BrokenLineError: 503,
}

logger = logging.getLogger(__name__)


class Problem(BaseModel):
    """RFC 9457. `detail` names the cause and the remedy."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> JSONResponse:
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail)
    if status in (HTTPStatus.SERVICE_UNAVAILABLE, HTTPStatus.TOO_MANY_REQUESTS):
        headers = {"Retry-After": "1"}
    elif status == HTTPStatus.UNAUTHORIZED:
        headers = {"WWW-Authenticate": "Bearer"}
    return JSONResponse(body.model_dump(), status, headers, MEDIA_TYPE)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {
        status: {"description": HTTPStatus(status).phrase, "content": content}
        for status in statuses
    }


def install(app: FastAPI) -> None:
    @app.exception_handler(FourcheError)
    async def refused(_: Request, error: FourcheError) -> JSONResponse:
        statuses = (status for kind, status in _STATUSES.items() if isinstance(error, kind))
        return problem(next(statuses, 500), str(error))

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> JSONResponse:
        first = error.errors()[0]
        if first["type"] == "json_invalid":
            return problem(400, f"not valid JSON: {first['ctx']['error']} at {first['loc'][-1]}")
        if isinstance(first.get("input"), bytes):
            return problem(415, "send the body as JSON, with Content-Type: application/json")
        return problem(
            422, explain({**each, "loc": each["loc"][1:] or each["loc"]} for each in error.errors())
        )

    @app.exception_handler(HTTPException)
    async def not_routed(request: Request, error: HTTPException) -> JSONResponse:
        detail = f"{request.method} {request.url.path}: {error.detail}; see /openapi.json"
        return problem(error.status_code, detail, error.headers)

    @app.exception_handler(ClientDisconnect)
    async def hung_up(request: Request, _: ClientDisconnect) -> JSONResponse:
        logger.warning("a sender hung up in mid-body, at %s; none of it is taken", request.url.path)
        return problem(400, "the body was cut short; send it again")

    @app.exception_handler(Exception)
    async def failed(_: Request, __: Exception) -> JSONResponse:
        return problem(500, "a fault in Fourche; the service's log has the details")
