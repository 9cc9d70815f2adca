"""The lab's subcommands."""

import typer


def register(app: typer.Typer) -> None:
    """Add them to the `pmlink` command."""
