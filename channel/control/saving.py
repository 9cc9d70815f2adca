"""Write the noise as a schedule, with a file beside it for each of its patterns."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from channel.files.rows import COLUMNS_BY_VERSION, FIRST_COLUMNS, recordings_in, row_from
from channel.files.schedule import is_plain_schedule, pattern_file_name
from channel.noise.timeline import Change
from common.errors import InputError
from common.files.writing import PathName, check_writable, is_stream, write_file, writing

if TYPE_CHECKING:
    from channel.noise.recording import Recording

_FIRST_HEADER = ",".join((*FIRST_COLUMNS, "version"))


def write_schedule(path: PathName, changes: Sequence[Change]) -> None:
    """Write changes as a schedule, whole or not at all, so that a kill leaves the last complete one.

    Raises:
        InputError: The file cannot be written, or it exists and is not a schedule.
    """
    recordings = recordings_in(changes).values()
    with writing(path):
        if not is_stream(path):
            target = _replaceable(path)
            for recording in recordings:
                _write_pattern(target.with_name(pattern_file_name(recording.digest)), recording)
        elif recordings:
            raise _no_place_for_patterns(path)
        write_file(path, _text(changes).encode())


def check_place_for_pattern(path: PathName) -> None:
    """Check, without writing anything, that a schedule with a pattern can be saved later.

    Raises:
        InputError: `write_schedule` would refuse this file.
    """
    with writing(path):
        if is_stream(path):
            raise _no_place_for_patterns(path)
        _replaceable(path)


def _replaceable(path: PathName) -> Path:
    target = check_writable(path)
    if target.exists() and target.stat().st_size and not _is_saved_schedule(target):
        raise InputError(f"{path} exists and is not a schedule that may be replaced; choose another name")
    return target


def _no_place_for_patterns(path: PathName) -> InputError:
    return InputError(f"cannot write {path}: a pattern is kept beside its schedule, so name a regular file")


def _text(changes: Sequence[Change]) -> str:
    """Return the schedule's text, in the oldest version of the format that can hold these changes."""
    rows = [row_from(change) for change in changes]
    first = len(FIRST_COLUMNS)
    longest = max(map(len, rows), default=0)
    version = min(version for version, columns in COLUMNS_BY_VERSION.items() if len(columns) >= longest)
    later = COLUMNS_BY_VERSION[version][first:]
    lines = [",".join((_FIRST_HEADER, *later))]
    for row in rows:
        cells = ["" if cell is None else pattern_file_name(cell) if type(cell) is str else str(cell) for cell in row]
        cells += [""] * (first + len(later) - len(cells))
        cells.insert(first, str(version))
        lines.append(",".join(cells))
    return "\n".join(lines) + "\n"


def _is_saved_schedule(path: Path) -> bool:
    """Say whether a file may be replaced. A log may not, because a measurement cannot be made again."""
    with path.open("rb") as file:
        if file.read(len(_FIRST_HEADER)) == _FIRST_HEADER.encode():
            return True
    return is_plain_schedule(path)


def _write_pattern(path: Path, recording: "Recording") -> None:
    """Write a pattern, unless its file already holds it. The schedule is saved at every change, and this is long."""
    with contextlib.suppress(FileNotFoundError):
        if path.stat().st_size == recording.stored_size:
            with path.open("rb") as file:
                if all(file.read(len(piece)) == piece for piece in recording.stored_pieces()):
                    return
    write_file(path, recording.stored_pieces())
