"""Put the `pmlink` command together. Subcommands import what they need when they run, so that help is quick."""

from collections.abc import Callable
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
_STEERING = "Watch and steer a running link"
_COMMANDS: dict[str, tuple[Callable[..., None], ...]] = {
    "Run a link": (run, transmitter, channel, receiver, keygen),
    _STEERING: (status, dashboard, pace, fault),
    "Test how a link stays in step": (check, replay),
}
for heading, commands in _COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=heading)(command)
app.add_typer(noise.app, name="noise", rich_help_panel=_STEERING)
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
    # With no command there is nothing to do but to show which there are.
    if context.invoked_subcommand is None:
        show(context.get_help())


def main() -> NoReturn:
    """Run the command that this process's arguments name, and exit."""
    run_app(app, "pmlink")
