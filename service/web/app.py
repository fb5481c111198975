"""The application, and its OpenAPI description."""

import asyncio
from collections.abc import Collection
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

from schemas.events import Event
from schemas.limits import ANALYSES_AT_ONCE
from service import SAMPLES
from service.access import Access
from service.web import (
    analysis_routes,
    console_routes,
    import_routes,
    line_routes,
    operations_routes,
    past_routes,
    problems,
)
from service.web.guard import Guard


class App(FastAPI):
    """It needs `state.lines` before it serves."""

    def __init__(self, access: Access | None = None, allowed_hosts: Collection[str] = ()) -> None:
        super().__init__(
            title="Fourche",
            version=version("fourche"),
            description=(
                "Real-time control for metro lines with a junction. "
                "It advises; the interlocking keeps trains safe."
            ),
            docs_url=None,  # The stock pages load scripts from other hosts.
            redoc_url=None,
            separate_input_output_schemas=False,
            generate_unique_id_function=lambda route: route.name,
        )
        self.state.access = access = access or Access()
        self.state.analysis_slots = asyncio.Semaphore(ANALYSES_AT_ONCE)
        self.add_middleware(Guard, access=access, allowed_hosts=allowed_hosts)
        problems.install(self)
        self.include_router(line_routes.router)
        self.include_router(console_routes.router)
        self.include_router(past_routes.router)
        self.include_router(analysis_routes.router)
        self.include_router(import_routes.router)
        self.include_router(operations_routes.router)
        self.include_router(console_routes.pages)
        self.mount("/console", StaticFiles(directory=console_routes.FILES))
        self.mount("/samples", StaticFiles(directory=SAMPLES))

    def openapi(self) -> dict[str, Any]:
        description = super().openapi()
        components = description["components"]
        # Routes name these by reference only.
        for model in (Event, problems.Problem):
            components["schemas"][model.__name__] = model.model_json_schema()
        components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        description["security"] = [{"token": []}, {}]
        return description
