"""Find a schedule's header, and the two columns that say where each row applies and how noisy it is.

For each of the two, the user's choice comes first, then a standard name, and then a name that is only recognised
(see `column_names`). Where that leaves several columns or none, the file is refused with a list of its columns.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from channel.files import column_names as names
from common.errors import InputError
from common.files.spreadsheet import MOST_COLUMNS, Header, Sheet, column_name
from common.limits import check_whole

NO_READING = ("", "-", "--", "—", "nan", "na", "n/a", "#n/a", "#nv", "null", "none")

_MOST_LISTED = 40  # A message lists no more columns than this, so that it stays readable.
# These two only tell a row of values from a line of words. The values are checked when they are read.
_LIKE_A_TIME = re.compile(r"[+-]?[\d.][\d.,:e+\-_tz/ ]*|[\w ,./-]{0,30}\d:\d\d[\w :.,+-]{0,30}", re.IGNORECASE)
_LIKE_A_NUMBER = re.compile(r"[+\-−]?(?:[\d.,]+(?:e[+-]?\d+)?|inf) ?(?:db|%)?", re.IGNORECASE)
_BOTH_BY_NUMBER = "choose its columns by number, as in --time-column 1 --snr-column 2 (or --p-column 2)"

Column = str | int
"""A column's name, or its number counted from 1."""


def check_column(flag: str, column: object) -> Column:
    """Return a user's choice of a column as a name or a number. Text that is all digits is a number.

    Raises:
        InputError: The choice is empty, or is a number that no column can have.
    """
    if not isinstance(column, str):
        return check_whole(flag, column, 1, MOST_COLUMNS)
    if not column.strip():
        raise InputError(f"{flag} must be a column's name or number")
    return check_column(flag, int(column)) if re.fullmatch(r"\s*-?[0-9]{1,18}\s*", column) else column


@dataclass(frozen=True, kw_only=True)
class ColumnChoice:
    """The columns that the user has chosen for the time, and for the SNR or p. None leaves one to be recognised."""

    time: Column | None = None
    snr: Column | None = None
    p: Column | None = None

    def __post_init__(self) -> None:
        if self.snr is not None and self.p is not None:
            raise InputError("give --snr-column or --p-column, not both")
        for role, column in vars(self).items():
            if column is not None:
                object.__setattr__(self, role, check_column(f"--{role}-column", column))

    @property
    def level(self) -> Column | None:
        """The column that was chosen for the noise, whether as an SNR or as p."""
        return self.p if self.snr is None else self.snr


NO_CHOICE = ColumnChoice()


class Layout(NamedTuple):
    """How a file is to be read. Columns are given by their index in the header."""

    header: Header
    position: int
    level: int
    is_snr: bool
    clock: int | None = None
    """A column of clock times beside the `position` column of seconds. The values decide between the two."""
    p_beside: int | None = None
    """A column named `p` beside the `level` column of SNRs. It is played only if it agrees with them."""

    @property
    def position_name(self) -> str:
        """The name of the column that says where each row applies."""
        return self.header.columns[self.position]

    @property
    def level_name(self) -> str:
        """The name of the column that says how noisy each row is."""
        return self.header.columns[self.level]

    @property
    def is_timed(self) -> bool:
        """Whether the rows are placed by time, and not by symbol."""
        return self.position_name != "symbol"

    @property
    def is_log(self) -> bool:
        """Whether the file is a measurement, in which a column such as `length` or `version` is not pmlink's."""
        return self.is_timed and (self.is_snr or self.level_name != "p")


