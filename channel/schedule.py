"""Noise schedules as CSV files, and as rows on the control socket. See docs/noise.md."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any

from channel.models import BinarySymmetric, GilbertElliott, Model
from channel.timeline import MOST_CHANGES, Change
from common.errors import InputError, cause
from common.limits import MAX_COUNT, check_whole
from common.spreadsheet import Row, Table, read_table

FORMAT_VERSION = 1

_MOST_BYTES = 4 << 20
_GILBERT = ("bad", "enter", "leave")
_COLUMNS = ("symbol", "p", *_GILBERT, "length")
_LIKELY_MEANT = {"symbols": ["length"], "seconds": ["length"], "duration": ["length"], "p_bad": ["bad"]}


def change_from(row: object) -> Change:
    """From (symbol, p, bad, enter, leave, length). Those after p may be None, or left off."""
    if not isinstance(row, list | tuple) or not 2 <= len(row) <= len(_COLUMNS):
        raise InputError(f"a schedule's row is {', '.join(_COLUMNS)}")
    cells: list[Any] = [*row] + [None] * (len(_COLUMNS) - len(row))
    symbol, p, bad, enter, leave, length = cells
    model: Model
    if (bad, enter, leave) == (None, None, None):
        model = BinarySymmetric(p)
    elif None in (bad, enter, leave):
        raise InputError("a Gilbert–Elliott row needs all of bad, enter and leave")
    else:
        model = GilbertElliott(p, bad, enter, leave)
    length = None if length is None else check_whole("a burst's length", length, 1, MAX_COUNT)
    return Change(check_whole("symbol", symbol, 0, MAX_COUNT), model, length)


def changes_from(rows: object) -> list[Change]:
    if not isinstance(rows, list | tuple) or not 0 < len(rows) <= MOST_CHANGES:
        raise InputError(f"a schedule has from 1 to {MOST_CHANGES:,} rows")
    return [change_from(row) for row in rows]


def row_from(change: Change) -> tuple[Any, ...]:
    symbol, model, length = change
    if isinstance(model, GilbertElliott):
        return symbol, model.good, model.bad, model.enter, model.leave, length
    return symbol, model.p, None, None, None, length


def read_schedule(path: str | PathLike[str]) -> list[Change]:
    return schedule_in(read_table(path, ("symbol", "p"), _MOST_BYTES))


def schedule_in(table: Table) -> list[Change]:
    for column in table.columns:
        # Other columns are the user's own, but a misspelt one would silently change the experiment.
        if column not in _COLUMNS and (
            meant := _LIKELY_MEANT.get(column) or get_close_matches(column, _COLUMNS, 1, 0.7)
        ):
            raise InputError(f"{table.place}: unknown column {column[:40]!r}; did you mean {meant[0]!r}?")
    if not 0 < len(table.rows) <= MOST_CHANGES:
        raise InputError(f"{table.place}: a schedule has from 1 to {MOST_CHANGES:,} rows under its header")
    changes: dict[tuple[int, bool], Change] = {}
    for row in table.rows:
        if table.delimiter == ",":
            _refuse_split_number(row)
        change = _change_in(row)
        if changes.setdefault((change.symbol, change.length is None), change) != change:
            raise row.error(f"symbol {change.symbol} has two different rows")
    return list(changes.values())


def _refuse_split_number(row: Row) -> None:
    """An unquoted 0,05 or 1,000 spills into the next column, where it may pass for something else."""
    for (column, cell), (next_column, rest) in pairwise(row.cells.items()):
        if column in _COLUMNS and cell.isdecimal() and (digits := rest.removesuffix("%").strip()).isdecimal():
            has_leading_zero = len(digits) > 1 and digits.startswith("0")
            may_be_decimals = column in ("p", *_GILBERT) and next_column not in _COLUMNS and row.decimal_mark != "."
            if has_leading_zero or may_be_decimals:
                raise row.error(f"{cell[:20]},{rest[:20]} may be one number; write decimals with a point, as in 0.0")


def _change_in(row: Row) -> Change:
    if row.text("version") and row.whole("version") != FORMAT_VERSION:
        raise row.error(f"this schedule has version {row.whole('version')}; update pmlink to read it")
    if row.text("good") and row.text("p") and row.number("good") != row.number("p"):
        raise row.error("p and good are the same thing; give one")
    p = row.number("good" if row.text("good") else "p")
    gilbert = [row.number(column) if row.text(column) else None for column in _GILBERT]
    values = (row.whole("symbol"), p, *gilbert, row.whole("length") if row.text("length") else None)
    try:
        return change_from(values)
    except InputError as error:
        raise row.error(f"{error}{'; for a percentage, add %' if 1 < p <= 100 else ''}") from None


def _is_schedule(path: Path, own_header: str) -> bool:
    with path.open("rb") as file:
        if file.read(len(own_header)) == own_header.encode():
            return True
    try:
        read_schedule(path)
    except InputError:
        return False
    return True


def write_schedule(path: str | PathLike[str], changes: Iterable[Change]) -> None:
    """Whole or not at all, so that a kill leaves the last complete schedule."""
    lines: list[Sequence[Any]] = [(*_COLUMNS, "version")]
    lines += [(*row_from(change), FORMAT_VERSION) for change in changes]
    text = "".join(",".join("" if cell is None else str(cell) for cell in line) + "\n" for line in lines)
    target = Path(path)
    try:
        if target.exists() and not target.is_file():
            target.write_text(text)
            return
        if target.exists() and target.stat().st_size and not _is_schedule(target, text.partition("\n")[0]):
            raise InputError(f"{path} exists and is not a schedule; choose another name")
        target = target.resolve()
        draft = target.with_name(f".{target.name}.draft")
        draft.write_text(text)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {cause(error)}") from None
