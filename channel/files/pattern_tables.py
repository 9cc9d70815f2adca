"""Refuse texts that hold only the digits 0 and 1, and yet are not one digit for each bit.

There are three such kinds: a table of the bits sent and received, a list of counts such as 10 and 11, and a table with
an empty cell, which would shift all later bits. The text that is checked here has lost its titles and comments.
"""

import re
import string

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError

_DELIMITERS = (b",", b";", b"\t", b"|")
_ONES_AS_ZEROS = bytes.maketrans(b"1", b"0")
_NOT_CELLS = b" \"'[]\f\x1a"
_LONGEST_NUMBER = 20  # A longer run of digits is no count, and a spreadsheet would have rounded it.
_SENT = re.compile(rb"(?<![a-z])(tx|sent|transmit|ref|expected)")
_RECEIVED = re.compile(rb"(?<![a-z])(rx|rec|decoded|demod)")
_NAME_BREAKS = (re.compile(rb"[,;\t|]"), re.compile(rb"\s+"))
_QUOTED_BLANK_BEFORE_BITS = re.compile(rb'(?m)^""\n(?=\s*"?[01])')


def check_column_names(original: bytes, bits: bytes, name: str) -> None:
    """Refuse a table whose header shows that its columns are different things, and not the bits of a packet.

    Args:
        original: The start of the text.
        bits: The same lines, with those of titles and comments left blank.
        name: The file's name, for messages.
    """
    if (first_bit := re.search(rb"[01]", bits)) is None:
        return
    count = bits.count(b"\n", 0, first_bit.start())
    width = len(re.findall(rb"[01]+", bits[first_bit.start() :].partition(b"\n")[0]))
    titles = original.lower().split(b"\n", count)[:count]
    number, title = next((each for each in reversed([*enumerate(titles, 1)]) if each[1].strip(b' ,;\t"')), (0, b""))
    for breaks in _NAME_BREAKS:
        columns = [cell for each in breaks.split(title.lstrip(b"#% ")) if (cell := each.strip(b" \"'"))]
        if width < 2 or len(columns) != width:
            continue
        listed = ", ".join(repr(column[:20].decode(errors="replace")) for column in columns[:4])
        if any(map(_SENT.search, columns)) and any(map(_RECEIVED.search, columns)):
            raise InputError(
                f"{name}, line {number}: the columns {listed} hold the bits sent and received, and not the errors; "
                "save one column, with 1 where the two differ"
            )
        is_header = breaks is _NAME_BREAKS[0] and not title.startswith(b"#")  # Other lines may be sentences.
        if is_header and not _are_one_series(columns):
            raise InputError(
                f"{name}, line {number}: the columns {listed} seem to hold different things; "
                "save just the errors, or take off this line if each row is a run of bits"
            )


def _are_one_series(columns: list[bytes]) -> bool:
    """Say whether names count the bits of a packet, as "bit1, bit2" and "a, b" do, or all speak of errors."""
    is_numbered = len({column.translate(None, b"0123456789_. ") for column in columns}) == 1
    is_lettered = string.ascii_lowercase.encode().startswith(b"".join(columns[:26]))
    return is_numbered or is_lettered or all(b"err" in column for column in columns)


class TableChecks:
    """Looks for counts and for empty cells in a text that comes a piece at a time."""

    def __init__(self, name: str) -> None:
        self._counts, self._cells = _Counts(name), _EmptyCells(name)

    def add(self, text: bytes, line: int) -> None:
        """Check the next piece, which starts on this line. Raises `InputError` for an empty cell."""
        self._counts.add(text, line)
        self._cells.add(text, line)

    def finish(self) -> None:
        """Raise `InputError` for what only the whole text shows."""
        self._counts.finish()
        self._cells.finish()


class BlankLines:
    """Counts the blank lines between the bits of a text that has one bit on each line.

    Such a line may part two packets, or it may be a spreadsheet's empty cell. Nothing in the file tells which, so it
    is skipped, and the user is told.
    """

    def __init__(self) -> None:
        self._is_one_column = True
        self._bits = self._blanks = self._blanks_between_bits = self._first_line = 0

    def add(self, original: bytes, bits: bytes, line: int) -> None:
        """Take the next piece, which starts on this line, both as it was and with its titles and comments blanked."""
        shapes = bits.translate(_ONES_AS_ZEROS, _NOT_CELLS + b"".join(_DELIMITERS)) if self._is_one_column else b""
        self._is_one_column &= b"00" not in shapes
        if not self._is_one_column:
            return
        if b"\n\n" not in b"\n" + shapes:  # This is the common case, and quick.
            self._bits += shapes.count(b"0")
            self._blanks_between_bits = self._blanks if b"0" in shapes else self._blanks_between_bits
            return
        filled = np.flatnonzero(_line_lengths(shapes))
        blank = np.flatnonzero(_line_lengths(original.translate(None, b" \t")) == 0)
        if not self._bits:
            blank = blank[blank > filled[0]] if len(filled) else blank[:0]
        if len(blank) and not self._blanks:
            self._first_line = line + int(blank[0])
        if len(filled):
            self._blanks_between_bits = self._blanks + int((blank < filled[-1]).sum())
        self._bits, self._blanks = self._bits + len(filled), self._blanks + len(blank)

    def doubts(self) -> list[str]:
        """Return what the user should be told, once the whole text has been added."""
        count = self._blanks_between_bits
        is_double_spaced = count == self._bits - 1 > 1  # Python's csv module writes such files on Windows.
        if not self._is_one_column or not count or is_double_spaced:
            return []
        skipped = "The blank line {} was" if count == 1 else f"{count:,} blank lines, from line {{}} on, were"
        advice = "If a bit is missing there, fill it in, or all later bits are shifted."
        return [f"{skipped.format(self._first_line)} skipped. {advice}"]


