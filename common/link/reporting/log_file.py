"""A log's file. It is only ever added to, so that no restart loses what an earlier life wrote."""

import contextlib
import json
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO

from common.errors import InputError, cause
from common.files.appending import taking_turns
from common.files.writing import check_writable, is_stream, open_stream, write_all, writing
from common.link.reporting.log import Line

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

    A full disk costs lines, and not the job. `complain` hears of it once.
    """

    def __init__(self, name: str, complain: Callable[[str], None]) -> None:
        self._name, self._complain, self._is_stream = name, complain, is_stream(name)
        self._has_failed = False
        check_log(name)
        with writing(name):
            self._file: IO[bytes] = open_stream(name) if self._is_stream else Path(name).open("a+b", buffering=0)  # noqa: SIM115
            with self._turn():
                self._drop_cut_line()

    def write(self, line: Line) -> None:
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
        with contextlib.suppress(OSError), self._file:
            os.fsync(self._file.fileno())

    def _turn(self) -> contextlib.AbstractContextManager[None]:
        return contextlib.nullcontext() if self._is_stream else taking_turns(self._file.fileno())

    def _drop_cut_line(self) -> None:
        """Or the next line would be glued to it, and pandas would refuse the whole file."""
        if self._is_stream:
            return
        start = self._file.seek(max(self._file.seek(0, os.SEEK_END) - LONGEST_LINE, 0))
        tail = self._file.read()
        if tail and not tail.endswith(b"\n"):
            whole = tail.rfind(b"\n") + 1
            if tail.endswith(b"}") and b'"version": ' in tail[whole:]:  # an editor has dropped the last line's end
                write_all(self._file.fileno(), b"\n")
            else:
                self._file.truncate(start + whole)
