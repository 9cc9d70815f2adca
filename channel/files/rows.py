"""Turn changes of the noise into rows of plain values and back, for the control socket and a channel's settings."""

import contextlib
import gc
from collections.abc import Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeAlias

from channel.noise.models import MODELS, BinarySymmetric, Model, Pattern, model_from
from channel.noise.timeline import MOST_CHANGES, Change
from common.errors import InputError
from common.limits import MAX_COUNT, check_whole

if TYPE_CHECKING:
    from channel.noise.recording import Recording

Recordings: TypeAlias = "Mapping[str, Recording]"  # The keys are digests, by which a row names its pattern.

FIRST_COLUMNS = ("symbol", "p", "bad", "enter", "leave", "length")  # Version 1 knows only these.
COLUMNS = tuple(dict.fromkeys([*FIRST_COLUMNS, *(column for kind in MODELS.values() for column in kind.columns)]))
COLUMNS_BY_VERSION = {1: FIRST_COLUMNS, 2: (*FIRST_COLUMNS, *Pattern.columns), 3: COLUMNS}

_NONE: Recordings = MappingProxyType({})


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector, which would spend half the time searching a long log's changes for cycles."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def change_of(symbol: object, model: Model, length: object) -> Change:
    """Return a change, or raise `InputError` if its symbol or its length is out of range."""
    if type(symbol) is not int or not 0 <= symbol <= MAX_COUNT:  # The general check is too slow for a long log.
        symbol = check_whole("symbol", symbol, 0, MAX_COUNT)
    return Change(symbol, model, None if length is None else check_whole("a burst's length", length, 1, MAX_COUNT))


def change_from(row: object, recordings: Recordings = _NONE) -> Change:
    """Make a change from one row.

    Args:
        row: The cells of `COLUMNS`. Empty ones are None, or are left off the end.
        recordings: The patterns that the row may name.

    Raises:
        InputError: The row is malformed, or describes no model.
    """
    if not isinstance(row, list | tuple) or not 2 <= len(row) <= len(COLUMNS):
        raise InputError(f"a schedule's row is {', '.join(COLUMNS)}")
    if row[2:].count(None) == len(row) - 2:
        return change_of(row[0], BinarySymmetric(row[1]), None)
    cells = dict(zip(COLUMNS, row, strict=False))
    if (digest := cells.get("pattern")) is not None:
        if not isinstance(digest, str) or digest not in recordings:
            raise InputError("a row names a pattern that was not sent with it")
        cells["pattern"] = recordings[digest]
    symbol, length = cells.pop("symbol"), cells.pop("length", None)
    return change_of(symbol, model_from(cells), length)


def changes_from(rows: object, recordings: Recordings = _NONE) -> list[Change]:
    """Make changes from rows, as `change_from` does. A list that holds changes already is only copied."""
    if not isinstance(rows, list | tuple) or not 0 < len(rows) <= MOST_CHANGES:
        raise InputError(f"a schedule has from 1 to {MOST_CHANGES:,} rows")
    return list(rows) if set(map(type, rows)) == {Change} else [change_from(row, recordings) for row in rows]


def row_from(change: Change) -> tuple[Any, ...]:
    """Return a change's cells. The columns of later versions are left off unless the change needs them."""
    symbol, model, length = change
    if type(model) is BinarySymmetric:
        return symbol, model.p, None, None, None, length
    cells = {"symbol": symbol, "length": length} | model.cells()
    return tuple(map(cells.get, next(known for known in COLUMNS_BY_VERSION.values() if cells.keys() <= set(known))))


def recordings_in(changes: Iterable[Change]) -> Recordings:
    """Return the patterns that these changes play."""
    return {model.recording.digest: model.recording for _, model, _ in changes if type(model) is Pattern}
