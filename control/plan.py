"""The advice in force. It is written to the log, and the next plan starts from it."""

from dataclasses import dataclass, replace
from typing import Literal

from control.laws.set_point import Targets
from estimator.picture import Sighting
from schemas.answers import Status
from schemas.layout import BranchNumber

ORDER_LENGTH = 6


@dataclass(frozen=True, slots=True)
class Slot:
    """One train's place in the passing order."""

    train: str
    branch: BranchNumber
    expected_at: float
    not_before: float | None = None
    out_of_turn: bool = False


@dataclass(frozen=True, slots=True)
class Gaps:
    """To the trains ahead and behind on one part, were a train to leave at `ready_at`."""

    part: int
    ready_at: float
    ahead_s: float | None
    behind_s: float | None


@dataclass(frozen=True, slots=True)
class Hold:
    train: str
    segment: int
    until: float
    reason: Gaps | str
    advised: bool = True  # Or it is the dispatcher's own.


@dataclass(frozen=True, slots=True)
class Departure:
    """The time at which a train is to leave a terminal."""

    train: str
    segment: int
    at: float
    firm: bool
    reason: Gaps | str | None = None  # For a hold: a time that is later than it could leave.
    change: str | None = None  # Why the firm time that it had before did not stand.
    ordered: bool = False  # By the dispatcher.


@dataclass(frozen=True, slots=True)
class Reply:
    """What a person has said of a departure time."""

    time: float
    train: str
    node: str
    depart_at: float
    answer: Literal["given", "not_possible"]
    reason: str | None = None


@dataclass(frozen=True, slots=True)
class Proposal:
    """What the look-ahead search would like, before the bounds. It stands until the next search."""

    made_at: float
    trains: int
    order: tuple[str, ...]  # To the horizon.
    holds: tuple[Hold, ...]
    order_saving_s: float | None
    hold_saving_s: float
    number: int = 0  # Of the search, counted from the last that had no proposal to start from.

    def is_outdated(self, now: float, trains: int, every_s: float) -> bool:
        return trains != self.trains or abs(now - self.made_at) >= every_s

    def without(self, train: str) -> "Proposal":
        order = tuple(name for name in self.order if name != train)
        return replace(self, order=order, holds=tuple(h for h in self.holds if h.train != train))


@dataclass(frozen=True, slots=True)
class MissedTurn:
    """A train that was first in the order and free to pass, and still stands there."""

    train: str
    could_go_at: float

    def is_of(self, train: Sighting) -> bool:
        """Not once it has reported again, as it may have run a lap since."""
        return train.name == self.train and train.time <= self.could_go_at


@dataclass(frozen=True, slots=True)
class Memory:
    """What keeps a plan steady from the one before."""

    order: tuple[str, ...] = ()  # As given, less the trains that have passed since.
    first_since: float | None = None
    passed_over: str | None = None  # It was first until then, and did not move.
    keeps_waiting: bool = False  # Another train could pass sooner than the first.
    targets: Targets | None = None
    proposal: Proposal | None = None
    evening_from: int | None = None  # While γ is on: the count of passings at which it went on.
    departures: tuple[Departure, ...] = ()  # As given.
    ok_since: float | None = None
    missed_turn: MissedTurn | None = None  # It outlasts the order, as other trains pass meanwhile.

    def without_order(self) -> "Memory":
        return replace(
            self, order=(), first_since=None, passed_over=None, keeps_waiting=False, proposal=None
        )

    def after_passing(self, train: str, time: float) -> "Memory":
        is_in_turn, proposal = self.order[:1] == (train,), self.proposal
        rest = replace(self.without_order(), proposal=proposal and proposal.without(train))
        return replace(rest, order=self.order[1:], first_since=time) if is_in_turn else rest

    def renamed(self, names: dict[str, str]) -> "Memory":
        def renamed(trains: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(names.get(name, name) for name in trains)

        if proposal := self.proposal:
            holds = tuple(replace(h, train=names.get(h.train, h.train)) for h in proposal.holds)
            proposal = replace(proposal, order=renamed(proposal.order), holds=holds)
        departures = tuple(replace(d, train=names.get(d.train, d.train)) for d in self.departures)
        if missed := self.missed_turn:
            missed = replace(missed, train=names.get(missed.train, missed.train))
        order = renamed(self.order)
        return replace(
            self, order=order, proposal=proposal, departures=departures, missed_turn=missed
        )


@dataclass(frozen=True, slots=True)
class Plan:
    made_at: float | None
    status: Status
    reason: str
    order: tuple[Slot, ...]
    holds: tuple[Hold, ...]  # Those that are given: one at most for a train, at its next stop.
    targets: Targets
    memory: Memory

    def changes_order(self, previous: "Plan | None") -> bool:
        """Whether a dispatcher has something new to act on. Drifting times are not that."""
        if previous is None:
            return bool(self.order)
        return (self.status, self._instructions()) != (previous.status, previous._instructions())

    def _instructions(self) -> list[tuple[str, int, float | None]]:
        return [(slot.train, slot.branch, slot.not_before) for slot in self.order]
