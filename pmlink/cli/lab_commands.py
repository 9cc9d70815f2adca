"""Gather the lab's subcommands."""

import typer

from pmlink.cli.bounds import bounds
from pmlink.cli.plot import plot
from pmlink.cli.reproduce import reproduce
from pmlink.cli.simulate import simulate


def register(app: typer.Typer) -> None:
    """Add the lab's subcommands to the `pmlink` command."""
    for command in (simulate, bounds, plot, reproduce):
        app.command(rich_help_panel="Study the code, with no link")(command)
