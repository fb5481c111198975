"""All that a plan is made from. Later events do not change it, so planning can take its time."""

from dataclasses import dataclass

from control.laws.set_point import Targets
from control.order.overrides import Overrides
from control.plan import Proposal
from estimator.picture import Picture
from schemas.layout import Layout
from schemas.requests import PolicyName, SetPointRequest


@dataclass(frozen=True, slots=True)
class Standing:
    """The order that has been given, less the trains that have passed since."""

    trains: tuple[str, ...] = ()
    first_since: float | None = None


@dataclass(frozen=True, slots=True)
class Situation:
    layout: Layout
    picture: Picture
    now: float
    request: SetPointRequest
    policy: PolicyName
    rulings: Overrides
    standing: Standing
    targets: Targets | None
    schedule: Proposal | None
    evening_out: bool
    proposed: tuple[str, ...] = ()  # In a what-if: the first trains to pass, whatever it costs.

    @property
    def even_headway_s(self) -> float:
        return max(self.picture.free.cycle_s / max(len(self.picture.trains), 1), 1.0)
