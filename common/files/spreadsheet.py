"""Read a CSV file as people type it or spreadsheets save it.

Encodings, delimiters, title lines, blank rows, letter case and the spelling of numbers are settled here,
once. What is ambiguous is refused, with its line number.
"""

import codecs
import csv
import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, islice
from operator import itemgetter
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from common.errors import InputError, cause
from common.numerals import TYPED, Notation, Value, notation_of, parse_number, parse_whole

MOST_COLUMNS = 16_384  # This is Excel's limit too.

_DELIMITERS = ",;\t| "
_MOST_TITLE_LINES = 50  # The header is looked for among this many lines.
_ENCODING_SAMPLE = 200  # This many bytes show whether every other one is zero, as in UTF-16.
_BRACKETS_APART = re.compile(r"\s+(?=[(\[])")
_MARKED_ENCODINGS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_DIGITS = re.compile(r"[0-9]{1,18}")
_POINTED = re.compile(r"-?[0-9]{1,18}(\.[0-9]{0,30})?(e[+-]?[0-9]{1,2})?")
_UNAMBIGUOUS = re.compile(r"(?!-?[1-9][0-9]{0,2}\.[0-9]{3}$)" + _POINTED.pattern)
_BROKEN_CELL = re.compile(r"#+|#\S+[!?]|#n/?[av]")  # A spreadsheet shows these for a narrow column or an error.


@dataclass(frozen=True)
class Row:
    """One row of a table, whose errors name its line."""

    place: str  # This names the file and the line, for messages.
    cells: dict[str, str]  # The keys are the columns' names.
    notation: Notation  # The rest of the file shows which mark is the decimal one.

    def text(self, column: str) -> str:
        """Return the cell, trimmed and in lower case. It is empty if the row has none."""
        return self.cells.get(column, "")

    def number(self, column: str) -> float:
        """Return the cell as a number, or raise `InputError`."""
        return self._parsed(parse_number, column)

    def whole(self, column: str) -> int:
        """Return the cell as a whole number, or raise `InputError`."""
        return self._parsed(parse_whole, column)

    def error(self, message: str) -> InputError:
        """Make an error that names this row's line."""
        return InputError(f"{self.place}: {message}")

    def _parsed(self, parse: Callable[[str, str, Notation], Value], column: str) -> Value:
        if not self.text(column):
            raise self.error(f"{column} is empty")
        try:
            return parse(column, self.text(column), self.notation)
        except InputError as error:
            raise self.error(str(error)) from None


class Header(NamedTuple):
    """One line of a file, split at one delimiter and taken as the names of the columns."""

    file: str
    first_row: int  # The rows start at this index of the file's lines.
    delimiter: str
    spelt: list[str]  # These are the names as the file has them.
    columns: list[str]  # These are the names as `column_name` gives them.
    is_comment: bool = False

    @property
    def place(self) -> str:
        """The file and the header's line, for messages."""
        return f"{self.file}, line {max(self.first_row, 1)}"

    def indices(self, wanted: Collection[str]) -> dict[str, int]:
        """Return the index of each wanted column that is there.

        Raises:
            InputError: Two columns bear one of the names.
        """
        wanted, counts = set(wanted), Counter(self.columns)
        found = {name: index for index, name in reversed([*enumerate(self.columns)]) if name and name in wanted}
        for name in found:
            if counts[name] > 1 and name.isascii():  # In a code page that was guessed, other names may look alike.
                raise InputError(f"{self.place}: the column {name[:40]!r} appears twice")
        return found

    def with_names_for(self, *indices: int) -> "Header":
        """Return a header in which these columns have a name, even if the file gives them none."""
        named = self._replace(spelt=[*self.spelt], columns=[*self.columns])
        for index in indices:
            if not self.columns[index]:
                named.spelt[index] = named.columns[index] = f"column {index + 1}"
        return named

    def as_first_row(self) -> "Header":
        """Return the header of a file that has none, and whose rows start with this line."""
        blank = [""] * len(self.columns)
        nameless = self._replace(first_row=self.first_row - 1, spelt=blank, columns=blank)
        return nameless.with_names_for(*range(len(blank)))


