"""The stored format: the records of a line's log, and its snapshot."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from control.controller import ControllerRecord
from control.overrides import Ruling
from control.plan import Plan
from schemas.answers import Rejection
from schemas.errors import FourcheError
from schemas.events import Event
from schemas.line import Line
from schemas.requests import PolicyName, SetPointRequest

FORMAT_VERSION = 1


class FormatError(FourcheError):
    """The store holds data that this release cannot read."""


class Snapshot(BaseModel):
    """A line's state after record number `position`."""

    position: int
    cursor: str
    controller: ControllerRecord


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)

    at: float = Field(description="Wall time of writing.")


class Defined(_Record):
    kind: Literal["line"] = "line"
    line: Line


class Observed(_Record):
    kind: Literal["events"] = "events"
    events: list[Event]
    rejected: list[Rejection] = []
    # How far the events stream has been read. Stored with the events, it counts each entry once.
    cursor: str | None = None


class SetPointChosen(_Record):
    kind: Literal["set_point"] = "set_point"
    request: SetPointRequest


class PolicyChosen(_Record):
    kind: Literal["policy"] = "policy"
    name: PolicyName


class Ruled(_Record):
    kind: Literal["override"] = "override"
    ruling: Ruling


class Lifted(_Record):
    kind: Literal["override_lifted"] = "override_lifted"
    id: int


class Advised(_Record):
    kind: Literal["advice"] = "advice"
    plan: Plan


class Restated(_Record):
    """The whole state, from memory, after the store has lost records."""

    kind: Literal["state"] = "state"
    snapshot: Snapshot


Record = Defined | Observed | SetPointChosen | PolicyChosen | Ruled | Lifted | Advised | Restated
_RECORD: TypeAdapter[Record] = TypeAdapter(Annotated[Record, Field(discriminator="kind")])


def encode(record: Record | Snapshot) -> str:
    if isinstance(record, Observed):
        return record.model_dump_json(exclude_none=True)
    return record.model_dump_json()


def decode_record(version: bytes, data: bytes) -> Record:
    _check(version)
    return _RECORD.validate_json(data)


def decode_snapshot(version: bytes, data: bytes) -> Snapshot:
    _check(version)
    return Snapshot.model_validate_json(data)


def _check(version: bytes) -> None:
    if int(version) > FORMAT_VERSION:
        raise FormatError(
            f"the store holds format {int(version)}, and this release reads up to "
            f"{FORMAT_VERSION}; run the newer release that wrote it"
        )
