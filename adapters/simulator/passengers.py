"""Passengers, as a fluid: they come at a steady rate, queue, board as far as they can, and ride.

Each crowd is a vector, by the segment of its destination.
"""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from adapters.simulator.trips import Trips
from control.forecast.dynamics import Times as Crowd
from control.laws.set_point import HOUR_S
from schemas.layout import TRUNK, BranchNumber, Layout, other

_ROUNDS = 30


@dataclass(slots=True)
class Tally:
    """From time 0. The times are passenger-seconds, past those of an even, unhindered service."""

    passengers: float = 0.0
    waiting_s: float = 0.0
    aboard_s: float = 0.0
    left_behind: float = 0.0  # Each counts once, however many trains leave without them.


class Doors(NamedTuple):
    """How long a train needs them for, from its arrival."""

    alighting_s: float
    needed_s: float  # With those who come meanwhile.
    fills_up: bool


@dataclass(slots=True)
class _Platform:
    queue: Crowd
    passed_up: Crowd  # Those in the queue who have been left behind before.
    counted_at: float | None = None


@dataclass(slots=True)
class _Train:
    segment: int
    entered_at: float | None
    aboard: Crowd
    arrived_at: float | None = None
    last_platform: int | None = None
    order: int = 0  # Of entering its segment.


