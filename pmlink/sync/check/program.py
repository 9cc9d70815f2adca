"""The check starts each end from a command line, which may be the user's, and watches the process until it ends."""

import contextlib
import os
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from common.errors import InputError, cause
from common.terminal.text import printable
from pmlink.launcher.environment import own_environment
from pmlink.sync.check import marks
from pmlink.sync.check.failure import Failure

_OUR_PYTHON = [sys.executable, "-P", "-m"]
_KEPT_BYTES = 1 << 16  # Only so much of a program's latest output is kept, since it may print without end.
_QUOTED_CHARACTERS = 200  # A longer quotation would swamp a row of the table.


def command_for(role: str, line: str | None) -> list[str]:
    """Return the user's command for this role, split as a shell would, or our own if there is none.

    Raises:
        InputError: The command is empty, is badly quoted, or names no program.
    """
    if line is None:
        return [*_OUR_PYTHON, role]
    try:
        words = shlex.split(line)
    except ValueError as error:
        raise InputError(f"cannot split --{role} into words: {str(error).lower()}") from None
    if not words:
        raise InputError(f'--{role} is empty; give a command, such as "pmlink {role}"')
    words[0] = os.path.expanduser(words[0])  # noqa: PTH111 - a Path would drop a leading ./
    if shutil.which(words[0]) is None:
        why = "it is not an executable file" if os.path.lexists(words[0]) else "there is no such command"
        raise InputError(f"cannot run {words[0][:200]!r} as --{role}: {why}")
    return words


class Program:
    """This is one life of a process, from its start until it ends or is killed."""

    def __init__(self, name: str, command: Sequence[str | Path], mark: str) -> None:
        self.name, self.command, self._mark = name, command, mark
        self._output = b""
        self._is_killed = False
        # A user's program may be another release of pmlink, which must not import ours.
        environment = own_environment() if list(command[:3]) == _OUR_PYTHON else os.environ
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env={"OPENBLAS_NUM_THREADS": "1", **environment, marks.VARIABLE: mark},
                start_new_session=True,
            )
        except OSError as error:
            raise Failure(f"the {name} could not be started: {cause(error)}") from None
        assert self._process.stdout is not None
        self._pipe = self._process.stdout
        os.set_blocking(self._pipe.fileno(), False)

    def poll(self) -> int | None:
        """Return the exit code, or None while it runs.

        Call this often, since it also empties the pipe of its output.
        """
        code = self._process.poll()
        if not self._pipe.closed:
            with contextlib.suppress(BlockingIOError):
                self._output = (self._output + os.read(self._pipe.fileno(), _KEPT_BYTES))[-_KEPT_BYTES:]
        return code

    @property
    def output(self) -> str:
        return self._output.decode(errors="replace")

    def last_words(self) -> str:
        """Return a clause that quotes the program's last line, if it has printed any, to end a failure's reason."""
        lines = self.output.strip().splitlines()
        return f'; the {self.name} last said "{printable(lines[-1])[:_QUOTED_CHARACTERS]}"' if lines else ""

    def how_it_ended(self) -> str:
        """Say which signal or exit code ended the program."""
        code = self._process.returncode
        return f"the {self.name} " + (f"was killed by signal {-code}" if code < 0 else f"exited with code {code}")

    def kill(self) -> None:
        """Send SIGKILL to the program, and to all that it started."""
        if not self._is_killed:
            self._is_killed = True
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
            marks.kill_marked(self._mark)
            self._pipe.close()
