"""Read a CSV file as people type it or spreadsheets save it.

Encodings, delimiters, title lines, blank rows, letter case and the spelling of numbers are settled here,
once. What is ambiguous is refused, with its line number.
"""

import codecs
import csv
import io
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from common.errors import InputError, cause
from common.numerals import Notation, Value, notation_of, parse_number, parse_whole

_DELIMITERS = ",;\t| "
_MOST_TITLE_LINES = 50
_MARKED_ENCODINGS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_BROKEN_CELL = re.compile(r"#+|#\S+[!?]|#n/?[av]")  # too narrow a column, #REF!, #N/A


@dataclass(frozen=True)
class Row:
    place: str  # the file and the line, for messages
    cells: dict[str, str]  # by lower-case column name
    notation: Notation  # as the rest of the file shows it

    def text(self, column: str) -> str:
        """The cell, trimmed and in lower case; empty if there is none."""
        return self.cells.get(column, "")

    def number(self, column: str) -> float:
        return self._parsed(parse_number, column)

    def whole(self, column: str) -> int:
        return self._parsed(parse_whole, column)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def _parsed(self, parse: Callable[[str, str, Notation], Value], column: str) -> Value:
        if not self.text(column):
            raise self.error(f"{column} is empty")
        try:
            return parse(column, self.text(column), self.notation)
        except InputError as error:
            raise self.error(str(error)) from None

    @property
    def decimal_mark(self) -> str | None:
        return self.notation.decimal


@dataclass(frozen=True)
class Table:
    place: str  # the file and the header's line
    columns: list[str]
    rows: list[Row]
    delimiter: str


def read_table(path: str | PathLike[str], required: Collection[str], most_bytes: int) -> Table:
    """The rows under the first line that names all the `required` columns."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {cause(error)}") from None
    if len(content) > most_bytes:
        raise InputError(f"{path} is over the limit of {most_bytes >> 20} MiB")
    return parse_table(content, str(path), required)


def parse_table(content: bytes, name: str, required: Collection[str]) -> Table:
    lines = io.StringIO(_decode(content, name), newline=None).readlines()
    start, delimiter, columns = _find_header(lines, name, required)
    place = f"{name}, line {start + 1}"
    for column in columns:
        if column and columns.count(column) > 1:
            raise InputError(f"{place}: the column {column[:40]!r} appears twice")
    found = []
    for line, cells in _records(lines, start + 1, delimiter, name):
        if not any(cells) or _is_comment(cells) or [_name(cell) for cell in cells] == columns:
            continue
        if not columns[0] and cells[0].isdecimal():
            cells[0] = ""  # the row's number, as pandas and R write it
        if any(cell and (i >= len(columns) or not columns[i]) for i, cell in enumerate(cells)):
            hint = "; write decimals with a point, or quote them" if delimiter == "," else ""
            raise InputError(f"{name}, line {line}: there is a value under no column's name{hint}")
        found.append((f"{name}, line {line}", dict(zip(columns, cells, strict=False))))
    notation = notation_of(cell for _, cells in found for cell in cells.values())
    return Table(place, [column for column in columns if column], [Row(*row, notation) for row in found], delimiter)


def encoding_of(content: bytes) -> str:
    """By its byte-order mark, or the zeros of UTF-16. Anything else is tried as UTF-8."""
    encoding = next((encoding for mark, encoding in _MARKED_ENCODINGS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:200].count(0) > len(content[:200]) // 4:
        encoding = "utf-16-be" if content[:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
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
    return re.sub("[\ufeff\u200b]", "", text).rstrip("\x1a\0")


def _find_header(lines: list[str], name: str, required: Collection[str]) -> tuple[int, str, list[str]]:
    for start in range(min(len(lines), _MOST_TITLE_LINES)):
        for delimiter in _DELIMITERS:
            _, cells = next(_records(lines[start : start + 1], 0, delimiter, name), (0, []))
            columns = [_name(cell) for cell in cells]
            # A sentence in a title may well hold the names, between spaces.
            if set(required) <= set(columns) and (delimiter != " " or columns[0] in required):
                return start, delimiter, columns
    raise InputError(f"{name}, line 1: found no header line with the columns {', '.join(required)}")


def _records(lines: list[str], start: int, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    # Lenient quoting would let one stray quote swallow the rest of the file; in a title it does no harm.
    body = [line.strip() for line in lines[start:]] if delimiter == " " else lines[start:]
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=start > 0)
    try:
        for cells in reader:
            yield start + reader.line_num, [cell.strip().lower() for cell in cells]
    except csv.Error as error:
        raise InputError(f"{name}, line {start + reader.line_num}: {error}") from None


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not (_BROKEN_CELL.fullmatch(cells[0]) and any(cells[1:]))


def _name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell)
