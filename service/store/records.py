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
from schemas.requests import Frequency, PolicyName, SetPointRequest

FORMAT_VERSION = 1


class FormatError(FourcheError):
    """The store holds data that this release cannot read."""


class Snapshot(BaseModel):
    """A line's state after record number `position`."""

    position: int
    stamp: str
    cursor: str
    heard_at: float | None
    controller: ControllerRecord


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)

    at: float = Field(description="Wall time of writing.")


class Command(_Record):
    """Something that a person or a program changed."""

    by: str | None = None

    def describe(self) -> str:
        raise NotImplementedError


class Defined(Command):
    kind: Literal["line"] = "line"
    line: Line

    def describe(self) -> str:
        return "defined the line"


class Observed(_Record):
    kind: Literal["events"] = "events"
    events: list[Event]
    rejected: list[Rejection] = []
    # How far the events stream has been read. Stored with the events, it counts each entry once.
    cursor: str | None = None


class SetPointChosen(Command):
    kind: Literal["set_point"] = "set_point"
    request: SetPointRequest

    def describe(self) -> str:
        if isinstance(self.request, Frequency):
            return f"set the frequency to {self.request.trains_per_hour:g} trains an hour"
        return f"chose the set point {self.request.mode}"


class PolicyChosen(Command):
    kind: Literal["policy"] = "policy"
    name: PolicyName

    def describe(self) -> str:
        return f"chose the policy {self.name}"


class Ruled(Command):
    kind: Literal["override"] = "override"
    ruling: Ruling

    def describe(self) -> str:
        ruling = self.ruling
        return f"set override {ruling.id}: {ruling.type} {ruling.train or ruling.branch}"


class Lifted(Command):
    kind: Literal["override_lifted"] = "override_lifted"
    id: int

    def describe(self) -> str:
        return f"lifted override {self.id}"


class Acknowledged(Command):
    kind: Literal["acknowledgement"] = "acknowledgement"
    train: str

    def describe(self) -> str:
        return f"acknowledged {self.train} going out of turn"


class Advised(_Record):
    kind: Literal["advice"] = "advice"
    plan: Plan


class Restated(_Record):
    """The whole state, from memory, after the store has lost records."""

    kind: Literal["state"] = "state"
    snapshot: Snapshot


Record = (
    Defined
    | Observed
    | SetPointChosen
    | PolicyChosen
    | Ruled
    | Lifted
    | Acknowledged
    | Advised
    | Restated
)
_RECORD: TypeAdapter[Record] = TypeAdapter(Annotated[Record, Field(discriminator="kind")])


def encode(record: Record | Snapshot) -> str:
    if isinstance(record, Observed):
        return record.model_dump_json(exclude_none=True)
    return record.model_dump_json()


def decode_record(version: int, data: str | bytes) -> Record:
    _check(version)
    return _RECORD.validate_json(data)


def decode_snapshot(version: int, data: str | bytes) -> Snapshot:
    _check(version)
    return Snapshot.model_validate_json(data)


def _check(version: int) -> None:
    if version > FORMAT_VERSION:
        raise FormatError(
            f"the store holds format {version}, and this release reads up to "
            f"{FORMAT_VERSION}; run the newer release that wrote it"
        )
