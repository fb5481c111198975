"""Options that several commands share."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, TypeVar, get_args

import click

from adapters.simulator import library
from schemas.errors import InputError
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


class _LineFile(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value in library.LINES and not Path(value).exists():
            return library.line_file(value)
        return super().convert(value, param, ctx)


LINE_FILE = _LineFile(dir_okay=False, path_type=Path)
PICTURE = _Picture(dir_okay=False, path_type=Path)

_LINE_HELP = f"A line file (JSON, YAML or a table), or {' or '.join(library.LINES)}."
line = click.option("--line", "line_file", type=LINE_FILE, required=True, help=_LINE_HELP)
line_or_13 = click.option(
    "--line", "line_file", type=LINE_FILE, show_default="paris-13", help=_LINE_HELP
)
picture = click.option("--picture", type=PICTURE, help="Also draw it, into this SVG or PNG.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")


class _Setting(click.Option):
    def resolve_envvar_value(self, ctx: click.Context) -> str | None:
        """Kubernetes sets FOURCHE_PORT to the address of any service that is called fourche."""
        value = super().resolve_envvar_value(ctx)
        return None if value and value.startswith("tcp://") else value


def setting(flag: str, *names: str, **attributes: Any) -> Callable[[Command], Command]:
    """An option that a FOURCHE_* variable can give too."""
    variable = "FOURCHE" + flag[1:].upper().replace("-", "_")
    return click.option(flag, *names, cls=_Setting, envvar=variable, show_envvar=True, **attributes)


token = setting("--token", help="For a service that has tokens. The variable keeps it out of `ps`.")
port = setting("--port", default=8000, type=click.IntRange(0, 65535), help="0 takes a free one.")
redis_url = setting("--redis-url", help="Use this Redis or Valkey, not the embedded store.")
data_dir = setting(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    default=lambda: Path(
        os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share", "fourche"
    ),
    show_default="~/.local/share/fourche",
    help="Where the embedded store keeps its files.",
)


def line_id_from(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:50] or "line"


def appending(path: Path) -> IO[str]:
    """For a recording: each line is written as it comes."""
    try:
        return path.open("a", 1, "utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None
