"""Changes of the noise as rows of plain values, for the control socket and for a channel's settings."""

from typing import Any

from channel.models import MODELS, model_from
from channel.timeline import MOST_CHANGES, Change
from common.errors import InputError
from common.limits import MAX_COUNT, check_whole

FIRST_COLUMNS = ("symbol", "p", "bad", "enter", "leave", "length")  # all that version 1 knows
COLUMNS = tuple(dict.fromkeys([*FIRST_COLUMNS, *(column for kind in MODELS.values() for column in kind.columns)]))


def change_from(row: object) -> Change:
    """From the cells of `COLUMNS`. Empty ones are None, or left off."""
    if not isinstance(row, list | tuple) or not 2 <= len(row) <= len(COLUMNS):
        raise InputError(f"a schedule's row is {', '.join(COLUMNS)}")
    cells = dict(zip(COLUMNS, row, strict=False))
    symbol, length = check_whole("symbol", cells.pop("symbol"), 0, MAX_COUNT), cells.pop("length", None)
    length = None if length is None else check_whole("a burst's length", length, 1, MAX_COUNT)
    return Change(symbol, model_from(cells), length)


def changes_from(rows: object) -> list[Change]:
    if not isinstance(rows, list | tuple) or not 0 < len(rows) <= MOST_CHANGES:
        raise InputError(f"a schedule has from 1 to {MOST_CHANGES:,} rows")
    return [change_from(row) for row in rows]


def row_from(change: Change) -> tuple[Any, ...]:
    cells = {"symbol": change.symbol, "length": change.length} | change.model.cells()
    return tuple(map(cells.get, COLUMNS if cells.keys() - FIRST_COLUMNS else FIRST_COLUMNS))
