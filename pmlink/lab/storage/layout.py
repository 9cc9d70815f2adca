"""The results file as pmlink writes it: a header, and one row for each point and seed."""

import re
from os import PathLike
from pathlib import Path

from common.errors import InputError, cause
from pmlink.lab import resume
from pmlink.lab.results import Result

HEADER = ",".join(Result._fields)

MOST_BYTES = 64 << 20


def line_of(result: Result) -> str:
    """No cell needs quoting: they are numbers and our own names."""
    return ",".join(map(str, result))


def content_of(path: str | PathLike[str]) -> bytes:
    try:
        with Path(path).open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {cause(error)}") from None
    if len(content) > MOST_BYTES:
        raise InputError(f"{path} is over the limit of {MOST_BYTES >> 20} MiB for a results file")
    return content


def without_unfinished_row(content: bytes) -> bytes:
    """Drop a last line, the header included, that is the start of one of ours."""
    header = HEADER.encode()
    if header.startswith(content):
        return b""
    rest, newline, last = content.rpartition(b"\n")
    finished = resume.CELL.search(last.decode(errors="replace"))
    if content.startswith(header) and re.fullmatch(rb"\d[\w.,+-]*\0*", last) and not finished:
        return rest + newline
    return content
