"""A log's lines, as far as a plot needs them."""

import codecs
import contextlib
import io
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from common.errors import InputError, cause
from common.files.compressed import open_uncompressed
from common.files.writing import PathName
from common.link.reporting.log import FORMAT_VERSION
from common.link.reporting.log_file import LONGEST_LINE
from common.link.reporting.record import fits
from common.link.reporting.status import LinkStatus

_LATEST_TIME = 1e11  # seconds since 1970; a later one is in other units
_SUFFIXES = (".jsonl", ".ndjson", ".log")


class Line(NamedTuple):
    time: float
    role: str
    event: str
    job: str | None = None
    pid: float | None = None
    mode: str | None = None
    active: float | None = None
    p: float | None = None
    capacity: float | None = None
    design_p: float | None = None
    rate: float | None = None
    recent_rate: float | None = None
    recent_error_rate: float | None = None
    bytes: float | None = None
    frames: float | None = None
    slips: float | None = None
    model: str | None = None
    state: str | None = None
    monotonic: float | None = None  # This clock never steps, but only lines of one process can be compared by it.
    capacity_of: str | None = None


_TEXTS = ("job", "mode", "model", "state", "capacity_of")


def is_log(name: PathName) -> bool:
    """Tell a log by its first character. A pipe is told by its name, since looking into it would use it up."""
    if Path(name).is_file():
        with contextlib.suppress(OSError), _open(name) as file:
            if start := file.read(200).lstrip():
                return start.startswith("{")
    return os.fspath(name).lower().endswith(_SUFFIXES)


def read_log(name: PathName) -> Iterator[Line]:
    """Yield a log's lines up to its end, or up to the cut that a kill has left in the last line."""
    has_lines = False
    try:
        with _open(name) as file:
            for number, text in enumerate(iter(lambda: file.readline(LONGEST_LINE), ""), 1):
                if not text.strip(" \t\n\0\x1a"):
                    continue
                try:
                    keys = json.loads(text)
                except (ValueError, RecursionError):
                    if not text.endswith("\n") and len(text) < LONGEST_LINE:
                        break
                    keys = None
                has_lines = True
                yield _line(keys, f"{name}, line {number}")
    except OSError as error:
        raise InputError(f"cannot read {name}: {cause(error)}") from None
    if not has_lines:
        raise InputError(f"{name} holds no line of a pmlink log")


@contextlib.contextmanager
def _open(name: PathName) -> Iterator[IO[str]]:
    with open_uncompressed(name) as file:
        is_wide = file.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)  # PowerShell's > saves it so.
        with io.TextIOWrapper(file, "utf-16" if is_wide else "utf-8-sig", errors="replace") as text:
            yield text


def _line(keys: object, place: str) -> Line:
    if not isinstance(keys, dict) or not all(isinstance(keys.get(name), str) for name in ("role", "event")):
        raise InputError(f"{place}: this is not a line of a pmlink log, which has time, role and event")
    if keys["role"] not in LinkStatus._fields:
        raise InputError(f"{place}: role must be one of {', '.join(LinkStatus._fields)}")
    if (version := keys.get("version")) != FORMAT_VERSION:
        told = f"is of version {version:g}; update pmlink to read it" if fits(version, float) else "tells no version"
        raise InputError(f"{place}: the log {told}")
    if not fits(keys.get("time"), float) or not 0 <= keys["time"] < _LATEST_TIME:
        raise InputError(f"{place}: time must be in seconds since 1970")
    for name in Line._field_defaults:
        value = keys.get(name)
        is_right = isinstance(value, str) if name in _TEXTS else isinstance(value, bool) or fits(value, float)
        if value is not None and not is_right:
            raise InputError(f"{place}: {name} must be {'text' if name in _TEXTS else 'a number'}")
    return Line(*map(keys.get, Line._fields))  # type: ignore[arg-type]
