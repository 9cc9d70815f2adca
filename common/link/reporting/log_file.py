"""A log's file. It is only ever added to, so that no restart loses what an earlier life wrote."""

import contextlib
import json
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO

from common.errors import InputError, cause
from common.files.appending import Turns
from common.files.writing import check_writable, is_stream, open_stream, write_all, writing
from common.link.reporting.log import Line

# Every line starts with these bytes, and none comes near this length.
LINE_START = b'{"time": '
LONGEST_LINE = 1 << 16


def _clocks() -> Line:
    """The system clock may be set while a job runs. The monotonic clock lets a reader undo that."""
    return {"time": round(time.time(), 6), "monotonic": round(time.monotonic(), 6)}


def check_log(name: str) -> None:
    """Refuse a file that is something else, before anything is started."""
    if is_stream(name):
        return
    path = check_writable(name)
    with writing(name), contextlib.suppress(FileNotFoundError), path.open("rb") as file:
        first = file.readline(LONGEST_LINE)
        is_cut = not first.endswith((b"\n", b"}")) and LINE_START.startswith(first[: len(LINE_START)])
        if not is_cut and not (first.startswith(LINE_START) and b'"role": ' in first and b'"version": ' in first):
            raise InputError(f"{name} exists and is not a pmlink log; choose another name")


class LogFile:
    """Each line is one unbuffered append under a lock, so that processes can share a file, in the order of time.

    A full disk costs lines, and not the job. When the file is renamed or removed, as log rotation does, the next line
    goes to a new file of the old name.

    Args:
        name: A file, or a stream such as "-".
        complain: It is told, once, if lines are lost.

    Raises:
        InputError: The file cannot be written, or is not a log.
    """

    def __init__(self, name: str, complain: Callable[[str], None]) -> None:
        self._name, self._complain, self._is_stream = name, complain, is_stream(name)
        self._has_failed = False
        check_log(name)
        with writing(name):
            self._path = Path(name).absolute()  # The working folder may change while the link runs.
            self._open()

    def write(self, line: Line) -> None:
        """Add a line, with the time as its first key."""
        self._follow_rotation()
        with self._turn():
            try:
                write_all(self._file.fileno(), json.dumps(_clocks() | line).encode() + b"\n")
            except OSError as error:
                with contextlib.suppress(OSError):
                    self._drop_cut_line()
                if not self._has_failed:
                    self._has_failed = True
                    self._complain(f"The log will lack lines: cannot write {self._name}: {cause(error)}.")

    def close(self) -> None:
        """Put the lines on the disk, and close the file."""
        with contextlib.suppress(OSError), self._file:
            os.fsync(self._file.fileno())

    def _open(self) -> None:
        self._file: IO[bytes] = open_stream(self._name) if self._is_stream else self._path.open("a+b", buffering=0)
        self._turns = Turns(self._file.fileno())
        with self._turn():
            self._drop_cut_line()

    def _follow_rotation(self) -> None:
        """If the name no longer leads to our file, open it afresh. If that fails, the old file keeps the lines."""
        with contextlib.suppress(OSError):
            if self._is_stream or os.path.samestat(self._path.stat(), os.fstat(self._file.fileno())):
                return
        old = self._file
        with contextlib.suppress(OSError, InputError):
            if not is_stream(self._path):
                check_log(str(self._path))
                self._open()
        if self._file is not old:
            with contextlib.suppress(OSError):
                old.close()

    def _turn(self) -> contextlib.AbstractContextManager[None]:
        return contextlib.nullcontext() if self._is_stream else self._turns.turn()

    def _drop_cut_line(self) -> None:
        """Remove a half-written last line. The next would be glued to it, and pandas would refuse the whole file."""
        if self._is_stream:
            return
        start = self._file.seek(max(self._file.seek(0, os.SEEK_END) - LONGEST_LINE, 0))
        tail = self._file.read()
        if tail and not tail.endswith(b"\n"):
            whole = tail.rfind(b"\n") + 1
            if tail.endswith(b"}") and b'"version": ' in tail[whole:]:  # An editor has dropped the last newline.
                write_all(self._file.fileno(), b"\n")
            else:
                self._file.truncate(start + whole)
