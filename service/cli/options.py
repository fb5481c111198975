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

as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")


def setting(flag: str, **attributes: Any) -> Callable[[Command], Command]:
    """An option that a FOURCHE_* variable can give too."""
    variable = "FOURCHE" + flag[1:].upper().replace("-", "_")
    return click.option(flag, envvar=variable, show_envvar=True, **attributes)
