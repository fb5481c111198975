"""Finds the trunk and the branches in a route's trips."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise

from schemas.errors import InputError

# A link that so few trips use, against the busiest, is a depot run or a diversion.
RARE = 0.03

Links = dict[str, set[str]]


@dataclass(frozen=True)
class Y:
    """Each arm's stations, from the junction to its terminal."""

    trunk: list[str]
    branches: tuple[list[str], list[str]]


def find_y(trips: list[list[str]]) -> Y:
    links = _links(trips)
    ends = sorted(station for station, near in links.items() if len(near) == 1)
    forks = sorted(station for station, near in links.items() if len(near) > 2)
    loops = sum(map(len, links.values())) // 2 - len(links) + (pieces := _pieces(links))
    if (pieces, loops, len(forks), len(ends)) != (1, 0, 1, 3):
        raise InputError(f"the route is not a Y: it is {_describe(pieces, loops, forks, ends)}")

    junction = forks[0]
    arms = [_arm(links, junction, first) for first in sorted(links[junction])]
    arm_of = {station: number for number, arm in enumerate(arms) for station in arm[1:]}
    joined = Counter(frozenset(arm_of[s] for s in trip if s in arm_of) for trip in trips)
    through = [
        pair for pair, count in joined.items() if len(pair) == 2 and count >= RARE * len(trips)
    ]
    if len(through) != 2:
        how = "trains run between all three" if len(through) == 3 else "one is only a shuttle"
        raise InputError(
            f"the route is not a Y with a trunk: three arms meet at {junction}, but {how}"
        )
    [trunk] = through[0] & through[1]
    one, another = sorted(
        (arm for n, arm in enumerate(arms) if n != trunk), key=lambda a: (len(a), a)
    )
    return Y(arms[trunk], (one, another))


def _links(trips: list[list[str]]) -> Links:
    uses = Counter(
        frozenset(pair) for trip in trips for pair in pairwise(trip) if len({*pair}) == 2
    )
    # A link between stations that other trips have stops between is an express's short cut.
    skips = set()
    for trip in {tuple(trip) for trip in trips}:
        if len({*trip}) == len(trip):
            skips |= {frozenset((a, b)) for n, a in enumerate(trip) for b in trip[n + 2 : n + 12]}
    links, busiest = defaultdict(set), max(uses.values(), default=0)
    for pair, count in uses.items():
        if count >= RARE * busiest and pair not in skips:
            one, another = pair
            links[one].add(another)
            links[another].add(one)
    return links


def _pieces(links: Links) -> int:
    unseen, pieces = set(links), 0
    while unseen:
        reached, pieces = [unseen.pop()], pieces + 1
        for station in reached:
            reached += links[station] & unseen
            unseen -= links[station]
    return pieces


def _arm(links: Links, junction: str, first: str) -> list[str]:
    arm = [junction, first]
    while onward := links[arm[-1]] - {arm[-2]}:
        arm += onward
    return arm


def _describe(pieces: int, loops: int, forks: list[str], ends: list[str]) -> str:
    if pieces != 1:
        return f"{pieces} separate pieces"
    if loops:
        return f"a line with a loop at {', '.join(forks)}" if forks else "a ring"
    if not forks:
        return f"a straight line with no junction, from {ends[0]} to {ends[1]}"
    return f"a tree with {len(ends)} ends ({', '.join(ends)}), which forks at {', '.join(forks)}"
