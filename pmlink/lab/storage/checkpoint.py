"""The results file of a running sweep. It is replaced whole, so it never holds a trial twice."""

import codecs
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

from filelock import FileLock, Timeout

from common.errors import InputError
from common.spreadsheet import parse_table
from pmlink.lab import resume
from pmlink.lab.point import Point
from pmlink.lab.results import Result, result_of
from pmlink.lab.storage import layout
from pmlink.lab.storage.files import checked_target, replace_content
from pmlink.lab.storage.reading import point_in
from pmlink.lab.tally import Tally

_SECONDS_BETWEEN_SAVES = 0.5
_MOST_TIME_SAVING = 0.05
_NOT_CSV = (".png", ".svg", ".pdf", ".json", ".xlsx", ".xls", ".ods")  # names that promise something else


class Checkpoint:
    """The tallies of one seed. The file's other rows are kept as they are."""

    def __init__(self, path: Path | None, seed: int) -> None:
        self._path, self._seed = path, seed
        self._lines: list[str] = []
        self._line_of: dict[Point, int] = {}
        self._tallies: dict[Point, Tally] = {}
        self._unsaved: dict[Point, None] = {}  # a set that keeps its order
        self._next_save = 0.0

    def take_up(self, point: Point) -> Tally:
        """What is known of a point. A new one is given its row now, so that rows follow the sweep's order."""
        if point not in self._line_of:
            self._line_of[point] = len(self._lines)
            self._lines.append("")
        return self._tallies.get(point, Tally())

    def record(self, point: Point, tally: Tally) -> None:
        self._tallies[point], self._unsaved[point] = tally, None

    def save_if_due(self) -> None:
        if (started := time.monotonic()) >= self._next_save and self._unsaved:
            self.save()
            pause = max(_SECONDS_BETWEEN_SAVES, (time.monotonic() - started) / _MOST_TIME_SAVING)
            self._next_save = started + pause

    def save(self) -> None:
        if self._path is None or not self._unsaved:
            return
        for point in self._unsaved:
            result = result_of(point, self._seed, self._tallies[point])
            self._lines[self._line_of[point]] = layout.line_of(result)
        replace_content(self._path, "\n".join([layout.HEADER, *filter(None, self._lines), ""]).encode())
        self._unsaved.clear()

    def load(self, content: bytes, name: str) -> None:
        """Take up an earlier run. Anything that a save would lose is a reason to refuse."""
        cure = "it is left as it is, so choose another output file"
        content = layout.without_unfinished_row(content.removeprefix(codecs.BOM_UTF8))
        lines = [line.decode(errors="replace") for line in content.splitlines() if line.strip()]
        if not lines:
            return
        if lines[0] != layout.HEADER or not content.isascii():
            raise InputError(f"{name} is not a results file as this pmlink writes it; {cure}")
        rows = parse_table(content, name, Result._fields).rows
        if len(rows) != len(lines) - 1:
            raise InputError(f"{name} has lines that are not results; {cure}")
        self._lines = lines[1:]
        for at, row in enumerate(rows):
            point = point_in(row)
            if (found := resume.parse_cell(point, row.text("resume"))) is None:
                raise row.error("this row was changed or damaged; delete it, or choose another output file")
            seed, tally = found
            if seed == self._seed and tally.trials > self._tallies.get(point, Tally()).trials:
                microseconds = max(round(min(row.number("seconds"), 1e15) * 1e6), 1)
                self._tallies[point], self._line_of[point] = tally._replace(microseconds=microseconds), at


@contextmanager
def open_checkpoint(name: str | PathLike[str] | None, seed: int) -> Iterator[Checkpoint]:
    """With no name, nothing is written."""
    if name is None:
        yield Checkpoint(None, seed)
        return
    path = checked_target(name)
    if Path(name).suffix.lower() in _NOT_CSV:
        raise InputError(f"results are written as CSV, so name the file .csv, not {name}; plot draws a figure from it")
    lock = FileLock(path.with_name(f".{path.name}.lock"))
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"another sweep is writing {name}; wait for it, or choose another file") from None
    try:
        checkpoint = Checkpoint(path, seed)
        if path.exists():
            checkpoint.load(layout.content_of(path), str(name))
        try:
            yield checkpoint
        finally:
            checkpoint.save()
    finally:
        with suppress(OSError):
            Path(lock.lock_file).unlink()  # while it is held, so that it is never another sweep's
        lock.release()
