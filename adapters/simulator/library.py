"""The lines and the scenarios that come with the simulator."""

from pathlib import Path

from adapters.files.documents import read_document
from adapters.simulator.scenario import Scenario
from schemas.errors import InputError, quote
from schemas.line import Line

SCENARIOS = ("calm", "incident", "slow-branch", "stall", "door-holds")
LINES = ("paris-13", "paris-13-peak")
_HERE = Path(__file__).parent


def line_13() -> Line:
    """A reconstruction of Paris metro line 13."""
    return line("paris-13")


def line(name: str) -> Line:
    return read_document(line_file(name), Line)


def line_file(name: str) -> Path:
    return _HERE / "lines" / f"{name}.json"


def scenario(name_or_path: str) -> Scenario:
    if name_or_path in SCENARIOS:
        return read_document(_HERE / "scenarios" / f"{name_or_path}.json", Scenario)
    if not Path(name_or_path).exists():
        raise InputError(
            f"no scenario {quote(name_or_path)}; give a file, or one of {', '.join(SCENARIOS)}"
        )
    return read_document(Path(name_or_path), Scenario)