class Passengers:
    """Each waits for a train to their own branch. A train's doors are open for all of its stay."""

    def __init__(
        self, layout: Layout, trips: Trips, trains: int, diverges_to: BranchNumber
    ) -> None:
        self._layout = layout
        self._per_s = trips.per_hour / HOUR_S
        self._capacity = trips.train_capacity or inf
        self._rates = layout.line.door_rates
        self._diverges_to = diverges_to
        self.closed: BranchNumber | None = None
        parts, count = np.array(layout.part_of), len(layout.segments)
        self._reaches = {end: (parts == TRUNK) | (parts == end) for end in layout.lap_ends}
        on, off = self._per_s.sum(axis=1), self._per_s.sum(axis=0)
        self._shares = on / self._rates.boarding + off / self._rates.alighting
        self.headway_s = self._even_headway_s(trains)
        # On the trunk, those who are bound for a branch can take only every second train.
        self._even_gap_s = self.headway_s * np.where((parts[:, None] > 0) | (parts > 0), 2.0, 1.0)
        self._even_queue = (self._per_s * self._even_gap_s).sum(axis=1) / 2
        self._platforms = [_Platform(np.zeros(count), np.zeros(count)) for _ in range(count)]
        self._trains: dict[str, _Train] = {}
        self._entries = 0
        self._tally = Tally()
        self.came = self.delivered = 0.0  # Since the start, scored or not.

    @property
    def on_their_way(self) -> float:
        queued = sum(float(each.queue.sum()) for each in self._platforms)
        return queued + sum(float(each.aboard.sum()) for each in self._trains.values())

    def tally(self) -> Tally:
        """Those who have been left behind and are still there wait for one more train."""
        owed_s = sum(
            float(each.passed_up @ self._even_gap_s[n]) for n, each in enumerate(self._platforms)
        )
        own = self._tally
        return Tally(own.passengers, own.waiting_s + owed_s, own.aboard_s, own.left_behind)

    def even_dwell_s(self, segment: int, headway_s: float | None = None) -> float:
        own, apart = self._layout.segments[segment], self._layout.headways_apart(segment)
        needed_s = self._shares[segment] * apart * (headway_s or self.headway_s)
        return own.dwell_s if own.terminal else max(own.dwell_s, float(needed_s))

    def place(self, trains: list[tuple[str, int]]) -> None:
        """Those that the line starts with, which are as full as an even service makes them."""
        for name, segment in trains:
            self._enter(name, segment, None)
        for train in self._trains.values():
            for origin in self._way_behind(train):
                ahead = self._is_ahead(train, origin)
                train.aboard += self._per_s[origin] * self._even_gap_s[origin] * ahead
            train.aboard *= min(self._capacity / max(float(train.aboard.sum()), 1e-9), 1.0)
            self.came += float(train.aboard.sum())

    def arrive(self, name: str, segment: int, time: float) -> Doors:
        train = self._trains.get(name) or self._enter(name, segment, None)
        train.arrived_at = time
        if not self._layout.is_platform(segment) or self._layout.is_terminal(segment):
            return Doors(0.0, 0.0, fills_up=False)
        platform, reaches = self._gather(segment, time), self._reaches[self._bound_for(train)]
        alighting = float(train.aboard[segment])
        room = self._capacity - float(train.aboard.sum()) + alighting
        alight_s, per_s = alighting / self._rates.alighting, self._rates.boarding
        spare_per_s = max(per_s - float(self._per_s[segment] @ reaches), 1e-3 * per_s)
        all_aboard_s = (float(platform.queue @ reaches) + alight_s * per_s) / spare_per_s
        full_s = alight_s + room / per_s
        return Doors(alight_s, min(all_aboard_s, full_s), fills_up=full_s <= all_aboard_s)

    def depart(self, name: str, segment: int, onward: int, time: float) -> None:
        layout = self._layout
        train = self._trains.get(name) or self._enter(name, segment, None)
        if time >= 0 and train.entered_at is not None:
            self._tally.aboard_s += self._lost_aboard_s(train, train.entered_at, time)
        if layout.is_platform(segment):
            self._exchange(train, time)
        if layout.is_divergence(segment):
            self._diverges_to = other(layout.part_of[onward])
            self._set_down(train, ~self._reaches[layout.part_of[onward]], time)
        self._entries += 1
        train.segment, train.order = onward, self._entries
        train.entered_at, train.arrived_at = time, None

    def withdraw(self, name: str, time: float) -> None:
        if train := self._trains.pop(name, None):
            if self._layout.is_platform(train.segment):
                self._alight(train)
            self._set_down(train, train.aboard > 0, time)

    def _exchange(self, train: _Train, time: float) -> None:
        segment, rates = train.segment, self._rates
        platform, alighting = self._gather(segment, time), self._alight(train)
        may_board = self._capacity - float(train.aboard.sum())
        if train.arrived_at is not None and not self._layout.is_terminal(segment):
            open_s = time - train.arrived_at - alighting / rates.alighting
            may_board = min(may_board, open_s * rates.boarding)
        reaches = self._reaches[self._bound_for(train)]
        wanting = platform.queue * reaches
        boarding = wanting * min(max(may_board, 0.0) / max(float(wanting.sum()), 1e-9), 1.0)
        train.aboard += boarding
        platform.queue -= boarding
        still_there = np.maximum(platform.passed_up - boarding, 0.0)  # They board first.
        platform.passed_up = np.where(reaches, platform.queue, platform.passed_up)
        if time >= 0:
            self._tally.left_behind += float((platform.passed_up - still_there).sum())

    def _alight(self, train: _Train) -> float:
        alighting, train.aboard[train.segment] = float(train.aboard[train.segment]), 0.0
        self.delivered += alighting
        train.last_platform = train.segment
        return alighting

    def _set_down(self, train: _Train, which: np.ndarray, time: float) -> None:
        """Their train is not going their way. They wait for another, where it last called."""
        if (leaving := train.aboard * which).any():
            before = self._way_behind(train)
            at = train.last_platform if train.last_platform is not None else before[0]
            self._gather(at, time).queue += leaving
            train.aboard -= leaving

    def _gather(self, segment: int, time: float) -> _Platform:
        """Bring a platform's queue up to date."""
        platform, per_s = self._platforms[segment], self._per_s[segment]
        if platform.counted_at is None:  # As if the train before had been on time.
            coming = per_s * max(self.headway_s - self.even_dwell_s(segment), 0.0)
            coming *= self._layout.headways_apart(segment)
        else:
            coming = per_s * (elapsed_s := time - platform.counted_at)
            if time >= 0:
                queue = float(platform.queue.sum() + coming.sum() / 2)
                self._tally.waiting_s += (queue - self._even_queue[segment]) * elapsed_s
                self._tally.passengers += float(coming.sum())
        platform.queue += coming
        platform.counted_at = time
        self.came += float(coming.sum())
        return platform

    def _lost_aboard_s(self, train: _Train, entered_at: float, time: float) -> float:
        segment, load = train.segment, float(train.aboard.sum())
        arrived_at = time if train.arrived_at is None else train.arrived_at
        running_s = arrived_at - entered_at - self._layout.segments[segment].run_s
        standing_s = time - arrived_at - self.even_dwell_s(segment)
        return load * running_s + (load - float(train.aboard[segment])) * standing_s

    def _bound_for(self, train: _Train) -> int:
        """A train on the trunk shows the branch whose turn it will be."""
        layout = self._layout
        if layout.part_of[train.segment] != TRUNK or not layout.branches:
            return layout.part_of[train.segment]
        if self.closed:
            return other(self.closed)
        place, last = (train.segment, -train.order), layout.last[TRUNK]
        trunk = (each for each in self._trains.values() if each.segment <= last)
        ahead = sum((each.segment, -each.order) > place for each in trunk)
        return other(self._diverges_to) if ahead % 2 else self._diverges_to

    def _enter(self, name: str, segment: int, time: float | None) -> _Train:
        self._entries += 1
        nobody = np.zeros(len(self._platforms))
        train = self._trains[name] = _Train(segment, time, nobody, order=self._entries)
        return train

    def _way_behind(self, train: _Train) -> list[int]:
        """The platforms that it has called at on this trip, the last first."""
        layout, lap = self._layout, self._lap(train)
        way = []
        for segment in filter(layout.is_platform, reversed(lap)):
            way.append(segment)
            if layout.is_terminal(segment):
                break
        return way

    def _is_ahead(self, train: _Train, origin: int) -> np.ndarray:
        """The destinations that it has yet to reach, for those who boarded there."""
        lap, ahead = self._lap(train), np.zeros(len(self._platforms), bool)
        ahead[lap[: lap.index(origin)]] = True
        return ahead

    def _lap(self, train: _Train) -> list[int]:
        """From where it is, round to just behind it."""
        lap = np.flatnonzero(self._reaches[self._bound_for(train)]).tolist()
        start = lap.index(train.segment)
        return [*lap[start:], *lap[:start]]

    def _even_headway_s(self, trains: int) -> float:
        """With the least run times. The dwells and the headway depend on each other."""
        layout, headway_s = self._layout, 1.0
        for _ in range(_ROUNDS):
            laps_s = (
                (each.run_s + self.even_dwell_s(n, headway_s)) / layout.headways_apart(n)
                for n, each in enumerate(layout.segments)
            )
            headway_s = sum(laps_s) / trains
        return headway_s
