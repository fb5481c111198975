"""`fourche token`, `fourche tokens` and `fourche revoke`."""

from pathlib import Path
from typing import get_args

import click

from service.access import Holder, Role, holders, issue_token, revoke_token
from service.cli.options import FILE, setting
from service.cli.tables import table

_tokens_file = setting("--tokens-file", type=FILE, required=True, help="The service's own.")


@click.command()
@click.argument("name")
@click.option("--role", type=click.Choice(get_args(Role)), required=True)
@click.option("--line", "lines", multiple=True, show_default="all", help="A line that it is for.")
@_tokens_file
def token(name: str, role: Role, lines: tuple[str, ...], tokens_file: Path) -> None:
    """Make a token for NAME, and print it this once."""
    if not all(0 < len(each) <= 200 for each in (name, *lines)):
        raise click.BadParameter("names need 1 to 200 characters")
    click.echo(issue_token(tokens_file, Holder(name=name, role=role, lines=[*lines] or None)))


@click.command()
@_tokens_file
def tokens(tokens_file: Path) -> None:
    """List who has a token."""
    rows = [
        [each.name, each.role, ", ".join(each.lines or ["all"])] for each in holders(tokens_file)
    ]
    click.echo(table(["name", "role", "lines"], rows))


@click.command()
@click.argument("name")
@_tokens_file
def revoke(name: str, tokens_file: Path) -> None:
    """Take away NAME's token. A running service refuses it within a second."""
    revoke_token(tokens_file, name)
