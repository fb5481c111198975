"""All that a plan is made from. Later events do not change it, so planning can take its time."""

from dataclasses import dataclass
from functools import cached_property

from control.analysis.traffic import Traffic
from control.order.overrides import Overrides
from control.plan import Memory
from estimator.picture import Picture
from schemas.answers import Status
from schemas.layout import Layout
from schemas.requests import PolicyName, SetPointRequest


@dataclass(frozen=True)
class Situation:
    layout: Layout
    picture: Picture
    now: float
    request: SetPointRequest
    policy: PolicyName
    overrides: Overrides
    memory: Memory
    asked_first: tuple[str, ...] = ()  # In a what-if: the first trains to pass, whatever it costs.

    @cached_property
    def traffic(self) -> Traffic:
        return Traffic.of(self.layout.line, self.picture.free_s, self.picture.rooms)

    @cached_property
    def status(self) -> Status:
        picture, now = self.picture, self.now
        stale_after_s = self.layout.line.limits.stale_after_s
        # Where every train has been told to wait, or queues behind one, none is expected to move.
        kept_until = min((train.kept_until for train in picture.trains), default=0.0)
        if (
            now - (picture.heard_at or now) > stale_after_s
            or now - max(picture.moved_at or now, kept_until) > self.layout.longest_lull_s
        ):
            return "stale"
        return "ok" if picture.settled else "warming_up"

    @property
    def even_headway_s(self) -> float:
        return max(self.picture.free.cycle_s / max(len(self.picture.trains), 1), 1.0)
