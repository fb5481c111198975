"""The rules that say whether the branch whose turn it is gives that turn away."""

from collections.abc import Callable
from typing import NamedTuple

from control.laws.set_point import HYSTERESIS_TRAINS


class Contest(NamedTuple):
    """Between the train whose turn it is, and the next from the branch that went last."""

    lead_s: float  # How much sooner the one out of turn is ready. Negative if it is later.
    surplus: int  # How many trains too many its branch has.
    headway_s: float  # On the trunk.
    planned: bool | None  # Whether the order being followed has it first; None if it is silent.


Rule = Callable[[Contest], bool]


def alternation(contest: Contest) -> bool:
    return False


def first_come(contest: Contest) -> bool:
    return contest.lead_s > 0


def feedback(contest: Contest) -> bool:
    """A double pass takes a train off the overfull branch, at a moment when it delays nobody.

    That moment comes by itself, since an overfull branch queues at the convergence.
    A late train counts as its branch being that much slower: two headways are one train of Δm.
    """
    if contest.surplus > 0:
        return contest.lead_s > 0
    return contest.lead_s / (2 * contest.headway_s) > 0.5 + HYSTERESIS_TRAINS


def as_planned(contest: Contest) -> bool:
    return feedback(contest) if contest.planned is None else contest.planned
