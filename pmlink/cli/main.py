"""The `pmlink` command. Subcommands import what they need when they run, so that help is quick."""

from typing import Annotated, NoReturn

import typer

from common.terminal.app import new_app, run_app
from common.terminal.text import show
from pmlink.cli import lab_commands

app = new_app(
    """Posterior matching over a binary symmetric channel with feedback, as a working link.

    \b
    Example:
      pmlink run README.md -o copy.md --p 0.05
    """,
    completion=True,
)
lab_commands.register(app)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        show(f"pmlink {version('pmlink')}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    if context.invoked_subcommand is None:
        show(context.get_help())


def main() -> NoReturn:
    run_app(app, "pmlink")
