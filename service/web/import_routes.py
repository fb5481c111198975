"""Makes a line of an uploaded file, as `fourche convert` and `fourche import-gtfs` do."""

import asyncio
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import Annotated

from fastapi import APIRouter, Query, Request

from adapters.files.conventions import Conventions, UnsettledError
from adapters.files.lines import read_line
from adapters.gtfs import survey
from adapters.gtfs.importer import Choice, import_line
from adapters.gtfs.routes import read_routes
from adapters.gtfs.segments import Assumptions
from schemas.console import FoundY, Imported
from schemas.errors import InputError, TooLargeError
from schemas.limits import BODY_BYTES
from service.web import problems
from service.web.dependencies import COSTLY, Admin

router = APIRouter(prefix="/v1", responses=problems.documented(401, 403, 413, 422, 429))

_BODY = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}


@router.post(
    "/imports",
    dependencies=[COSTLY],
    openapi_extra={"requestBody": {"required": True, "content": _BODY}},
)
async def post_import(
    _: Admin,
    request: Request,
    name: Annotated[
        str, Query(max_length=200, description="The file's; its ending tells its kind.")
    ],
    route: Annotated[list[str], Query(max_length=20, default_factory=list)],
) -> Imported:
    """Read a line file or a GTFS zip, and store nothing. With no `route`, list a zip's Ys."""
    ending = PurePath(name).suffix.lower()
    with TemporaryDirectory(prefix="fourche-upload-") as folder:
        path = Path(folder, f"upload{ending if ending[1:].isalnum() else ''}")
        with path.open("wb") as file:
            async for chunk in request.stream():
                file.write(chunk)
        try:
            imported = await asyncio.to_thread(_read, path, route)
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from None
    imported.notes = [note.replace(str(path), name) for note in imported.notes]
    return imported


def _read(path: Path, routes: list[str]) -> Imported:
    if path.suffix == ".zip" and routes:
        line, notes, _ = import_line(path, Choice(routes), Assumptions())
        return Imported(line=line, notes=notes)
    if path.suffix == ".zip":
        found = survey.ys(path, read_routes(path), None)
        return Imported(ys=[FoundY(routes=each.options, summary=each.summary) for each in found])
    if path.stat().st_size > BODY_BYTES:
        raise TooLargeError(
            f"a line file may have {BODY_BYTES // 2**20} MiB; is it the right file?"
        )
    notes = []
    try:
        return Imported(line=read_line(path, Conventions(tell=notes.append)), notes=notes)
    except UnsettledError as error:
        raise InputError(f"{error}, in `fourche convert`, and upload what that prints") from None