def _line_lengths(text: bytes) -> NDArray[np.intp]:
    """Return the length of each line that has its line end."""
    return np.diff(np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")), prepend=-1) - 1


class _Counts:
    """Tells numbers from runs of bits. Numbers differ in length, and none of them has a leading zero."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._are_bits = False
        self._width = self._last_width = 0  # These are the lengths of the first value and of the latest.
        self._is_ragged = False
        self._example: tuple[int, str] | None = None  # This is the first value of several digits, with its line.

    def add(self, text: bytes, line: int) -> None:
        if self._are_bits:
            return
        codes = np.frombuffer(b" " + text + b" ", np.uint8)
        is_digit = (codes | 1) == ord("1")
        if self._example is None and not (is_digit[1:] & is_digit[:-1]).any():  # This is the common case, and quick.
            self._width = self._last_width = self._width or int(is_digit.any())
            return
        edges = np.flatnonzero(is_digit[1:] != is_digit[:-1])
        starts, widths = edges[::2], edges[1::2] - edges[::2]
        if not len(starts):
            return
        long = starts[widths > 1]
        self._are_bits = bool(widths.max() > _LONGEST_NUMBER or (codes[long + 1] == ord("0")).any())
        if self._example is None:
            digits = text[long[0] : long[0] + widths[widths > 1][0]]
            self._example = line + text.count(b"\n", 0, long[0]), digits[:_LONGEST_NUMBER].decode()
        self._width = self._width or int(widths[0])
        # The last value of all may be short, as the last line of wrapped bits is.
        self._is_ragged |= self._last_width not in (0, self._width) or bool((widths[:-1] != self._width).any())
        self._last_width = int(widths[-1])

    def finish(self) -> None:
        if self._example and not self._are_bits and (self._is_ragged or self._last_width > self._width):
            line, digits = self._example
            raise InputError(
                f"{self._name}, line {line}: {digits!r} seems to be a number, such as a count of errors or bits that "
                "lost their leading zeros; save one 0 or 1 for each bit, since counts do not say which bits were wrong"
            )


class _EmptyCells:
    """Finds a cell that is empty in one row and filled in another. A column that is empty throughout does no harm."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._delimiter = b""
        self._open_row = b""  # This stands for the start of a line that the last piece cut.
        self._empty: dict[int, int] = {}  # For each column with an empty cell before a value, this has the first line.
        self._filled: set[int] = set()
        self._rows = 0
        self._full_widths: set[int] = set()  # These are the widths of the rows that end in a value.
        self._short: dict[int, int] = {}  # For each width of a row whose last cell is empty, this has the first line.
        self._is_padded = False
        self._last_line = 0

    def add(self, text: bytes, line: int) -> None:
        if b'""\n' in text:  # This is how pandas writes a missing value in a single column.
            start = 0 if self._last_line else len(text) - len(text.lstrip(b'\n" '))
            if blank := _QUOTED_BLANK_BEFORE_BITS.search(text, start):
                raise self._error(line + text.count(b"\n", 0, blank.start()))
        if not self._delimiter and any(delimiter in text for delimiter in _DELIMITERS):
            self._delimiter = max(_DELIMITERS, key=text.count)
        if (last_bit := max(text.rfind(b"0"), text.rfind(b"1"))) < 0:
            return
        self._last_line = line + text.count(b"\n", 0, last_bit)
        if not (delimiter := self._delimiter):
            return
        # Rows differ only in their shapes here, and a table has few of those.
        shapes = (self._open_row + text.translate(_ONES_AS_ZEROS, _NOT_CELLS)).split(b"\n")
        self._open_row = shapes[-1][-2:] if b"0" in shapes[-1][-2:] else b""
        self._rows += len(shapes) - shapes.count(b"")
        first_lines = dict(zip(reversed(shapes), range(line + len(shapes) - 1, line - 1, -1), strict=True))
        for shape, number in reversed(first_lines.items()):
            if b"0" in shape and (delimiter != b"\t" or b"0\t" in shape):  # A tab that only indents parts no cells.
                self._add_row(shape, number)
        if clashes := [number for column, number in self._empty.items() if column in self._filled]:
            raise self._error(min(clashes))

    def finish(self) -> None:
        if self._rows == 1 and self._empty and max(self._empty) >= len(self._empty):  # Its gap is between two values.
            raise self._error(min(self._empty.values()))
        # A spreadsheet pads packets of different lengths with empty cells, and the last row may simply end early.
        lines = [line for width, line in self._short.items() if width in self._full_widths and line < self._last_line]
        if lines and not self._is_padded:
            raise self._error(min(lines))

    def _add_row(self, shape: bytes, line: int) -> None:
        values = shape.rstrip(self._delimiter)
        trailing, width = len(shape) - len(values), shape.count(self._delimiter) + 1
        if values.startswith(self._delimiter) or 2 * self._delimiter in values:
            for column, cell in enumerate(values.split(self._delimiter)):
                if cell:
                    self._filled.add(column)
                else:
                    self._empty[column] = min(line, self._empty.get(column, line))
        elif self._empty or width - trailing > len(self._filled):
            self._filled.update(range(width - trailing))
        if trailing == 0:
            self._full_widths.add(width)
        elif trailing == 1:
            self._short[width] = min(line, self._short.get(width, line))
        elif line < self._last_line:
            self._is_padded = True

    def _error(self, line: int) -> InputError:
        return InputError(f"{self._name}, line {line}: a cell is empty, which would shift all later bits; fill it in")
