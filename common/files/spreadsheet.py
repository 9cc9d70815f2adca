"""Read a CSV file as people type it or spreadsheets save it.

Encodings, delimiters, title lines, blank rows, letter case and the spelling of numbers are settled here,
once. What is ambiguous is refused, with its line number.
"""

import codecs
import csv
import os
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from operator import itemgetter
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from common.errors import InputError, cause
from common.numerals import TYPED, Notation, Value, notation_of, parse_number, parse_whole

_DELIMITERS = ",;\t| "
_MOST_TITLE_LINES = 50
_MARKED_ENCODINGS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_DIGITS = re.compile(r"[0-9]{1,18}")
_POINTED = re.compile(r"-?[0-9]{1,18}(\.[0-9]{0,30})?(e[+-]?[0-9]{1,2})?")
_UNAMBIGUOUS = re.compile(r"(?!-?[1-9][0-9]{0,2}\.[0-9]{3}$)" + _POINTED.pattern)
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


class Header(NamedTuple):
    """What to look for, where a column may have one of several names."""

    required: Sequence[Sequence[str]]
    described: str
    kept: Callable[[Sequence[str]], Sequence[str]] = list  # of the columns that are there


@dataclass(frozen=True)
class Table:
    """Read it by `rows`, or if it may be long, a column at a time."""

    name: str
    place: str  # the file and the header's line
    delimiter: str
    lines: list[int]  # of the rows
    cells: dict[str, list[str]]  # by column, trimmed and in lower case

    @property
    def columns(self) -> list[str]:
        return list(self.cells)

    @cached_property
    def notation(self) -> Notation:
        return notation_of(set().union(*self.cells.values()))

    @cached_property
    def rows(self) -> list[Row]:
        return [
            Row(f"{self.name}, line {line}", dict(zip(self.cells, cells, strict=True)), self.notation)
            for line, *cells in zip(self.lines, *self.cells.values(), strict=True)
        ]

    def only(self, wanted: Sequence[bool]) -> "Table":
        cells = {column: [*compress(texts, wanted)] for column, texts in self.cells.items()}
        return replace(self, lines=[*compress(self.lines, wanted)], cells=cells)

    def texts(self, column: str) -> list[str]:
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
        """None for a cell that is `missing`. `cells` and `notation` take the place of the table's own."""
        cells = cells or self.texts(column)
        values: dict[str, float | None] = dict.fromkeys(missing)
        is_plain = (_DIGITS if whole else _POINTED if notation == TYPED else _UNAMBIGUOUS).fullmatch
        for index, cell in enumerate(cells):
            if cell in values:
                continue
            try:
                if is_plain(cell):  # as most are, and this way is ten times as quick
                    values[cell] = int(cell) if whole else float(cell)
                elif whole:
                    values[cell] = parse_whole(column, cell, notation or self.notation)
                else:
                    values[cell] = parse_number(column, cell, notation or self.notation, percent)
            except InputError as error:
                raise self.error(index, str(error)) from None
        return [values[cell] for cell in cells]

    def error(self, index: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {self.lines[index]}: {message}")


def read_table(path: str | PathLike[str], header: Header, most_bytes: int, most_rows: int) -> Table:
    try:
        with Path(path).open("rb") as file:
            content = b"" if (size := os.fstat(file.fileno()).st_size) > most_bytes else file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {cause(error)}") from None
    if max(size, len(content)) > most_bytes:
        raise InputError(f"{path} is over the limit of {most_bytes >> 20} MiB")
    return parse_table(content, str(path), header, most_rows)


def parse_table(content: bytes, name: str, header: Header | Sequence[str], most_rows: int | None = None) -> Table:
    """The rows under the first line that names all the required columns."""
    if not isinstance(header, Header):
        header = Header([[column] for column in header], ", ".join(header))
    lines = _decode(content, name).replace("\r\n", "\n").replace("\r", "\n").split("\n")
    start, delimiter, columns = _find_header(lines, name, header)
    place = f"{name}, line {start + 1}"
    kept = {column: columns.index(column) for column in header.kept(columns) if column and column in columns}
    for column in kept:
        if columns.count(column) > 1 and column.isascii():  # in a code page that we guessed, others may look alike
            raise InputError(f"{place}: the column {column[:40]!r} appears twice")
    found: list[int] = []
    flat: list[str] = []
    pick, width, is_named = itemgetter(*sorted(kept.values()), 0), len(columns), all(columns)
    for line, cells in _records(lines, start + 1, delimiter, name):
        if not (len(cells) == width and is_named and cells[0][:1].isdecimal() and cells[0] != columns[0]):
            cells = [cell.strip() for cell in cells]
            if not any(cells) or _is_comment(cells) or (not cells[0].isdecimal() and [*map(_name, cells)] == columns):
                continue
            if not columns[0] and cells[0].isdecimal():
                cells[0] = ""  # the row's number, as pandas and R write it
            if any(cells[width:]) or any(cell and not column for cell, column in zip(cells, columns, strict=False)):
                hint = "; write decimals with a point, or quote them" if delimiter == "," else ""
                raise InputError(f"{name}, line {line}: there is a value under no column's name{hint}")
            cells += [""] * (width - len(cells))
        if len(found) == most_rows:
            raise InputError(f"{name} is over the limit of {most_rows:,} rows")
        found.append(line)
        flat += pick(cells)
    by_column = {
        column: [cell.strip().lower() for cell in flat[index :: len(kept) + 1]]
        for index, column in enumerate(sorted(kept, key=columns.index))
    }
    return Table(name, place, delimiter, found, by_column)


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
    return text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a\0")


def _find_header(lines: list[str], name: str, header: Header) -> tuple[int, str, list[str]]:
    titles = list(enumerate(lines[:_MOST_TITLE_LINES]))
    commented = [(start, line.lstrip("# ")) for start, line in titles if line.startswith("#")]  # as NumPy writes it
    for start, line in titles + commented:
        for delimiter in _DELIMITERS:
            _, cells = next(_records([line], 0, delimiter, name), (0, []))
            columns = [_name(cell) for cell in cells]
            # A sentence in a title may well hold the names, between spaces.
            if all(set(names) & set(columns) for names in header.required) and (
                delimiter != " " or any(columns[0] in names for names in header.required)
            ):
                return start, delimiter, columns
    raise InputError(f"{name}, line 1: found no header line with the columns {header.described}")


def _records(lines: list[str], start: int, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    # Lenient quoting would let one stray quote swallow the rest of the file; in a title it does no harm.
    body = [line.strip() for line in lines[start:]] if delimiter == " " else lines[start:]
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=start > 0)
    try:
        for cells in reader:
            yield start + reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{name}, line {start + reader.line_num}: {error}") from None


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not (_BROKEN_CELL.fullmatch(cells[0].lower()) and any(cells[1:]))


def _name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().lower())
