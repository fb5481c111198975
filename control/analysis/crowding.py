"""How many passengers a line has: by its file, or by the set point's profile at a time of day."""

from dataclasses import dataclass
from math import inf
from statistics import fmean
from typing import Self

from control.analysis.flows import Flows
from control.laws.set_point import HOUR_S, periods_due
from schemas.fields import LARGEST_DEMAND_SHARE
from schemas.layout import TRUNK, Layout
from schemas.requests import Demand, DemandPeriod, SetPointRequest

# Where no load is known.
STOPS_PER_TRIP = 6


@dataclass(frozen=True)
class Crowding:
    """By segment."""

    shares: list[float]  # x; 0 at terminals and signals.
    loads_per_hour: list[float] | None  # On the way to each node, if known for every platform.
    train_capacity: int | None

    @classmethod
    def of_line(cls, layout: Layout) -> Self:
        loads = {s.node: s.load_per_hour for s in layout.segments if s.load_per_hour is not None}
        return cls(layout.demand_shares, _loads(layout, loads), layout.line.train_capacity)

    @classmethod
    def at(cls, layout: Layout, request: SetPointRequest, now: float) -> Self:
        """What a period does not give is the line's own, scaled as its busiest load is."""
        own = cls.of_line(layout)
        if not isinstance(request, Demand):
            return own
        period = periods_due(request.periods, layout, now, lead_s=0)[0]
        scale = _scale(layout, own, period, request.periods)
        shares = [min(scale * each, LARGEST_DEMAND_SHARE) for each in own.shares]
        if period.demand_shares is not None:
            shares = _shares(layout, period.demand_shares)
        scaled = own.loads_per_hour and [scale * each for each in own.loads_per_hour]
        loads = _loads(layout, period.passengers_per_hour) or scaled
        return cls(shares, loads, request.train_capacity or own.train_capacity)

    def filling_s(self, segment: int) -> float:
        """The headway at which trains are full there; infinite where that is not known."""
        load = self.loads_per_hour[segment] if self.loads_per_hour else 0.0
        return HOUR_S * self.train_capacity / load if load and self.train_capacity else inf

    def flows(self, layout: Layout) -> Flows:
        """An hour's passengers: those who give each platform its x, and each train its load."""
        rates = layout.line.door_rates
        each_way_s = 1 / rates.boarding + 1 / rates.alighting
        loads = self.loads_per_hour or _level_loads(layout, self.shares, each_way_s)
        on, off = [0.0] * len(loads), [0.0] * len(loads)
        for segment, share in enumerate(self.shares):
            gained = _load_leaving(layout, loads, segment) - loads[segment]
            if layout.is_terminal(segment):
                off[segment] = loads[segment]
            elif layout.is_platform(segment):
                alighting = (share * HOUR_S - gained / rates.boarding) / each_way_s
                off[segment] = min(max(alighting, -gained, 0.0), loads[segment])
            on[segment] = max(off[segment] + gained, 0.0) * layout.is_platform(segment)
        return Flows(on, off, loads)


def _shares(layout: Layout, by_node: dict[str, float]) -> list[float]:
    shares = [0.0] * len(layout.segments)
    for node, share in by_node.items():
        if layout.is_stop(segment := layout.index[node]):
            shares[segment] = share
    return shares


def _loads(layout: Layout, by_node: dict[str, float]) -> list[float] | None:
    known = {layout.index[node]: load for node, load in by_node.items()}
    loads: list[float] = []
    for segment in range(len(layout.segments)):
        platform = layout.next_platform(segment)
        if platform is None:  # Signals at the end of a part have the load that came to them.
            loads.append(known.get(segment, loads[-1] if loads else 0.0))
        elif platform in known:
            loads.append(known[platform])
        else:
            return None
    return loads if known else None


def _scale(layout: Layout, own: Crowding, period: DemandPeriod, day: list[DemandPeriod]) -> float:
    """Where the line file has no loads, its x is taken to be that of the day's peak."""

    def busiest(each: DemandPeriod) -> float:
        loads = each.passengers_per_hour.items()
        return max(load * layout.headways_apart(layout.index[node]) for node, load in loads)

    if own.loads_per_hour:
        peak = max(load * layout.headways_apart(n) for n, load in enumerate(own.loads_per_hour))
    else:
        peak = max(map(busiest, day))
    return busiest(period) / peak if peak else 0.0


def _level_loads(layout: Layout, shares: list[float], each_way_s: float) -> list[float]:
    """As many alight as board, at every stop."""
    exchanged = [
        share * HOUR_S / each_way_s * layout.headways_apart(segment)
        for segment, share in enumerate(shares)
        if share
    ] or [0.0]
    load = max(STOPS_PER_TRIP * fmean(exchanged), *exchanged)
    return [load / layout.headways_apart(segment) for segment in range(len(shares))]


def _load_leaving(layout: Layout, loads: list[float], segment: int) -> float:
    if layout.is_divergence(segment):
        return sum(loads[layout.first[branch]] for branch in layout.branches)
    if layout.is_convergence(segment):  # Only the sum is known.
        arriving = sum(loads[layout.last[branch]] for branch in layout.branches)
        return loads[segment] + (loads[layout.first[TRUNK]] - arriving) / 2
    return loads[layout.after(segment, TRUNK)]
