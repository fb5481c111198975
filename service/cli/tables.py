"""Aligned columns for a terminal."""

from collections.abc import Sequence

from schemas.errors import printable
from schemas.line import Line


def table(header: Sequence[str], rows: Sequence[Sequence[object]], text_columns: int = 1) -> str:
    """The first `text_columns` are set to the left, and the others to the right."""
    lines = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column < text_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


def balance_note(line: Line) -> list[str]:
    """One sentence; or none, for a line with no junction."""
    if not line.branches:
        return []
    one, another = (printable(line.part_name(part)) for part in (1, 2))
    return [f"The balance, Δm, is how many more trains {another} has than {one}."]
