"""The one reader of people's tables. It finds the header, and what each column is."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self
from unicodedata import normalize

from pydantic import ValidationError

from adapters.files.conventions import Conventions, UnsettledError
from adapters.files.grid import HEADER_WITHIN_ROWS, Grid, parse_grid
from adapters.files.text import read_bytes
from schemas.errors import InputError, explain, quote

# For each field, the headers that it goes by: apart by spaces, the most trusted first.
Columns = Mapping[str, str]

_UNIT = re.compile(
    r"(.+?)_(?:in_)?(s|secs?|seconds|ms|mins?|minutes|(?:hh_)?mm?_ss|min_secs?|utc|gmt|local)"
)
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])")
_VALUES_SHOWN = 8


class MissingColumnsError(UnsettledError):
    """The table is of none of the forms that were asked for."""

    found = 0  # How many required columns the nearest form does have.


@dataclass(frozen=True)
class Form:
    """A kind of table."""

    required: Columns
    optional: Columns = field(default_factory=dict)

    @property
    def columns(self) -> Columns:
        return {**self.required, **self.optional}


class Header(NamedTuple):
    text: str
    name: str  # With no case, accents, spaces or unit.
    unit: str

    @classmethod
    def of(cls, text: str) -> Self:
        words = column_name(_WORD_START.sub("_", text))
        name, unit = match.groups() if (match := _UNIT.fullmatch(words)) else (words, "")
        return cls(text, _plain(name), unit)


@dataclass(frozen=True, slots=True)
class Row:
    place: str
    cells: dict[str, str]  # By field; those that are not empty.
    written: Mapping[str, str] = field(default_factory=dict)  # All of them, by header.
    surplus: bool = False

    def checked(self) -> dict[str, str]:
        if self.surplus:
            raise InputError("more cells than the header has; quote cells that hold the delimiter")
        return self.cells

    @contextmanager
    def reading(self) -> Iterator[dict[str, str]]:
        """The cells; and whatever goes wrong with them is told with this row's place."""
        try:
            yield self.checked()
        except InputError as error:
            raise type(error)(f"{self.place}: {error}") from None
        except ValidationError as error:
            raise InputError(f"{self.place}: {explain(error.errors())}") from None
        except KeyError as error:
            raise InputError(f"{self.place}: {error.args[0]} is empty; fill it in") from None


@dataclass(frozen=True)
class Table:
    grid: Grid
    form: Form
    headers: dict[str, Header]  # By field.
    rows: list[Row]
    conventions: Conventions

    def values(self, *fields: str) -> Iterator[str]:
        return (row.cells[each] for row in self.rows for each in fields if each in row.cells)

    def tell(self, note: str) -> None:
        self.conventions.tell(f"{self.grid.source}: {note}")


def read_table(path: Path, form: Form, conventions: Conventions) -> Table:
    return find_table(grid_for(read_bytes(path), str(path), [form]), [form], conventions)


def grid_for(data: bytes, source: str, forms: Sequence[Form]) -> Grid:
    likely = {_plain(n) for form in forms for each in form.required.values() for n in each.split()}
    return parse_grid(data, source, lambda cell: Header.of(cell).name in likely)


def find_table(grid: Grid, forms: Sequence[Form], conventions: Conventions) -> Table:
    """The rows below the first header that has all that one of the `forms` requires."""
    for name in conventions.columns:
        if all(name not in form.columns for form in forms):
            known = ", ".join(dict.fromkeys(each for form in forms for each in form.columns))
            raise InputError(f"--column: no field is called {quote(name)}; there are {known}")
    nearest: list[tuple[int, int, list[str], list[str]]] = []
    for index, (_, cells) in enumerate(grid.rows[:HEADER_WITHIN_ROWS]):
        headers = [*map(Header.of, cells)]
        for form in (each for each in forms if conventions.columns.keys() <= each.columns.keys()):
            places = _places(headers, form, conventions.columns)
            missing = [n for n in {**form.required, **conventions.columns} if n not in places]
            if not missing:
                return _table(grid, index, form, places, conventions)
            nearest.append((len(form.required.keys() & places), len(places), missing, cells))
    if not nearest:
        cause = "--column names fields of different forms" if grid.rows else "it is empty"
        raise MissingColumnsError(f"{grid.source}: no column can be read, as {cause}")
    found, _, missing, cells = max(nearest, key=lambda each: each[:2])
    error = MissingColumnsError(
        f"{grid.source}: no column {', '.join(missing)} among "
        f"{', '.join(map(quote, filter(None, cells[:40])))}; "
        f"say which it is with --column {missing[0]}=HEADER"
    )
    error.found = found
    raise error


