"""A check works in a temporary folder. A janitor process tidies up after it, even if the check itself is killed."""

import contextlib
import secrets
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pmlink.launcher.environment import own_environment
from pmlink.sync.check.marks import kill_marked


class Workspace(NamedTuple):
    """A workspace is a check's folder, and the mark that every process it starts has in its environment."""

    folder: Path
    mark: str


@contextlib.contextmanager
def new_workspace() -> Iterator[Workspace]:
    """Make a workspace, and afterwards remove its folder and kill its processes."""
    workspace = Workspace(Path(tempfile.mkdtemp(prefix="pmlink-check-")), secrets.token_hex(16))
    command = [sys.executable, "-P", "-m", __name__, *map(str, workspace)]
    try:
        # The janitor has a session of its own, so that a signal to the check's whole group spares it.
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, env=own_environment(), start_new_session=True
        ):
            yield workspace
    finally:
        _tidy(workspace)


def _tidy(workspace: Workspace) -> None:
    kill_marked(workspace.mark)
    shutil.rmtree(workspace.folder, ignore_errors=True)


if __name__ == "__main__":
    sys.stdin.buffer.read()  # However the check ends, its end of this pipe closes.
    _tidy(Workspace(Path(sys.argv[1]), sys.argv[2]))
