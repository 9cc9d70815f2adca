"""Define the command `pmlink keygen`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from common.terminal.text import printable, say, show


def keygen(
    folder: Annotated[Path, Argument(metavar="[FOLDER]", help="Where the keys go.")] = Path("pmlink-keys"),
) -> None:
    """Make the CURVE keys that a link needs beyond loopback.

    \b
    Example:
      pmlink keygen keys
    """
    from common.net.keys import generate

    for path in generate(folder):
        show(printable(str(path)))
    say(f"Give each machine every .key file, and the .key_secret of its own role. Then pass --keys {folder}.")
    say("The role of status, noise, fault and dashboard is control.")
