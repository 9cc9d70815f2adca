"""Noise schedules as CSV files. See docs/noise.md."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any

from channel.rows import COLUMNS, change_from, row_from
from channel.timeline import MOST_CHANGES, Change
from common.errors import InputError, cause
from common.spreadsheet import Row, Table, read_table

FORMAT_VERSION = 1

_MOST_BYTES = 4 << 20
_WHOLE = ("symbol", "length")
_LIKELY_MEANT = {"symbols": ["length"], "seconds": ["length"], "duration": ["length"], "p_bad": ["bad"]}


def read_schedule(path: str | PathLike[str]) -> list[Change]:
    return schedule_in(read_table(path, ("symbol", "p"), _MOST_BYTES))


def schedule_in(table: Table) -> list[Change]:
    for column in table.columns:
        # Other columns are the user's own, but a misspelt one would silently change the experiment.
        if column not in COLUMNS and (meant := _LIKELY_MEANT.get(column) or get_close_matches(column, COLUMNS, 1, 0.7)):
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
        if column in COLUMNS and cell.isdecimal() and (digits := rest.removesuffix("%").strip()).isdecimal():
            has_leading_zero = len(digits) > 1 and digits.startswith("0")
            may_be_decimals = column not in _WHOLE and next_column not in COLUMNS and row.decimal_mark != "."
            if has_leading_zero or may_be_decimals:
                raise row.error(f"{cell[:20]},{rest[:20]} may be one number; write decimals with a point, as in 0.0")


def _change_in(row: Row) -> Change:
    if row.text("version") and row.whole("version") != FORMAT_VERSION:
        raise row.error(f"this schedule has version {row.whole('version')}; update pmlink to read it")
    if row.text("good") and row.text("p") and row.number("good") != row.number("p"):
        raise row.error("p and good are the same thing; give one")
    p = row.number("good" if row.text("good") else "p")
    others = [(row.whole if name in _WHOLE else row.number)(name) if row.text(name) else None for name in COLUMNS[2:]]
    values = (row.whole("symbol"), p, *others)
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
    lines: list[Sequence[Any]] = [(*COLUMNS, "version")]
    lines += [(*map(dict(enumerate(row_from(c))).get, range(len(COLUMNS))), FORMAT_VERSION) for c in changes]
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