def column_name(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", normalize("NFC", cell).casefold()).strip("_")


def _plain(text: str) -> str:
    return "".join(filter(str.isalnum, normalize("NFKD", text.casefold())))


def _places(headers: list[Header], form: Form, chosen: Mapping[str, str]) -> dict[str, int]:
    """Which column each field is in."""
    places = {
        name: place
        for name, text in chosen.items()
        for place, header in enumerate(headers)
        if _plain(header.text) == _plain(text)
    }
    for name, usual in form.columns.items():
        names = [*map(_plain, usual.split())]
        candidates = [
            (names.index(each.name), _plain(each.text) != _plain(name), bool(each.unit), place)
            for place, each in enumerate(headers)
            if each.name in names and place not in places.values()
        ]
        if candidates and name not in chosen:
            places[name] = min(candidates)[-1]
    return places


def _table(
    grid: Grid, index: int, form: Form, places: dict[str, int], conventions: Conventions
) -> Table:
    number, texts = grid.rows[index]
    names = [*map(_plain, texts)]
    for place in places.values():
        if names.count(names[place]) > 1:
            raise InputError(
                f"{grid.source}, row {number}: two columns are "
                f"{quote(column_name(texts[place]))}; keep one"
            )
    rows = [
        Row(
            f"{grid.source}, row {number}",
            {name: cells[at] for name, at in places.items() if at < len(cells) and cells[at]},
            dict(zip(texts, cells, strict=False)),
            any(cells[len(texts) :]),
        )
        for number, cells in grid.rows[index + 1 :]
        # Two files may have been joined end to end.
        if _plain(cells[0]) != names[0] or [*map(_plain, cells)] != names
    ]
    headers = {name: Header.of(texts[place]) for name, place in places.items()}
    used = {*places.values()}
    for column, value in conventions.where.items():
        place = _place_of(column, names, places, grid.source)
        rows = _selected(rows, texts[place], value, grid.source)
        used.add(place)
    table = Table(grid, form, headers, rows, conventions)
    _tell_columns(table, index, used)
    return table


def _place_of(column: str, names: list[str], places: dict[str, int], source: str) -> int:
    place = names.index(_plain(column)) if _plain(column) in names else places.get(column)
    if place is None:
        raise InputError(f"{source}: --where names {quote(column)}, which is not a column of it")
    return place


def _selected(rows: list[Row], header: str, value: str, source: str) -> list[Row]:
    kept = [row for row in rows if row.written.get(header, "").casefold() == value.casefold()]
    if not kept:
        values = sorted({row.written.get(header, "") for row in rows})[:_VALUES_SHOWN]
        raise InputError(
            f"{source}: no row has {quote(value)} under {quote(header)}; "
            f"it has {', '.join(map(quote, values))}"
        )
    return kept


def _tell_columns(table: Table, index: int, used: set[int]) -> None:
    rows = table.grid.rows
    renamed = [
        f"{quote(header.text)} as {name}"
        for name, header in table.headers.items()
        if _plain(header.text) != _plain(name)
    ]
    left_out = [
        quote(text) if text else f"column {place + 1}, which has no header"
        for place, text in enumerate(rows[index][1])
        if place not in used and (text or any(any(c[place : place + 1]) for _, c in rows[index:]))
    ]
    for note in table.grid.notes:
        table.tell(note)
    if renamed:
        table.tell(f"read {', '.join(renamed)}.")
    if left_out:
        table.tell(f"left out {', '.join(left_out)}.")