def find_layout(sheet: Sheet, choice: ColumnChoice) -> Layout:
    """Find the header and the columns to read.

    Raises:
        InputError: No column fits, or several do. The message lists the columns and names the flag to give.
    """
    header = _find_header(sheet, choice)
    levels, positions = _levels(header.columns, choice), _positions(header.columns, choice)
    level_flag = (
        "--snr-column or --p-column" if choice.level is None else "--snr-column" if choice.snr else "--p-column"
    )
    if not levels and not positions and choice == NO_CHOICE:
        cure = "choose them with --time-column, and --snr-column or --p-column"
        raise _refusal(header, "found no column for the time (or symbol), and none for the SNR (or p)", cure)
    level = _the_one(header, levels, what="the SNR or p", flag=level_flag, chosen=choice.level)
    if choice.time is None and header.columns[level] != "p":  # In a log, "symbol" is the user's own column.
        positions = _standard(header.columns, (*names.SECONDS, *names.CLOCK)) or positions
    position = _the_one(header, positions, what="the time", flag="--time-column", chosen=choice.time)
    if position == level:
        raise _refusal(header, f"column {level + 1} cannot be both the time and the noise", "choose two columns")
    name = header.columns[level]
    if name and name == header.columns[position]:
        raise _refusal(header, f"the time and the noise are both named {name[:40]!r}", "rename one")
    is_snr = choice.snr is not None or (choice.p is None and names.is_snr(name))
    is_open = choice.time is None and header.columns[position] in names.SECONDS
    clock = next(iter(_standard(header.columns, names.CLOCK)), None) if is_open else None
    p_beside = next(iter(_standard(header.columns, ["p"])), None) if is_snr and choice.level is None else None
    named = header.with_names_for(position, level)
    return Layout(named, position=position, level=level, is_snr=is_snr, clock=clock, p_beside=p_beside)


def _positions(columns: Sequence[str], choice: ColumnChoice) -> list[int]:
    """Return the columns that could place the rows, of the best rank that the header has."""
    if choice.time is not None:
        return _chosen(columns, choice.time)
    return (
        _standard(columns, names.STANDARD_POSITIONS)
        or _matching(columns, names.is_time)
        or _matching(columns, names.is_date)
    )


def _levels(columns: Sequence[str], choice: ColumnChoice) -> list[int]:
    """Return the columns that could give the noise, of the best rank that the header has."""
    if choice.level is not None:
        return _chosen(columns, choice.level)
    # Beside times and an SNR, "P" is more likely a power. Only "symbol" with "p" makes the file a schedule again.
    order = names.STANDARD_LEVELS if _is_by_symbol(columns, choice) else (*names.SNR, "p")
    return _standard(columns, order) or _matching(columns, lambda name: names.is_snr(name) or names.is_error_rate(name))


def _is_by_symbol(columns: Sequence[str], choice: ColumnChoice) -> bool:
    """Say whether `symbol` places the rows. It does not if it comes after a log's time, and `p` after its SNR."""
    if not any(columns[index] == "symbol" for index in _positions(columns, choice)):
        return False
    times, snrs = _standard(columns, (*names.SECONDS, *names.CLOCK)), _standard(columns, names.SNR)
    if choice.time is None and times and snrs and "p" in columns:
        return columns.index("symbol") < times[0] or columns.index("p") < snrs[0]
    return True


def _standard(columns: Sequence[str], standard: Sequence[str]) -> list[int]:
    """Return the columns that bear the first of the standard names that is there."""
    first = next((name for name in standard if name in columns), None)
    return _matching(columns, lambda name: name == first)


def _chosen(columns: Sequence[str], column: Column) -> list[int]:
    """Return the columns that fit the user's choice. A name may leave out what the header has in brackets."""
    if isinstance(column, int):
        return [column - 1] if column <= len(columns) else []
    wanted = column_name(column)
    if exact := _standard(columns, [wanted]):
        return exact
    has_brackets, words = any(bracket in wanted for bracket in "([{"), names.words_of(wanted)
    return [] if has_brackets or not words else _matching(columns, lambda name: names.words_of(name) == words)


def _matching(columns: Sequence[str], fits: Callable[[str], bool]) -> list[int]:
    return [index for index, name in enumerate(columns) if fits(name)]


def _the_one(header: Header, found: list[int], *, what: str, flag: str, chosen: Column | None) -> int:
    if len(found) == 1:
        return found[0]
    if found:
        rivals = " and ".join(repr(header.spelt[index][:40]) for index in found[:2])
        others = f" and {len(found) - 2:,} more" if len(found) > 2 else ""
        problem = f"{rivals}{others} could each be {what}"
    else:
        problem = f"found no column for {what}" if chosen is None else f"there is no column {repr(chosen)[:40]}"
    raise _refusal(header, problem, f"choose one with {flag}, by name or by number")


