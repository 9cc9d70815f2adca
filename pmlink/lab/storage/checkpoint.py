"""Keep the results file of a running sweep. It is replaced whole, so it never holds a trial twice."""

import codecs
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from common.errors import InputError, PmlinkError
from common.files.spreadsheet import parse_table
from common.files.writing import PathName, check_writable, locked, side_file, write_file, writing
from common.terminal.text import say
from pmlink.lab import resume
from pmlink.lab.point import Point
from pmlink.lab.results import result_of
from pmlink.lab.storage import layout
from pmlink.lab.storage.reading import point_in
from pmlink.lab.tally import Tally

_SECONDS_BETWEEN_SAVES = 0.5
_MOST_TIME_SAVING = 0.05
_NEWER = ".newer"
_NOT_CSV = (".png", ".svg", ".pdf", ".json", ".xlsx", ".xls", ".ods")  # These promise something else.


class Checkpoint:
    """A checkpoint keeps the tallies of one seed up to date in a results file, and its other rows as they are."""

    def __init__(self, path: Path | None, seed: int) -> None:
        self._path, self._seed = path, seed
        self._lines: list[str] = []
        self._line_of: dict[tuple[Point, int], int] = {}  # The key is a point and a seed.
        self._tallies: dict[tuple[Point, int], Tally] = {}
        self._unsaved: dict[Point, None] = {}  # This is a set that keeps its order.
        self._next_save = 0.0
        self.behind = False  # If so, another program holds the file, and the newest rows are in a side file.

    def take_up(self, point: Point) -> Tally:
        """Return what is known of a point. A new one gets its row now, so that rows follow the sweep's order."""
        self._place((point, self._seed))
        return self._tallies.get((point, self._seed), Tally())

    def record(self, point: Point, tally: Tally) -> None:
        self._tallies[point, self._seed], self._unsaved[point] = tally, None

    def save_if_due(self) -> None:
        if (started := time.monotonic()) >= self._next_save and self._unsaved:
            self.save()
            pause = max(_SECONDS_BETWEEN_SAVES, (time.monotonic() - started) / _MOST_TIME_SAVING)
            self._next_save = started + pause

    def save(self) -> None:
        if self._path is None or not (self._unsaved or self.behind):
            return
        for point in self._unsaved:
            result = result_of(point, self._seed, self._tallies[point, self._seed])
            self._lines[self._line_of[point, self._seed]] = layout.line_of(result)
        content = "\n".join([layout.HEADER, *filter(None, self._lines), ""]).encode()
        try:
            write_file(self._path, content)
        except PermissionError:  # Windows says this of a file that is open in Excel
            write_file(side_file(self._path, _NEWER), content)
            if not self.behind:
                say(f"{self._path.name} is held by another program. The sweep goes on, and saves once it is closed.")
            self.behind = True
        else:
            side_file(self._path, _NEWER).unlink(missing_ok=True)
            self.behind = False
        self._unsaved.clear()

    def load(self, path: Path, name: str) -> None:
        """Take up an earlier run. Anything that a save would lose is a reason to refuse."""
        for point, seed, tally, line in _rows_in(layout.content_of(path), name):
            self._lines.append(line)
            if tally.trials > self._tallies.get((point, seed), Tally()).trials:
                self._tallies[point, seed], self._line_of[point, seed] = tally, len(self._lines) - 1
        if (newer := side_file(path, _NEWER)).exists():
            for point, seed, tally, line in _rows_in(layout.content_of(newer), str(newer)):
                if tally.trials > self._tallies.get((point, seed), Tally()).trials:
                    self._tallies[point, seed], self._lines[self._place((point, seed))] = tally, line
            self.behind = True

    def _place(self, row: tuple[Point, int]) -> int:
        if row not in self._line_of:
            self._line_of[row] = len(self._lines)
            self._lines.append("")
        return self._line_of[row]


def _rows_in(content: bytes, name: str) -> Iterator[tuple[Point, int, Tally, str]]:
    cure = "it is left as it is, so choose another output file"
    content = layout.without_unfinished_row(content.removeprefix(codecs.BOM_UTF8))
    lines = [line.decode(errors="replace") for line in content.splitlines() if line.strip()]
    if not lines:
        return
    if lines[0] not in layout.HEADERS or not content.isascii():
        raise InputError(f"{name} is not a results file as this pmlink writes it; {cure}")
    rows = parse_table(content, name, lines[0].split(",")).rows
    if len(rows) != len(lines) - 1:
        raise InputError(f"{name} has lines that are not results; {cure}")
    for row, line in zip(rows, lines[1:], strict=True):
        point = point_in(row)
        if (found := resume.parse_cell(point, row.text("resume"))) is None:
            raise row.error("this row was changed or damaged; delete it, or choose another output file")
        seed, tally = found
        tally = tally._replace(microseconds=max(round(min(row.number("seconds"), 1e15) * 1e6), 1))
        yield point, seed, tally, line if lines[0] == layout.HEADER else layout.line_of(result_of(point, seed, tally))


@contextmanager
def open_checkpoint(name: PathName | None, seed: int) -> Iterator[Checkpoint]:
    """Lock a results file, take up what it holds, and save it at the end. With no name, nothing is written."""
    if name is None:
        yield Checkpoint(None, seed)
        return
    path = check_writable(name)
    if Path(name).suffix.lower() in _NOT_CSV:
        raise InputError(f"results are written as CSV, so name the file .csv, not {name}; plot draws a figure from it")
    with ExitStack() as held:
        with writing(name):
            held.enter_context(locked(path, f"another sweep is writing {name}; wait for it, or choose another file"))
        checkpoint = Checkpoint(path, seed)
        if path.exists():
            checkpoint.load(path, str(name))
        try:
            yield checkpoint
        finally:
            checkpoint.save()
    if checkpoint.behind:
        raise PmlinkError(
            f"{name} is held by another program, such as Excel, and lacks the newest trials. "
            "They are kept: close it, and run the same command to put them in"
        )
