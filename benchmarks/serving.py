"""A real service for a benchmark to aim at."""

from pathlib import Path

from tests.support.processes import Service


def running_service(folder: Path) -> Service:
    return Service(folder, "serve", "--data-dir", folder / "data")