@dataclass(frozen=True)
class Table:
    """The cells under a header. Read a short table by `rows`, and a long one a column at a time, which is quicker."""

    name: str
    place: str  # This names the file and the header's line, for messages.
    delimiter: str
    lines: list[int]  # Each row has its line number here.
    cells: dict[str, list[str]]  # Each column has its cells here, trimmed and in lower case.

    @property
    def columns(self) -> list[str]:
        """The names of the columns, from left to right."""
        return list(self.cells)

    @cached_property
    def notation(self) -> Notation:
        """The decimal mark that the table's unambiguous numbers use."""
        return notation_of(set().union(*self.cells.values()))

    @cached_property
    def rows(self) -> list[Row]:
        """The rows, from top to bottom."""
        return [
            Row(f"{self.name}, line {line}", dict(zip(self.cells, cells, strict=True)), self.notation)
            for line, *cells in zip(self.lines, *self.cells.values(), strict=True)
        ]

    def only(self, wanted: Sequence[bool]) -> "Table":
        """Return a table of just the rows for which `wanted` is true."""
        cells = {column: [*compress(texts, wanted)] for column, texts in self.cells.items()}
        return replace(self, lines=[*compress(self.lines, wanted)], cells=cells)

    def texts(self, column: str) -> list[str]:
        """Return a column's cells. They are all empty if there is no such column."""
        return self.cells.get(column) or [""] * len(self.lines)

    def numbers(
        self,
        column: str,
        whole: bool = False,
        *,
        missing: Collection[str] = ("",),
        cells: list[str] | None = None,
        notation: Notation | None = None,
        percent: bool = True,
    ) -> list[Any]:
        """Return a column's cells as numbers.

        Args:
            column: The column's name.
            whole: Whether the numbers must be whole.
            missing: The cells that stand for no value. They become None.
            cells: Cells to read in place of the column's own.
            notation: The decimal mark to assume in place of the table's own.
            percent: Whether a cell may end in %.

        Raises:
            InputError: A cell is no number, or is ambiguous.
        """
        cells = cells or self.texts(column)
        values: dict[str, float | None] = dict.fromkeys(missing)
        is_plain = (_DIGITS if whole else _POINTED if notation == TYPED else _UNAMBIGUOUS).fullmatch
        for index, cell in enumerate(cells):
            if cell in values:
                continue
            try:
                if is_plain(cell):  # Most cells are plain, and this way is ten times as quick.
                    values[cell] = int(cell) if whole else float(cell)
                elif whole:
                    values[cell] = parse_whole(column, cell, notation or self.notation)
                else:
                    values[cell] = parse_number(column, cell, notation or self.notation, percent)
            except InputError as error:
                raise self.error(index, str(error)) from None
        return [values[cell] for cell in cells]

    def error(self, index: int, message: str) -> InputError:
        """Make an error that names the line of the row with this index."""
        return InputError(f"{self.name}, line {self.lines[index]}: {message}")


class Sheet:
    """The lines of a CSV file whose header is yet to be found.

    Args:
        content: The file's bytes, in any encoding that a spreadsheet writes.
        name: The file's name, for messages.

    Raises:
        InputError: The file is a workbook, or a line has more than `MOST_COLUMNS` cells.
    """

    def __init__(self, content: bytes, name: str) -> None:
        self.name = name
        self._lines = _decode(content, name).replace("\r\n", "\n").replace("\r", "\n").split("\n")
        for number, line in enumerate(self._lines, 1):
            if len(line) >= MOST_COLUMNS and _is_too_wide(line):
                raise InputError(f"{name}, line {number}: this is over the limit of {MOST_COLUMNS:,} columns")

    @classmethod
    def read(cls, path: str | PathLike[str], most_bytes: int) -> "Sheet":
        """Read a file. Raises `InputError` if that fails, or if the file is longer than `most_bytes`."""
        try:
            with Path(path).open("rb") as file:
                content = b"" if (size := os.fstat(file.fileno()).st_size) > most_bytes else file.read(most_bytes + 1)
        except OSError as error:
            raise InputError(f"cannot read {path}: {cause(error)}") from None
        if max(size, len(content)) > most_bytes:
            raise InputError(f"{path} is over the limit of {most_bytes >> 20} MiB")
        return cls(content, str(path))

    def headers(self) -> Iterator[Header]:
        """Yield each way to read one of the opening lines as a header. Those in comments, as NumPy's are, come last."""
        opening = list(enumerate(self._lines[:_MOST_TITLE_LINES], 1))
        plain = [(number, line, False) for number, line in opening]
        commented = [(number, line.lstrip("#% "), True) for number, line in opening if line.startswith(("#", "%"))]
        for number, line, is_comment in plain + commented:
            for delimiter in _DELIMITERS:
                # Between spaces, a unit in brackets belongs to the name before it.
                joined = _BRACKETS_APART.sub("", line) if delimiter == " " else line
                spelt = self._cells(joined, delimiter)
                if delimiter != " " or spelt[:1] not in (["#"], ["%"]):
                    yield Header(self.name, number, delimiter, spelt, [*map(column_name, spelt)], is_comment)

    def header_with(self, *required: Collection[str]) -> Header | None:
        """Return the first header that has, for each required column, one of its names."""
        for header in self.headers():
            # A sentence in a title may well hold the names, between spaces.
            if all(set(names) & set(header.columns) for names in required) and (
                header.delimiter != " " or any(header.columns[0] in names for names in required)
            ):
                return header
        return None

    def rows_under(self, header: Header) -> Iterator[list[str]]:
        """Yield the cells of the first few lines under a header, but for blank lines and comments."""
        for line in islice(self._lines, header.first_row, header.first_row + _MOST_TITLE_LINES):
            if any(cells := self._cells(line, header.delimiter)) and not _is_comment(cells):
                yield cells

    def table(self, header: Header, kept: Mapping[str, int], most_rows: int | None = None) -> Table:
        """Read the rows under a header.

        Args:
            header: One of this sheet's headers.
            kept: The columns to keep, each with its index.
            most_rows: The most rows that the file may have.

        Raises:
            InputError: A row is malformed, or there are too many.
        """
        name, columns, delimiter = self.name, header.columns, header.delimiter
        in_order = sorted(kept, key=kept.__getitem__)
        found: list[int] = []
        flat: list[str] = []
        # The extra index makes `itemgetter` return a tuple even for one column.
        pick, width, is_named = itemgetter(*sorted(kept.values()), 0), len(columns), all(columns)
        needed = max(kept.values()) + 1
        for line, cells in _records(self._lines, header.first_row, delimiter, name, strict=True):
            if not (len(cells) == width and is_named and cells[0][:1].isdecimal() and cells[0] != columns[0]):
                cells = [cell.strip() for cell in cells]
                if not any(cells) or _is_comment(cells):
                    continue
                if not cells[0].isdecimal() and [*map(column_name, cells)] == columns:
                    continue  # A logger that appends to its file repeats the header.
                if not columns[0] and cells[0].isdecimal():
                    cells[0] = ""  # This is the row's number, as pandas and R write it.
                if any(cells[width:]) or any(cell and not column for cell, column in zip(cells, columns, strict=False)):
                    hint = "; write decimals with a point, or quote them" if delimiter == "," else ""
                    raise InputError(f"{name}, line {line}: there is a value under no column's name{hint}")
                cells += [""] * (needed - len(cells))
            if len(found) == most_rows:
                raise InputError(f"{name} is over the limit of {most_rows:,} rows")
            found.append(line)
            flat += pick(cells)
        by_column = {
            column: [cell.strip().lower() for cell in flat[index :: len(kept) + 1]]
            for index, column in enumerate(in_order)
        }
        return Table(name, header.place, delimiter, found, by_column)

    def _cells(self, line: str, delimiter: str) -> list[str]:
        """Split one line that may be a title, in which a stray quote does no harm."""
        _, cells = next(_records([line], 0, delimiter, self.name, strict=False), (0, []))
        return [cell.strip() for cell in cells]


