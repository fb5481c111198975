"""Finds the trunk and the branches in the stations that trips call at."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Generic, TypeVar

from schemas.errors import InputError

# A station that so few trips serve, against the busiest, is on a depot run or a diversion.
# If that leaves no Y, a thinner branch will do.
RARE = (0.1, 0.03)
_FEW_GO_ON = 0.25

Place = TypeVar("Place", bound=Hashable)
Patterns = Mapping[tuple[Place, ...], int]  # How often each sequence of stations is run.
Links = dict[Place, set[Place]]


class NotAYError(InputError):
    pass


@dataclass(frozen=True)
class Y(Generic[Place]):
    """Each arm's stations, from the junction to its terminal. A straight line is a trunk alone."""

    trunk: list[Place]
    branches: tuple[list[Place], ...] = ()

    @property
    def arms(self) -> list[list[Place]]:
        return [self.trunk, *self.branches]

    @property
    def terminals(self) -> list[Place]:
        return [arm[-1] for arm in self.arms] if self.branches else [self.trunk[0], self.trunk[-1]]

    @cached_property
    def places(self) -> dict[Place, tuple[int, int]]:
        """Each station's arm, and its distance from the junction."""
        arms = reversed([*enumerate(self.arms)])
        return {each: (n, depth) for n, arm in arms for depth, each in enumerate(arm)}

    def path(self, start: Place, end: Place) -> list[Place]:
        (one, first), (another, last) = self.places[start], self.places[end]
        if one != another:
            return [*self.arms[one][first:0:-1], *self.arms[another][: last + 1]]
        between = self.arms[one][min(first, last) : max(first, last) + 1]
        return between if first <= last else between[::-1]


def find_y(patterns: Patterns[Place], name: Callable[[Place], str] = str) -> Y[Place]:
    refusals = []
    for candidates in (_without_dead_ends(patterns), patterns):
        for rare in RARE:
            try:
                return _as_y(_without_rare(candidates, rare), rare, name)
            except NotAYError as refusal:
                refusals.append(refusal)
    raise refusals[-len(RARE)]


def find_straight(patterns: Patterns[Place], name: Callable[[Place], str] = str) -> Y[Place] | None:
    for candidates in (_without_dead_ends(patterns), patterns):
        usual = _without_rare(candidates, RARE[0])
        links = _links(usual, RARE[0])
        ends = sorted((each for each, near in links.items() if len(near) == 1), key=name)
        if len(ends) == 2 and max(map(len, links.values())) <= 2:
            stations, calls = _arm(links, ends[0], *links[ends[0]]), _calls(usual)
            busiest = stations.index(max(stations, key=calls.__getitem__))
            one, another = (
                _up_to_terminal(way, calls) for way in (stations[busiest::-1], stations[busiest:])
            )
            if len(stations) == len(links):
                return Y([*one[:0:-1], *another])
    return None


def _as_y(patterns: Patterns[Place], rare: float, name: Callable[[Place], str]) -> Y[Place]:
    links = _links(patterns, rare)
    ends = sorted((each for each, near in links.items() if len(near) == 1), key=name)
    forks = sorted((each for each, near in links.items() if len(near) > 2), key=name)
    pieces = len({*_pieces(links).values()})
    loops = sum(map(len, links.values())) // 2 - len(links) + pieces
    if (pieces, loops, len(forks), len(ends)) != (1, 0, 1, 3):
        if loops and forks:
            core = _without_arms(links)
            forks = [each for each in forks if each in core]
        shape = _describe(pieces, loops, [*map(name, forks)], [*map(name, ends)])
        raise NotAYError(f"the route is not a Y or one straight line: it is {shape}")

    junction = forks[0]
    arms = [_arm(links, junction, first) for first in sorted(links[junction], key=name)]
    arm_of = {station: number for number, arm in enumerate(arms) for station in arm[1:]}
    joined: Counter[frozenset[int]] = Counter()
    for pattern, runs in patterns.items():
        visited = [arm_of[station] for station in pattern if station in arm_of]
        for pair in {frozenset(pair) for pair in pairwise(visited) if pair[0] != pair[1]}:
            joined[pair] += runs
    through = [pair for pair, runs in joined.items() if runs >= rare * joined.total()]
    if len(through) != 2:
        how = "trains run between all three" if len(through) == 3 else "one is only a shuttle"
        raise NotAYError(
            f"the route is not a Y with a trunk: three arms meet at {name(junction)}, but {how}"
        )
    [trunk] = through[0] & through[1]
    arms = [_up_to_terminal(arm, _calls(patterns)) for arm in arms]
    one, another = sorted((arm for n, arm in enumerate(arms) if n != trunk), key=len)
    return Y(arms[trunk], (one, another))


