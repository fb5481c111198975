"""A feed's routes, and the names that people know them by."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from adapters.gtfs.archive import rows
from schemas.errors import InputError, quote

# Trams, metros, railways and monorails, in the standard's numbers and in the extended ones.
_ON_RAILS = {*map(str, (0, 1, 2, 5, 7, 12, *range(100, 118), *range(300, 601), *range(900, 907)))}
_NAMES_SHOWN = 30


class Route(NamedTuple):
    id: str
    short_name: str
    long_name: str
    agency: str
    mode: str

    @property
    def name(self) -> str:
        return self.short_name or self.long_name or self.id

    @property
    def line(self) -> tuple[str, str, str]:
        """A feed may split one line over several ids. They share a name, an agency and a mode."""
        return self.name, self.agency, self.mode


def read_routes(feed: Path) -> list[Route]:
    others = ("route_short_name", "route_long_name", "agency_id", "route_type")
    return [Route(*row) for row in rows(feed, "routes.txt", ["route_id"], others) if row[0]]


def on_rails(routes: Sequence[Route]) -> list[Route]:
    """Or all of them, in a feed that has none."""
    return [each for each in routes if each.mode in _ON_RAILS] or [*routes]


def choose(routes: Sequence[Route], wanted: Iterable[str]) -> list[Route]:
    """Each is an id, a short name or a long name."""
    return [*dict.fromkeys(route for name in wanted for route in _called(routes, name))]


def _called(routes: Sequence[Route], wanted: str) -> list[Route]:
    for column in range(3):
        matches = [each for each in routes if each[column].casefold() == wanted.strip().casefold()]
        lines = {each.line for each in on_rails(matches)}
        if len(lines) > 1:
            ids = ", ".join(each.id for each in on_rails(matches)[:_NAMES_SHOWN])
            raise InputError(f"several lines are called {quote(wanted)}; give one id of: {ids}")
        if lines:
            return [each for each in routes if each.line in lines]
    names = sorted({each.name for each in on_rails(routes)})
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    raise InputError(
        f"no route {quote(wanted)}; the feed has {', '.join(names[:_NAMES_SHOWN])}{more}"
    )
