"""The `pmlink` command. Subcommands import what they need when they run, so that help is quick."""

from typing import Annotated, NoReturn

import typer

from channel.command import channel
from common.terminal.app import new_app, run_app
from common.terminal.text import show
from pmlink.cli import lab_commands, noise
from pmlink.cli.check import check
from pmlink.cli.dashboard import dashboard
from pmlink.cli.fault import fault
from pmlink.cli.keygen import keygen
from pmlink.cli.pace import pace
from pmlink.cli.replay import replay
from pmlink.cli.run import run
from pmlink.cli.status import status
from receiver.command import receiver
from transmitter.command import transmitter

app = new_app(
    """Posterior matching over a binary symmetric channel with feedback, as a working link.

    \b
    Example:
      pmlink run README.md -o copy.md --p 0.05
    """,
    completion=True,
)
for command in (run, transmitter, channel, receiver, status, dashboard, fault, pace, check, replay, keygen):
    app.command()(command)
app.add_typer(noise.app, name="noise")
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