def parse_table(content: bytes, name: str, required: Sequence[str]) -> Table:
    """Return the rows under the first line that names all the required columns.

    Raises:
        InputError: There is no such line, or a row is malformed.
    """
    sheet = Sheet(content, name)
    if (header := sheet.header_with(*([column] for column in required))) is None:
        raise InputError(f"{name}, line 1: found no header line with the columns {', '.join(required)}")
    return sheet.table(header, header.indices(header.columns))


def column_name(cell: str) -> str:
    """Return a header's cell in lower case, with an underscore for its spaces and hyphens."""
    return re.sub(r"[\s-]+", "_", cell.strip().lower())


def encoding_of(content: bytes) -> str:
    """Tell a text's encoding by its byte-order mark, or by the zeros of UTF-16. Anything else is tried as UTF-8."""
    encoding = next((encoding for mark, encoding in _MARKED_ENCODINGS if content.startswith(mark)), "utf-8")
    sample = content[:_ENCODING_SAMPLE]
    if encoding == "utf-8" and sample.count(0) > len(sample) // 4:
        encoding = "utf-16-be" if sample[::2].count(0) > sample[1::2].count(0) else "utf-16-le"
    return encoding


def _decode(content: bytes, name: str) -> str:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{name} is a workbook; save it as CSV")
    encoding = encoding_of(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        # Names and numbers are ASCII in every code page, so a wrong guess cannot change a value.
        text = content.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    return text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a\0")


def _is_too_wide(line: str) -> bool:
    """Count a line's cells without making them, which for millions would take gigabytes."""
    most = max(line.count(delimiter) + 1 for delimiter in _DELIMITERS.strip(" "))
    return most > MOST_COLUMNS or len(line.split(maxsplit=MOST_COLUMNS)) > MOST_COLUMNS


def _records(
    lines: list[str], start: int, delimiter: str, name: str, *, strict: bool
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line number and cells. Unless `strict`, one stray quote can swallow the rest of the lines."""
    body = [line.strip() for line in lines[start:]] if delimiter == " " else lines[start:]
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=strict)
    try:
        for cells in reader:
            yield start + reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{name}, line {start + reader.line_num}: {error}") from None


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not (_BROKEN_CELL.fullmatch(cells[0].lower()) and any(cells[1:]))
