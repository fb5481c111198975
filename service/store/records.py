"""What a line's log says, and its snapshot. `formats` has how they are stored."""

from dataclasses import dataclass, field
from typing import Literal

from control.controller import ControllerRecord
from control.order.overrides import Override
from control.plan import Plan, Reply
from schemas.answers import Rejection
from schemas.events import Event
from schemas.line import Line
from schemas.requests import Frequency, PolicyName, SetPointRequest


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """A line's state after record number `position`."""

    position: int
    stamp: str
    cursor: str
    heard_at: float | None
    entries_passed: int | None = None
    entry_begun: tuple[str, int] | None = None
    controller: ControllerRecord


@dataclass(frozen=True, kw_only=True)
class _Record:
    at: float  # Wall time of writing.


@dataclass(frozen=True, kw_only=True)
class Command(_Record):
    """Something that a person or a program changed."""

    by: str | None = None

    def describe(self) -> str:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Defined(Command):
    kind: Literal["line"] = "line"
    line: Line

    def describe(self) -> str:
        return "defined the line"


@dataclass(frozen=True, kw_only=True)
class Observed(_Record):
    kind: Literal["events"] = "events"
    events: list[Event]
    rejected: list[Rejection] = field(default_factory=list)
    # How far the events stream has been read. Stored with the events, it counts each entry once.
    cursor: str | None = None
    # The same place as a count, where it is known. It shows how many a producer trimmed unread.
    entries_passed: int | None = None
    entry_begun: tuple[str, int] | None = None  # Past the cursor: its id, and the events read.
    entries_dropped: int | None = None


@dataclass(frozen=True, kw_only=True)
class SetPointChosen(Command):
    kind: Literal["set_point"] = "set_point"
    request: SetPointRequest

    def describe(self) -> str:
        if isinstance(self.request, Frequency):
            return f"set the frequency to {self.request.trains_per_hour:g} trains an hour"
        return f"chose the set point {self.request.mode}"


@dataclass(frozen=True, kw_only=True)
class PolicyChosen(Command):
    kind: Literal["policy"] = "policy"
    name: PolicyName

    def describe(self) -> str:
        return f"chose the policy {self.name}"


@dataclass(frozen=True, kw_only=True)
class Overridden(Command):
    kind: Literal["override"] = "override"
    override: Override

    def describe(self) -> str:
        override = self.override
        return f"set override {override.id}: {override.type} {override.train or override.branch}"


@dataclass(frozen=True, kw_only=True)
class Lifted(Command):
    kind: Literal["override_lifted"] = "override_lifted"
    id: int

    def describe(self) -> str:
        return f"lifted override {self.id}"


@dataclass(frozen=True, kw_only=True)
class Acknowledged(Command):
    kind: Literal["acknowledgement"] = "acknowledgement"
    train: str
    alarm: str | None = None

    def describe(self) -> str:
        if self.alarm:
            return f"acknowledged the {self.alarm.partition(':')[0]} alarm for {self.train}"
        return f"acknowledged {self.train} going out of turn"


@dataclass(frozen=True, kw_only=True)
class Replied(Command):
    kind: Literal["reply"] = "reply"
    reply: Reply
    override: Override | None = None

    def describe(self) -> str:
        if self.reply.answer == "given":
            return f"gave {self.reply.train} its departure time"
        return f"said that {self.reply.train} cannot keep its time: {self.reply.reason}"


@dataclass(frozen=True, kw_only=True)
class Reset(Command):
    kind: Literal["reset"] = "reset"

    def describe(self) -> str:
        return "reset what had been learnt"


@dataclass(frozen=True, kw_only=True)
class Deleted(Command):
    """It stays in the log, or a replica would take the line for lost and write it back."""

    kind: Literal["deletion"] = "deletion"

    def describe(self) -> str:
        return "deleted the line"


@dataclass(frozen=True, kw_only=True)
class Advised(_Record):
    kind: Literal["advice"] = "advice"
    plan: Plan
    # Of the segments that the plan numbers, for reading it after the line has been edited.
    nodes: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Restated(_Record):
    """The whole state: from memory, after the store has lost records, or from an export."""

    kind: Literal["state"] = "state"
    snapshot: Snapshot


@dataclass(frozen=True, kw_only=True)
class Imported(Command):
    kind: Literal["import"] = "import"
    snapshot: Snapshot

    def describe(self) -> str:
        return "replaced the line with an export"


# These stand for all that came before them, so they may follow any record.
Whole = Restated | Imported | Deleted

Record = (
    Defined
    | Observed
    | SetPointChosen
    | PolicyChosen
    | Overridden
    | Lifted
    | Acknowledged
    | Replied
    | Reset
    | Deleted
    | Advised
    | Restated
    | Imported
)
