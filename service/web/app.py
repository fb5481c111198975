"""The application, and its OpenAPI description."""

from importlib.metadata import version
from typing import Any

from fastapi import FastAPI

from schemas.events import Event
from service.web import analysis_routes, line_routes, operations_routes, problems


class App(FastAPI):
    """It needs `state.lines` before it serves."""

    def __init__(self) -> None:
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
        problems.install(self)
        self.include_router(line_routes.router)
        self.include_router(analysis_routes.router)
        self.include_router(operations_routes.router)

    def openapi(self) -> dict[str, Any]:
        description = super().openapi()
        # Routes name these by reference only.
        for model in (Event, problems.Problem):
            description["components"]["schemas"][model.__name__] = model.model_json_schema()
        return description
