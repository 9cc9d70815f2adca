"""Read a noise schedule, or a log of signal strength, from a CSV file. See docs/noise.md."""

import re
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import cache
from itertools import compress, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from channel.files import logs
from channel.files.rows import COLUMNS, FIRST_COLUMNS, change_of, collector_paused
from channel.noise.models import BinarySymmetric, Model, model_from
from channel.noise.timeline import MOST_CHANGES, Change
from common.errors import InputError
from common.files.spreadsheet import Header, Table, read_table
from common.files.writing import PathName

if TYPE_CHECKING:
    from channel.noise.recording import Recording

FORMAT_VERSION = 2

_MOST_BYTES = 128 << 20
_WHOLE = ("symbol", "length", "offset", "version")
_LIKELY_MEANT = {"symbols": ["length"], "seconds": ["length"], "duration": ["length"], "p_bad": ["bad"]}


class _Layout(NamedTuple):
    """The columns that say where a row applies, and how noisy it is."""

    position: str
    level: str

    @classmethod
    def of(cls, columns: Sequence[str]) -> "_Layout":
        return cls(*(next(name for name in names if name in columns) for names in _HEADER.required))

    @property
    def is_log(self) -> bool:
        """A measurement, whose own `length` or `version` is not ours."""
        return self.position != "symbol" and self.level != "p"


def _columns_to_keep(columns: Sequence[str]) -> Sequence[str]:
    return [*layout, "date"] if (layout := _Layout.of(columns)).is_log else columns


_HEADER = Header(
    required=(("symbol", *logs.SECONDS, *logs.TIME), ("p", *logs.SNR)),
    described="symbol (or seconds, or time) and p (or snr_db)",
    kept=_columns_to_keep,
)


@collector_paused()
def read_schedule(path: PathName, pace: Callable[[], float | None] = lambda: None) -> list[Change]:
    """`pace` is asked only if the file gives times, to turn them into positions."""
    table = read_table(path, _HEADER, _MOST_BYTES, MOST_CHANGES)
    layout = _Layout.of(table.columns)
    if not table.lines:
        raise InputError(f"{table.place}: a schedule has from 1 to {MOST_CHANGES:,} rows under its header")
    version = _version(table)
    if layout.position in ("symbol", *logs.SECONDS) and not layout.is_log:
        _refuse_slips(table, layout)
    if table.delimiter == ",":
        _refuse_split_numbers(table)
    levels = _levels(table, layout)
    if levels.count(None) == len(levels):
        raise InputError(f"{table.place}: no row has a reading under {layout.level}")
    # The first row starts the clock even with no reading. Later ones without one may be anything, such as a footer.
    used = [p is not None for p in levels]
    used[0] |= table.texts(layout.position)[0][:1].isdecimal()
    table, levels = table.only(used), [*compress(levels, used)]
    if layout.position == "symbol":
        positions = table.numbers("symbol", whole=True)
    else:
        positions = logs.positions_from_times(table, layout.position, pace())
    return _changes(table, layout, positions, levels, COLUMNS if version > 1 else FIRST_COLUMNS)


def pattern_file_name(digest: str) -> str:
    return f"pattern-{digest[:16]}.bits"


def _version(table: Table) -> int:
    versions = table.numbers("version", whole=True) if "version" in table.columns else []
    for version in set(versions) - {None, *range(1, FORMAT_VERSION + 1)}:
        raise table.error(versions.index(version), f"this schedule has version {version}; update pmlink to read it")
    return max(filter(None, versions), default=1)


def _refuse_slips(table: Table, layout: _Layout) -> None:
    """Other columns are the user's own, but a misspelt one would silently change the experiment."""
    for column in table.columns:
        if column not in (*COLUMNS, *layout) and (
            meant := _LIKELY_MEANT.get(column) or get_close_matches(column, FIRST_COLUMNS, 1, 0.7)
        ):
            raise InputError(f"{table.place}: unknown column {column[:40]!r}; did you mean {meant[0]!r}?")


def _refuse_split_numbers(table: Table) -> None:
    """An unquoted 0,05 or 1,000 spills into the next column, where it may pass for something else."""
    for column, next_column in pairwise(table.columns):
        if column not in FIRST_COLUMNS:
            continue
        for index, (cell, rest) in enumerate(zip(table.texts(column), table.texts(next_column), strict=True)):
            if cell.isdecimal() and (digits := rest.removesuffix("%").strip()).isdecimal():
                has_leading_zero = len(digits) > 1 and digits.startswith("0")
                may_be_decimals = column not in _WHOLE and next_column not in FIRST_COLUMNS
                if has_leading_zero or (may_be_decimals and table.notation.decimal != "."):
                    cure = "write decimals with a point, as in 0.0"
                    raise table.error(index, f"{cell[:20]},{rest[:20]} may be one number; {cure}")


def _levels(table: Table, layout: _Layout) -> list[float | None]:
    """Each row's p. Only a log may lack one: the last reading then holds on."""
    if layout.level != "p":
        return logs.levels_from_decibels(table, layout.level)
    levels = table.numbers("p", missing=("",) if layout.position == "symbol" else logs.NO_READING)
    for index, good in enumerate(table.numbers("good") if "good" in table.columns else ()):
        if good is not None and levels[index] not in (None, good):
            raise table.error(index, "p and good are the same thing; give one")
        levels[index] = levels[index] if good is None else good
    if None in levels and layout.position == "symbol":
        raise table.error(levels.index(None), "p is empty")
    return levels


def _changes(
    table: Table, layout: _Layout, positions: list[int | None], levels: list[float | None], known: Sequence[str]
) -> list[Change]:
    others = {name: _cells(table, name) for name in known[2:] if any(table.cells.get(name, ()))}
    independent = cache(BinarySymmetric)
    changes: dict[int, Change] = {}
    may_repeat = layout.position != "symbol"  # of readings with one stamp, the last holds
    for index, (position, p) in enumerate(zip(positions, levels, strict=True)):
        if p is None:
            continue
        try:
            if position is None:
                raise InputError("symbol is empty")
            model: Model = independent(p)
            length = None
            if others:
                cells = {name: column[index] for name, column in others.items()}
                length = cells.pop("length", None)
                model = model_from(cells | {"p": p})
            change = change_of(position, model, length)
        except InputError as error:
            raise table.error(index, f"{error}{'; for a percentage, add %' if 1 < p <= 100 else ''}") from None
        key = position if length is None else -1 - position
        if key in changes and not may_repeat and changes[key] != change:
            raise table.error(index, f"symbol {position} has two different rows")
        changes[key] = change
    return list(changes.values())


def _cells(table: Table, column: str) -> list[Any]:
    if column != "pattern":
        return table.numbers(column, whole=column in _WHOLE)
    names = table.texts(column)
    recordings = {name: _recording(table, names.index(name), name) for name in dict.fromkeys(names) if name}
    return [recordings.get(name) for name in names]


def _recording(table: Table, index: int, name: str) -> "Recording":
    from channel.files.pattern_files import read_pattern

    if not re.fullmatch(r"pattern-[0-9a-f]{16}\.bits", name):
        raise table.error(index, f"{name[:40]!r} is not a pattern that pmlink saved; play your own with --pattern")
    path = Path(table.name).resolve().with_name(name)
    if not path.is_file():
        raise table.error(index, f"its pattern, {name}, is not beside it; keep the two files together")
    recording = read_pattern(path)
    if pattern_file_name(recording.digest) != name:
        raise table.error(index, f"{name} is not the pattern that was saved under that name")
    return recording
