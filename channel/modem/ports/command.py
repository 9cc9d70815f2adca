"""A modem that is a shell command, with symbols on its standard input and output.

The pipes never block, and the output is read while the input is still being written, so no round can deadlock them.

The command runs in a process group of its own, together with a guard. The guard is a shell that waits for the end of
a pipe from us, and then ends the whole group. The system closes that pipe however we die, so not even SIGKILL leaves
the command, or any part of its pipeline, behind.
"""

import array
import asyncio
import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from typing import IO

from channel.modem_settings import OutputFormat
from common.errors import InputError, LinkError, cause

_GUARD = "trap '' TERM HUP INT; read line; kill -s TERM 0; sleep 1; kill -s KILL 0"
_SECONDS_TO_END = 0.3  # The command has this long to end by itself. The channel has only a second for all its clean-up.
_PIPE_BYTES = 1 << 18  # A whole round fits, which saves most of the switches between the processes.
_LAST_BYTES, _LAST_LINES = 1000, 3  # This much of the command's standard error goes into a message.


class CommandPort:
    """A `Port` that starts a command in the shell.

    Raises:
        InputError: The shell cannot be started, or this system has no process groups.
    """

    name = "a command"

    def __init__(self, command: str, output_format: OutputFormat, wake: Callable[[], None]) -> None:
        if sys.platform == "win32":
            raise InputError("a modem's command needs a POSIX system; give two addresses, or a function")
        self.output_format, self.has_news = output_format, False
        self.returns_only_bits = False
        self._wake, self._loop = wake, asyncio.get_running_loop()
        self._unwritten = memoryview(b"")
        self._buffer = memoryview(bytearray(_PIPE_BYTES))  # `os.read` would allocate this much for every small round.
        self._last_words = b""
        self._is_input_closed = self._is_output_closed = self._is_listening = False
        pipe, nothing = subprocess.PIPE, subprocess.DEVNULL
        try:
            with contextlib.ExitStack() as resources:
                self._guard = resources.enter_context(
                    subprocess.Popen(_GUARD, shell=True, stdin=pipe, stdout=nothing, stderr=nothing, process_group=0)
                )
                self._process = resources.enter_context(
                    subprocess.Popen(
                        command, shell=True, stdin=pipe, stdout=pipe, stderr=pipe, process_group=self._guard.pid
                    )
                )
                self._resources = resources.pop_all()
        except OSError as error:
            raise InputError(f"cannot start the modem's command: {cause(error)}") from None
        streams = (self._process.stdin, self._process.stdout, self._process.stderr)
        self._input, self._output, self._errors = map(_prepared, streams)
        self._loop.add_reader(self._errors, self._read_errors)
        self._listen(True)

    def can_write(self) -> bool:
        return not self._unwritten and not self._is_input_closed

    def has_taken_all(self) -> bool:
        import fcntl
        import termios

        unread = array.array("i", [0])
        with contextlib.suppress(OSError):  # Not every system tells this at a pipe's writing end.
            fcntl.ioctl(self._input, termios.FIONREAD, unread)
        return self.can_write() and not unread[0]

    def write(self, data: bytes) -> None:
        self._unwritten = memoryview(data)
        self._write_some()
        if self._unwritten:
            self._loop.add_writer(self._input, self._on_room)

    def read(self) -> bytes:
        self.has_news = False
        try:
            data = bytes(self._buffer[: os.readv(self._output, [self._buffer])])
            self._is_output_closed = not data  # The command may well live on, so `check` decides whether it has died.
        except BlockingIOError:
            data = b""
        self._listen(not self._is_output_closed)
        return data

    def cause_of_silence(self) -> str:
        if self._is_output_closed:
            advice = "Its command has closed its standard output, where the symbols must go."
        elif not self.has_taken_all():
            advice = "Its command does not read its standard input, where the symbols are."
        else:
            advice = "Does its command write the symbols to its standard output, without waiting for the input to end?"
        return f"{advice} It last said: {words}" if (words := self._words()) else advice

    def check(self) -> None:
        if (code := self._process.poll()) is not None:
            self._read_errors()
            how = f"was killed by signal {-code}" if code < 0 else f"ended with exit code {code}"
            raise LinkError(f"the modem's command {how}" + (f": {words}" if (words := self._words()) else ""))

    def close(self) -> None:
        self._listen(False)
        self._loop.remove_reader(self._errors)
        self._loop.remove_writer(self._input)
        with self._resources:
            # The guard has not been waited for, so its number cannot have gone to another group.
            with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                os.killpg(self._guard.pid, signal.SIGTERM)
                self._process.wait(_SECONDS_TO_END)
            with contextlib.suppress(OSError):
                os.killpg(self._guard.pid, signal.SIGKILL)
            self._process.kill()  # It may have left the group.

    def _listen(self, is_wanted: bool) -> None:
        if is_wanted and not self._is_listening:
            self._loop.add_reader(self._output, self._on_output)
        elif self._is_listening and not is_wanted:
            self._loop.remove_reader(self._output)
        self._is_listening = is_wanted

    def _on_output(self) -> None:
        self.has_news = True
        self._wake()
        if self.has_news:  # Nobody wants the output now, and the loop would call us without end until somebody does.
            self._listen(False)

    def _on_room(self) -> None:
        self._write_some()
        if not self._unwritten:
            self._loop.remove_writer(self._input)
            self.has_news = True
            self._wake()

    def _write_some(self) -> None:
        try:
            self._unwritten = self._unwritten[os.write(self._input, self._unwritten) :]
        except BlockingIOError:
            pass
        except BrokenPipeError:
            self._unwritten, self._is_input_closed = memoryview(b""), True

    def _read_errors(self) -> None:
        with contextlib.suppress(BlockingIOError):
            if data := os.read(self._errors, _PIPE_BYTES):
                self._last_words = (self._last_words + data)[-_LAST_BYTES:]
            else:
                self._loop.remove_reader(self._errors)

    def _words(self) -> str:
        """Return the last lines of the command's standard error as one, with nothing that a terminal would obey."""
        lines = filter(None, map(str.strip, self._last_words.decode(errors="replace").splitlines()))
        return "".join(each if each.isprintable() else " " for each in " / ".join([*lines][-_LAST_LINES:]))


def _prepared(pipe: IO[bytes] | None) -> int:
    """Make a pipe non-blocking, and larger where the system allows it. Return its descriptor."""
    import fcntl

    assert pipe is not None
    os.set_blocking(pipe.fileno(), False)
    with contextlib.suppress(OSError, AttributeError):
        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    return pipe.fileno()
