"""The layout of a results file as pmlink writes it: a header, and one row for each point and seed."""

import re
from os import PathLike
from pathlib import Path

from common.errors import InputError, cause
from common.files.compressed import open_uncompressed
from pmlink.lab import resume
from pmlink.lab.results import Result

COLUMNS = (*(name for name in Result._fields if name != "resume"), "resume")  # A cut shows in the last column.
HEADER = ",".join(COLUMNS)
_HEADER_1 = ",".join(Result._fields[: Result._fields.index("resume") + 1])
_HEADER_2 = ",".join((*COLUMNS[: COLUMNS.index("decisions")], "resume"))
HEADERS = (HEADER, _HEADER_2, _HEADER_1)  # A sweep goes on from a file that has any of these.

MOST_BYTES = 256 << 20


def line_of(result: Result) -> str:
    """Return a result's line. No cell needs quoting, since all are numbers or our own names."""
    return ",".join("" if (cell := getattr(result, name)) is None else str(cell) for name in COLUMNS)


def content_of(path: str | PathLike[str], *, uncompress: bool = False) -> bytes:
    """Return a results file's bytes. A file that is to be saved again must not be uncompressed."""
    try:
        with open_uncompressed(path) if uncompress else Path(path).open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {cause(error)}") from None
    if len(content) > MOST_BYTES:
        raise InputError(f"{path} is over the limit of {MOST_BYTES >> 20} MiB for a results file")
    return content


def without_unfinished_row(content: bytes) -> bytes:
    """Drop a last line, the header included, that is the start of one of ours."""
    headers = tuple(header.encode() for header in HEADERS)
    if any(header.startswith(content) for header in headers):
        return b""
    rest, newline, last = content.rpartition(b"\n")
    finished = resume.CELL.search(last.decode(errors="replace"))
    if content.startswith(headers) and re.fullmatch(rb"\d[\w.,+@-]*(,[a-z-]+ [\w.,+@= -]*)?\0*", last) and not finished:
        return rest + newline
    return content