def _refusal(header: Header, problem: str, cure: str) -> InputError:
    listed = [f"{number} {name[:40]!r}" for number, name in enumerate(header.spelt[:_MOST_LISTED], 1)]
    more = f" and {len(header.spelt) - len(listed):,} more" if len(header.spelt) > len(listed) else ""
    return InputError(f"{header.place}: {problem}; {cure}. The columns are {', '.join(listed)}{more}")


def _find_header(sheet: Sheet, choice: ColumnChoice) -> Header:
    """Return the header. If no line has both columns, return the likeliest one, for the message that lists it."""
    if isinstance(choice.time, int) and isinstance(choice.level, int):
        if header := _header_by_numbers(sheet, choice.time - 1, choice.level - 1):
            return header
    elif choice == NO_CHOICE and (header := sheet.header_with(names.STANDARD_POSITIONS, names.STANDARD_LEVELS)):
        return header
    # A title may well speak of time and SNR, so a line counts for more if values stand beneath it.
    best, best_score = None, (False, False, 0, False)
    for header in sheet.headers():
        if len(header.columns) < 2 or _holds_values(header.spelt):
            continue
        row = next((cells for cells in sheet.rows_under(header) if not any(map(names.is_unit, cells[:1]))), [])
        heads_values = _holds_values(row) and (len(row) == len(header.columns) or header.delimiter != " ")
        # With no values beneath it, a sentence is only a title, and a very wide line is not worth searching.
        if not heads_values and (header.delimiter == " " or len(header.columns) > _MOST_LISTED):
            continue
        positions, levels = _positions(header.columns, choice), _levels(header.columns, choice)
        has_both = bool(positions and levels) and len({*positions, *levels}) > 1
        score = has_both and heads_values, has_both, heads_values + bool(positions or levels), heads_values
        if score > best_score:
            best, best_score = header, score
        if score[0]:
            break
    if best is None:
        needs = "a time (or symbol) and an SNR (or p)"
        cure = f"if its rows hold {needs}, {_BOTH_BY_NUMBER}"
        if isinstance(choice.time, int) and isinstance(choice.level, int):
            cure = f"nor does a row have a time in column {choice.time} and a number in column {choice.level}"
        raise InputError(f"{sheet.name}, line 1: found no header line; {cure}")
    return best


def _holds_values(cells: Sequence[str]) -> bool:
    """Say whether a line is a row of values, which has a time and a second value, or a time and a gap."""
    values = sum(bool(_LIKE_A_NUMBER.fullmatch(cell) or _LIKE_A_TIME.fullmatch(cell)) for cell in cells)
    has_name = any(names.is_time(name := column_name(cell)) or name == "symbol" for cell in cells[:_MOST_LISTED])
    return not has_name and values >= 1 and values + sum(cell.lower() in NO_READING for cell in cells) >= 2


def _header_by_numbers(sheet: Sheet, time: int, level: int) -> Header | None:
    """Find the first row of values, and return the header above it. If there is none, make one up."""
    needed = max(time, level) + 1
    lines = [line for line in sheet.headers() if len(line.spelt) >= needed]
    rows = [line for line in lines if not line.is_comment and _LIKE_A_TIME.fullmatch(line.spelt[time])]
    sound = [row for row in rows if _LIKE_A_NUMBER.fullmatch(row.spelt[level]) or row.columns[level] in NO_READING]
    if not sound:
        return None
    # Of the ways to split one line, the comma is tried late, because it may be a decimal mark.
    first = min(sound, key=lambda row: (row.first_row, row.delimiter == " ", row.delimiter == ","))
    above = [line for line in lines if line.delimiter == first.delimiter and line.first_row < first.first_row]
    for line in sorted(above, key=lambda line: (line.first_row, line.is_comment), reverse=True):
        if line in rows:  # This row is damaged. It must be refused, and not be taken for a header.
            first = line
        elif len(line.spelt) == len(first.spelt) or (line.delimiter != " " and names.is_time(line.columns[time])):
            return line
    return first.as_first_row()
