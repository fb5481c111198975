"""A line, indexed for computing.

Segments are numbered through the trunk, then branch 1, then branch 2. Each has two *points*:
`2 * segment` is the arrival at its node, and `2 * segment + 1` the departure. So the time
that leads up to an even point is a run, and to an odd one a dwell.

A lap runs from segment 0 to the end of a branch. A line with no junction is the plain case: its
laps end with the trunk. Its numbers start wherever `_from_open_line` says, not with its file's.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from math import fsum
from typing import Literal, NamedTuple, Self
from zoneinfo import ZoneInfo

from schemas.line import Line, Regulation, Segment

BranchNumber = Literal[1, 2]
_Test = Callable[[int], bool]  # Of a segment.

# Heartbeats vouch for a quiet line, but not for this many times the line's `stale_after_s`.
HEARTBEAT_CREDIT = 5

TRUNK = 0
BRANCHES: tuple[BranchNumber, BranchNumber] = (1, 2)
# The trains that a terminal is taken to hold between trips, where the line file does not say.
USUAL_TRACKS = 2


def other(branch: int) -> BranchNumber:
    return 2 if branch == 1 else 1


def arrival(segment: int) -> int:
    return 2 * segment


def departure(segment: int) -> int:
    return 2 * segment + 1


def is_departure(point: int) -> bool:
    return point % 2 == 1


@dataclass(frozen=True, slots=True)
class Loops:
    """Travel-time sums over the three parts: T0, T1 and T2."""

    trunk_s: float
    branch1_s: float = 0.0
    branch2_s: float = 0.0

    @property
    def cycle_s(self) -> float:
        """T: the mean time of a lap, with half of the trains on each branch."""
        return self.trunk_s + (self.branch1_s + self.branch2_s) / 2

    @property
    def imbalance_s(self) -> float:
        """ΔT: how much longer branch 2 takes than branch 1."""
        return self.branch2_s - self.branch1_s

    def turn_taking_headway_s(self, trains: int, delta_trains: int) -> float:
        """The shortest, in free flow, at which the branches can keep to their turns."""
        return max(
            (self.trunk_s + self.branch1_s) / max(trains - delta_trains, 0.5),
            (self.trunk_s + self.branch2_s) / max(trains + delta_trains, 0.5),
        )

    def of(self, part: int) -> float:
        return (self.trunk_s, self.branch1_s, self.branch2_s)[part]


class Room(NamedTuple):
    """How many trains a segment holds at once, and how many of them can stand at its node.

    A place, like a track, is free one separation after its train has left the node.
    """

    trains: int = 1
    tracks: int = 1

    @classmethod
    def of(cls, segment: Segment) -> Self:
        tracks = segment.tracks or 1
        return cls(segment.max_trains or tracks, tracks)

    def min_headway_s(self, travel_s: float, dwell_s: float, separation_s: float) -> float:
        if self.trains == 1:
            return travel_s + separation_s
        return max((travel_s + separation_s) / self.trains, (dwell_s + separation_s) / self.tracks)


class InterStation(NamedTuple):
    """The way up to a segment's node, from the platform before or else from the part's start."""

    segments: range
    least_run_s: float
    margin_s: float


class Layout:
    def __init__(self, line: Line) -> None:
        self.line = line
        self.zone = ZoneInfo(line.timezone)
        self.branches: tuple[BranchNumber, ...] = BRANCHES if line.branches else ()
        self.lap_ends: tuple[int, ...] = self.branches or (TRUNK,)  # The parts that they are in.
        self.parts = line.parts if line.branches else [_from_open_line(line.trunk)]
        self.segments = [segment for part in self.parts for segment in part]
        # Asked several times for each event, so each is a list's own look-up.
        self.is_platform: _Test = [each.dwell_s > 0 for each in self.segments].__getitem__
        self.is_terminal: _Test = [each.terminal for each in self.segments].__getitem__
        self.part_of = [number for number, part in enumerate(line.parts) for _ in part]
        ends = list(accumulate(len(part) for part in line.parts))
        self.spans = [range(start, end) for start, end in zip([0, *ends], ends, strict=False)]
        self.first = [span[0] for span in self.spans]
        self.last = [span[-1] for span in self.spans]
        # Every segment that an id may mean, and the one that it means where no train tells.
        self.named: dict[str, list[int]] = {}
        for number, segment in enumerate(self.segments):
            for node in dict.fromkeys((segment.node, *segment.aliases)):
                self.named.setdefault(node, []).append(number)
        self.index = {node: numbers[0] for node, numbers in self.named.items()}
        self.index |= {segment.node: number for number, segment in enumerate(self.segments)}
        self.in_file_order = [self.index[each.node] for part in line.parts for each in part]
        self.rooms = [Room.of(segment) for segment in self.segments]
        self.separation_s = [segment.separation_s for segment in self.segments]
        settings = line.regulation or Regulation()
        self.margin_s = [_margin_s(settings, each) for each in self.segments]
        self.inter_stations = [*self._inter_stations()]
        self.demand_shares = [*map(_demand_share, self.segments)]
        self.nominal_s = [
            time
            for n, each in enumerate(self.segments)
            for time in (each.run_s + self.margin_s[n], least_dwell_s(each, self.demand_shares[n]))
        ]
        # The node at which a branch's trains wait for their turn.
        self.gate: dict[int, int] = {
            branch: self.last[branch] + 1 - line.convergence_model for branch in self.branches
        }
        self.is_convergence: _Test = frozenset(self.last[1:]).__contains__
        self.is_gate: _Test = frozenset(self.gate.values()).__contains__
        self.longest_lull_s = HEARTBEAT_CREDIT * line.limits.stale_after_s
        self.nominal = self.loops(self.nominal_s)
        self.terminals = [number for number, each in enumerate(self.segments) if each.terminal]
        self._next_platform: list[int | None] = [None] * len(self.segments)
        # For each segment, the terminal that a train there is at, or comes to before another stop.
        self.nearing_terminal: list[int | None] = [None] * len(self.segments)
        for span in self.spans:
            platform = terminal = None
            for number in reversed(span):
                if self.is_platform(number):
                    platform, terminal = number, None
                terminal = number if self.is_terminal(number) else terminal
                self._next_platform[number], self.nearing_terminal[number] = platform, terminal

    def part_name(self, part: int) -> str:
        return self.line.part_name(part)

    def part_named(self, hint: str) -> int | None:
        """By a branch's number or name; or by an id or a station that only one part has."""
        text = hint.casefold()
        for branch in self.branches:
            if text in (str(branch), f"branch{branch}", self.part_name(branch).casefold()):
                return branch
        segments = self.named.get(hint) or [
            n for n, each in enumerate(self.segments) if (each.name or "").casefold() == text
        ]
        parts = {self.part_of[segment] for segment in segments}
        return parts.pop() if len(parts) == 1 else None

    def has_same_nodes(self, edited: "Layout") -> bool:
        """In the same order and parts, so that a segment's number means the same in both."""
        nodes, others = ([each.node for each in layout.segments] for layout in (self, edited))
        return nodes == others and self.spans == edited.spans

    def line_with(self, changes: Sequence[Mapping[str, object]], **fields: object) -> Line:
        """A copy of the line, with changes to each segment by its number."""
        return self.line.with_segments([changes[each] for each in self.in_file_order], **fields)

    def as_listed(self, part: int) -> list[int]:
        """A part's segments, in the file's order."""
        return [each for each in self.in_file_order if self.part_of[each] == part]

    def station_name(self, segment: int) -> str:
        return self.segments[segment].name or self.segments[segment].node

    def place_name(self, segment: int) -> str:
        """With the node's id, which tells a station's platforms apart."""
        each = self.segments[segment]
        return f"{each.name} ({each.node})" if each.name else each.node

    def is_stop(self, segment: int) -> bool:
        """A platform that trains call at with passengers aboard."""
        return self.is_platform(segment) and not self.is_terminal(segment)

    def runs_s(self, platform: int, total_s: float) -> dict[int, float]:
        """An inter-station's run, by segment. Each keeps the same share of its margin."""
        way, least_run_s, margin_s = self.inter_stations[platform]
        kept = (total_s - least_run_s) / margin_s if margin_s else 0.0
        return {each: self.segments[each].run_s + kept * self.margin_s[each] for each in way}

    def headways_apart(self, segment: int) -> int:
        """A branch gets every second train, so they are two of the trunk's headways apart."""
        return 1 if self.part_of[segment] == TRUNK else 2

    def is_divergence(self, segment: int) -> bool:
        return segment == self.last[TRUNK] and bool(self.branches)

    def next_platform(self, segment: int) -> int | None:
        """At or after a segment, within its part: past the junction, the way is not settled."""
        return self._next_platform[segment]

    def next_stop(self, segment: int) -> int:
        """The furthest node where a train can be told to wait: that platform, or the junction."""
        platform = self.next_platform(segment)
        return self.last[self.part_of[segment]] if platform is None else platform

    def after(self, segment: int, branch: int) -> int:
        """The next segment, for a train that takes `branch` at the divergence."""
        if segment not in self.last:
            return segment + 1
        return self.first[branch] if self.is_divergence(segment) else 0

    def in_turn_after(self, lap_end: int) -> int:
        """Where the next train's lap ends, if trains take turns."""
        return other(lap_end) if self.branches else TRUNK

    def before(self, segment: int) -> int:
        """The segment before, on the way from the trunk's start to the convergence."""
        return self.last[TRUNK] if segment in self.first else segment - 1

    def path(self, start: int, end: int) -> Sequence[int] | None:
        """The points after `start`, up to and with `end`.

        None where the way leads through a branch, and neither point says which.
        """
        origin, goal = self.part_of[start // 2], self.part_of[end // 2]
        if origin == goal and start <= end:
            return range(start + 1, end + 1)
        if origin == goal == TRUNK and self.branches:
            return None
        points = list(range(start + 1, departure(self.last[origin]) + 1))
        if TRUNK not in (origin, goal):
            points += range(departure(self.last[TRUNK]) + 1)
        points += range(arrival(self.first[goal]), end + 1)
        return points

    def passes(self, way: Sequence[int]) -> list[slice]:
        """A train's segments, cut for drawing: at each new part, or where the file starts again."""
        place = {segment: number for number, segment in enumerate(self.in_file_order)}
        cuts = [
            step
            for step, (before, onward) in enumerate(pairwise(way), 1)
            if self.part_of[before] != self.part_of[onward] or place[onward] < place[before]
        ]
        return [slice(*ends) for ends in pairwise([0, *cuts, len(way)]) if way]

    def loops(self, times_s: Sequence[float]) -> Loops:
        """The sums of a time for each point."""
        return Loops(*(fsum(times_s[2 * span.start : 2 * span.stop]) for span in self.spans))

    def _inter_stations(self) -> Iterator[InterStation]:
        for number, each in enumerate(self.segments):
            if number in self.first or self.is_platform(number - 1):
                start, run_s, margin_s = number, 0.0, 0.0
            run_s, margin_s = run_s + each.run_s, margin_s + self.margin_s[number]
            yield InterStation(range(start, number + 1), run_s, margin_s)


def _from_open_line(loop: list[Segment]) -> list[Segment]:
    """The loop, to end at a platform that is far from any terminal.

    No forecast, short turn or departure time then has to reach over the end of the lap.
    """
    stops = [number for number, each in enumerate(loop) if each.dwell_s or each.terminal]
    ends = [place for place, number in enumerate(stops) if loop[number].terminal]
    last = stops[-1] if stops else len(loop) - 1
    if ends:
        start, stop = max(pairwise([*ends, ends[0] + len(stops)]), key=lambda way: way[1] - way[0])
        last = stops[(start + stop) // 2 % len(stops)]
    return [*loop[last + 1 :], *loop[: last + 1]]


def _margin_s(settings: Regulation, segment: Segment) -> float:
    share = segment.run_margin_share
    share = settings.run_margin_share if share is None else share
    return share * segment.run_s + settings.run_margin_s * bool(_demand_share(segment))


def _demand_share(segment: Segment) -> float:
    return segment.demand_share if segment.dwell_s and not segment.terminal else 0.0


def least_dwell_s(segment: Segment, share: float) -> float:
    """With a demand x it is X·g, where X = x/(1 − x) and g = r_min + s, or else the file's."""
    return max(segment.dwell_s, share / (1 - share) * (segment.run_s + segment.separation_s))
