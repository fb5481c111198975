"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, get_args

import click

from schemas.requests import PolicyName

Command = TypeVar("Command", bound=Callable[..., Any])

FILE = click.Path(dir_okay=False, path_type=Path)
POLICY = click.Choice(get_args(PolicyName))
SPEED = click.FloatRange(min=0, min_open=True)


class _Picture(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if Path(value).suffix.lower() not in (".svg", ".png"):
            self.fail("end the name in .svg or .png", param, ctx)
        return super().convert(value, param, ctx)


PICTURE = _Picture(dir_okay=False, path_type=Path)

_LINE_HELP = "A line file: JSON, YAML, CSV or xlsx."
line = click.option("--line", "line_file", type=FILE, required=True, help=_LINE_HELP)
line_or_13 = click.option("--line", "line_file", type=FILE, show_default="line 13", help=_LINE_HELP)
picture = click.option("--picture", type=PICTURE, help="Also draw it, into this SVG or PNG.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")


def setting(flag: str, **attributes: Any) -> Callable[[Command], Command]:
    """An option that a FOURCHE_* variable can give too."""
    variable = "FOURCHE" + flag[1:].upper().replace("-", "_")
    return click.option(flag, envvar=variable, show_envvar=True, **attributes)
