"""HTML and SVG, in which every plain string is text."""

from collections.abc import Iterable
from html import escape


class Markup(str):
    __slots__ = ()


def tag(name: str, *children: str | Iterable[str], **attributes: object) -> Markup:
    """An attribute's underscores become hyphens, and `class_` is `class`."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(_value(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    parts = (part for each in children for part in ([each] if isinstance(each, str) else each))
    inner = "".join(part if isinstance(part, Markup) else escape(part) for part in parts)
    return Markup(f"<{name}{written}>{inner}</{name}>")


def table(header: Iterable[str], rows: Iterable[list[str]]) -> Markup:
    body = (
        tag("tr", tag("th", row[0], scope="row"), (tag("td", c) for c in row[1:])) for row in rows
    )
    head = tag("tr", (tag("th", each, scope="col") for each in header))
    return tag(
        "div", tag("table", tag("thead", head), tag("tbody", body)), class_="scroll", tabindex=0
    )


def _value(value: object) -> str:
    return f"{value:.1f}" if isinstance(value, float) else str(value)
