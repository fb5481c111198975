"""The exact headway under alternation.

When m − Δm is odd, trains swap branches on every lap, which the closed form leaves out. So the
graph is unfolded over one period: two departures from each trunk node, and one from each other.
"""

from dataclasses import dataclass
from itertools import accumulate, product

from control.analysis.max_plus import Arc, Graph, critical_circuit
from control.analysis.traffic import Traffic
from schemas.analysis import Circuit
from schemas.layout import BRANCHES, TRUNK, other


@dataclass(frozen=True)
class _State:
    """Trains fill the first segments of each part. Where they stand changes no headway."""

    trains: tuple[int, int, int]
    next_at_divergence: int
    next_at_convergence: int


def exact_circuit(traffic: Traffic, trains: int, delta_trains: int) -> Circuit | None:
    """None at zero flow."""
    state = _some_state(traffic, trains, delta_trains)
    if state is None:
        return None
    unfolding = _Unfolding(traffic, state)
    circuit = critical_circuit(unfolding.graph())
    if circuit is None:
        return None
    return Circuit(
        nodes=[unfolding.nodes[arc.source] for arc in circuit],
        duration_s=round(sum(arc.time_s for arc in circuit), 6),
        trunk_departures=2 * sum(arc.tokens for arc in circuit),
    )


def _some_state(traffic: Traffic, trains: int, delta_trains: int) -> _State | None:
    sizes = [part.places for part in traffic.parts]
    if not traffic.has_junction:
        return _State((trains, 0, 0), 1, 1) if trains <= sizes[TRUNK] else None
    for diverges, converges in product(BRANCHES, BRANCHES):
        head_count = delta_trains - (diverges == 2) + (converges == 2)
        room = [*sizes]
        room[other(converges)] -= traffic.shared_convergence
        for on_one in range(room[1] + 1):
            counts = trains - 2 * on_one - head_count, on_one, on_one + head_count
            if all(0 <= count <= most for count, most in zip(counts, room, strict=True)):
                return _State(counts, diverges, converges)
    return None


class _Unfolding:
    """A departure is (part, segment, k): the k-th from that node, counting from 0."""

    def __init__(self, traffic: Traffic, state: _State) -> None:
        self._traffic = traffic
        self._state = state
        self._sizes = [len(part.travel_s) for part in traffic.parts]
        self._trains = [
            [
                min(max(trains - before, 0), room.trains)
                for room, before in zip(
                    part.rooms, accumulate((r.trains for r in part.rooms), initial=0), strict=False
                )
            ]
            for part, trains in zip(traffic.parts, state.trains, strict=False)
        ]
        self._departures = [
            (part, segment, k)
            for part, size in enumerate(self._sizes)
            for k in range(2 if part == TRUNK else 1)
            for segment in range(size)
        ]
        self._events = {departure: event for event, departure in enumerate(self._departures)}
        self.nodes = [traffic.parts[p].segments[segment].node for p, segment, _ in self._departures]

    def graph(self) -> Graph:
        return [
            [self._travel(*each), self._separation(*each), *self._platform(*each)]
            for each in self._departures
        ]

    def _travel(self, part: int, segment: int, k: int) -> Arc:
        time_s, entry = self._traffic.parts[part].travel_s[segment], k - self._trains[part][segment]
        if segment or not self._traffic.has_junction:
            return self._arc(part, (segment - 1) % self._sizes[part], entry, time_s)
        if part == TRUNK:
            return self._passing(entry, time_s)
        trunk_k = 2 * entry + (part != self._state.next_at_divergence)
        return self._arc(TRUNK, self._sizes[TRUNK] - 1, trunk_k, time_s)

    def _separation(self, part: int, segment: int, k: int) -> Arc:
        state, last = self._state, self._sizes[part] - 1
        if segment < last or not self._traffic.has_junction:
            onward, entry = (part, (segment + 1) % (last + 1)), k
        elif part == TRUNK:
            branch = other(state.next_at_divergence) if k % 2 else state.next_at_divergence
            onward, entry = (branch, 0), k // 2
        else:
            onward, entry = (TRUNK, 0), 2 * k + (part != state.next_at_convergence)
        into, place = self._traffic.parts[onward[0]], onward[1]
        time_s = into.separation_s[place]
        ahead = entry + self._trains[onward[0]][place] - into.rooms[place].trains
        if self._traffic.shared_convergence and part != TRUNK and segment == last - 1:
            return self._passing(2 * ahead + 1 + (part != state.next_at_convergence), time_s)
        return self._arc(*onward, ahead, time_s)

    def _platform(self, part: int, segment: int, k: int) -> list[Arc]:
        """Trains that share a segment still take its tracks in turn."""
        own = self._traffic.parts[part]
        room, time_s = own.rooms[segment], own.dwell_s[segment] + own.separation_s[segment]
        if room.trains == room.tracks:
            return []
        return [self._arc(part, segment, k - room.tracks, time_s)]

    def _passing(self, k: int, time_s: float) -> Arc:
        """From the k-th train through the convergence."""
        first = self._state.next_at_convergence
        branch = other(first) if k % 2 else first
        return self._arc(branch, self._sizes[branch] - 1, k // 2, time_s)

    def _arc(self, part: int, segment: int, k: int, time_s: float) -> Arc:
        period, within = divmod(k, 2 if part == TRUNK else 1)
        return Arc(self._events[part, segment, within], time_s, -period)