def _calls(patterns: Patterns[Place]) -> Counter[Place]:
    calls: Counter[Place] = Counter()
    for pattern, runs in patterns.items():
        calls.update(dict.fromkeys(pattern, runs))
    return calls


def _up_to_terminal(arm: list[Place], calls: Counter[Place]) -> list[Place]:
    """Where nearly all trains turn, even if a few go on."""
    for end in range(2, len(arm)):
        if max(calls[each] for each in arm[end:]) < _FEW_GO_ON * calls[arm[end - 1]]:
            return arm[:end]
    return arm


def _without_rare(patterns: Patterns[Place], rare: float) -> Patterns[Place]:
    calls = _calls(patterns)
    least = rare * max(calls.values(), default=0)
    return _only(patterns, {station for station, runs in calls.items() if runs >= least})


def _without_dead_ends(patterns: Patterns[Place]) -> Patterns[Place]:
    """Stations that trains go to and never come back from, or the reverse."""
    while True:
        starts, ends = ({link[n] for p in patterns for link in pairwise(p)} for n in (0, 1))
        if starts == ends:
            return patterns
        patterns = _only(patterns, starts & ends)


def _only(patterns: Patterns[Place], stations: set[Place]) -> Patterns[Place]:
    kept: Counter[tuple[Place, ...]] = Counter()
    for pattern, runs in patterns.items():
        kept[tuple(filter(stations.__contains__, pattern))] += runs
    return kept


def _links(patterns: Patterns[Place], rare: float) -> Links[Place]:
    uses: Counter[frozenset[Place]] = Counter()
    for pattern, runs in patterns.items():
        for link in _steps(pattern):
            uses[link] += runs
    usual = {link for link, runs in uses.items() if runs >= rare * max(uses.values())}
    short_cuts = {*_short_cuts(patterns, usual)}
    links = _joining(usual - short_cuts)
    # Where trips skip different stations, a link may be rare and yet the only way on.
    for link, _ in uses.most_common():
        if link not in usual and link not in short_cuts:
            one, another = link
            piece_of = _pieces(links)
            if piece_of.get(one, one) != piece_of.get(another, another):
                links[one].add(another)
                links[another].add(one)
    return links


def _steps(pattern: tuple[Place, ...]) -> Iterator[frozenset[Place]]:
    return (frozenset(pair) for pair in pairwise(pattern) if pair[0] != pair[1])


def _short_cuts(
    patterns: Patterns[Place], usual: set[frozenset[Place]]
) -> Iterator[frozenset[Place]]:
    """An express's: between stations that other trips, by usual links, have stops between."""
    for pattern in patterns:
        own = {*_steps(pattern)}  # A trip round a loop is no express.
        for start, first in enumerate(pattern):
            for before, station in pairwise(pattern[start:]):
                if station == first or frozenset((before, station)) not in usual:
                    break
                if (link := frozenset((first, station))) not in own:
                    yield link


def _joining(pairs: Iterable[frozenset[Place]]) -> Links[Place]:
    links: Links[Place] = defaultdict(set)
    for one, another in pairs:
        links[one].add(another)
        links[another].add(one)
    return links


def _pieces(links: Links[Place]) -> dict[Place, Place]:
    """For each station, one that stands for all that it is joined to."""
    piece_of: dict[Place, Place] = {}
    for first in links:
        reached = [first]
        for station in reached:
            if station not in piece_of:
                piece_of[station] = first
                reached += links[station]
    return piece_of


def _arm(links: Links[Place], junction: Place, first: Place) -> list[Place]:
    arm = [junction, first]
    while onward := links[arm[-1]] - {arm[-2]}:
        arm += onward
    return arm


def _without_arms(links: Links[Place]) -> set[Place]:
    core = {*links}
    while ends := {each for each in core if len(links[each] & core) < 2}:
        core -= ends
    return core


def _describe(pieces: int, loops: int, forks: list[str], ends: list[str]) -> str:
    if pieces != 1:
        return f"{pieces} separate pieces that share no station" if pieces else "without trips"
    if loops:
        return f"a line with a loop at {', '.join(forks)}" if forks else "a ring"
    if not forks:
        return f"a straight line with no junction, from {ends[0]} to {ends[1]}"
    return f"a tree with {len(ends)} ends ({', '.join(ends)}), which forks at {', '.join(forks)}"
