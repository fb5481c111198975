"""The line and the scenarios that come with the simulator."""

from pathlib import Path

from adapters.files.documents import read_document
from adapters.simulator.scenario import Scenario
from schemas.errors import InputError, quote
from schemas.line import Line

SCENARIOS = ("calm", "incident", "slow-branch", "stall", "door-holds")
_HERE = Path(__file__).parent


def line_13() -> Line:
    """A reconstruction of Paris metro line 13."""
    return read_document(_HERE / "lines" / "paris-13.json", Line)


def scenario(name_or_path: str) -> Scenario:
    if name_or_path in SCENARIOS:
        return read_document(_HERE / "scenarios" / f"{name_or_path}.json", Scenario)
    if not Path(name_or_path).exists():
        raise InputError(
            f"no scenario {quote(name_or_path)}; give a file, or one of {', '.join(SCENARIOS)}"
        )
    return read_document(Path(name_or_path), Scenario)
