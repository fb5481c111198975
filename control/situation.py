"""All that a plan is made from. Later events do not change it, so planning can take its time."""

from dataclasses import dataclass, replace
from functools import cached_property

from control.analysis.crowding import Crowding
from control.analysis.traffic import Traffic
from control.order.overrides import Overrides
from control.plan import Departure, Memory, Reply
from estimator.picture import Picture
from schemas.answers import Status
from schemas.intake import CLOCK_SKEW_S
from schemas.layout import Layout
from schemas.line import Limits
from schemas.requests import PolicyName, SetPointRequest

# While trains keep to their departure times, a plan lasts for this share of a headway.
PLAN_LASTS = 0.3
SEARCH_EVERY_S = (15.0, 60.0)


def search_every_s(layout: Layout, trains: int, departure_weight: float) -> float:
    lasts_s = departure_weight * PLAN_LASTS * layout.nominal.cycle_s / max(trains, 1)
    return min(max(lasts_s, SEARCH_EVERY_S[0]), SEARCH_EVERY_S[1])


@dataclass(frozen=True)
class Situation:
    layout: Layout
    picture: Picture
    now: float
    request: SetPointRequest
    policy: PolicyName
    overrides: Overrides
    memory: Memory
    replies: tuple[Reply, ...] = ()
    received_at: float | None = None  # On the wall clock, when an event last took effect.
    asked_first: tuple[str, ...] = ()  # In a what-if: the first trains to pass, whatever it costs.

    @cached_property
    def traffic(self) -> Traffic:
        return Traffic.of(self.layout, self.picture.free_s, self.picture.rooms)

    @cached_property
    def crowding(self) -> Crowding:
        return Crowding.at(self.layout, self.request, self.now)

    @property
    def heard_at(self) -> float | None:
        """An event that is dated ahead says nothing of the time since it came."""
        dated_at = self.picture.heard_at
        return min(dated_at, self.received_at) if dated_at and self.received_at else dated_at

    @cached_property
    def known_until(self) -> float:
        """What has happened since may have been reported, and not have come yet."""
        picture, until = self.picture, self.now - self.picture.delay_s
        if self.heard_at is None or picture.longest_pause_s is None:
            return until
        return min(until, self.heard_at + picture.longest_pause_s)

    @property
    def is_feed_too_late(self) -> bool:
        """Whatever its heartbeats say."""
        return self.picture.delay_s > self.layout.line.limits.stale_after_s

    @property
    def feed_ahead_s(self) -> float:
        """Of the newest event. Above 0 only where a clock is wrong, or has been."""
        return (self.picture.heard_at or self.now) - self.now

    @property
    def is_clock_doubted(self) -> bool:
        return self.feed_ahead_s > CLOCK_SKEW_S or self.picture.is_clock_in_doubt

    @cached_property
    def status(self) -> Status:
        picture, now = self.picture, self.now
        stale_after_s = self.layout.line.limits.stale_after_s
        # Where every train has been told to wait, or queues behind one, none is expected to move.
        kept_until = min((train.kept_until for train in picture.trains), default=0.0)
        if (
            now - (self.heard_at or now) > stale_after_s
            or self.is_clock_doubted
            or self.is_feed_too_late
            or now - max(picture.moved_at or now, kept_until) > self.layout.longest_lull_s
        ):
            return "stale"
        return "ok" if picture.settled else "warming_up"

    @cached_property
    def departures(self) -> dict[str, Departure]:
        """The times that have been given, for the trains that have not left yet."""
        waits = {train.name: train.wait.segment for train in self.picture.trains if train.wait}
        return {
            each.train: replace(each, firm=True) if self.is_given(each) else each
            for each in self.memory.departures
            if waits.get(each.train) == each.segment
        }

    def is_given(self, departure: Departure) -> bool:
        """A person has passed it on to the driver."""
        return (departure.train, departure.at) in self._given

    @cached_property
    def _given(self) -> set[tuple[str, float]]:
        return {(each.train, each.depart_at) for each in self.replies if each.answer == "given"}

    @cached_property
    def longest_layover_s(self) -> float:
        """Past the least turn-round, for a departure time."""
        limits = self.layout.line.limits
        if "max_terminal_hold_s" in limits.model_fields_set:
            return limits.max_terminal_hold_s
        return Limits.for_headway(self.even_headway_s).max_terminal_hold_s

    @property
    def search_every_s(self) -> float:
        return search_every_s(self.layout, len(self.picture.trains), self.picture.departure_weight)

    @property
    def even_headway_s(self) -> float:
        return max(self.picture.free.cycle_s / max(len(self.picture.trains), 1), 1.0)
