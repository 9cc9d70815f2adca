"""Read a noise schedule, or a log of signal strength, from a CSV file. See docs/noise-files.md."""

import contextlib
import re
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import cache
from itertools import compress, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from channel.files import column_names as names
from channel.files import logs
from channel.files.layout import NO_CHOICE, NO_READING, ColumnChoice, Layout, find_layout
from channel.files.rows import COLUMNS, COLUMNS_BY_VERSION, FIRST_COLUMNS, change_of, collector_paused
from channel.files.summary import OnRead, schedule_summary
from channel.files.time_order import check_order
from channel.noise.models import BinarySymmetric, Model, model_from
from channel.noise.timeline import MOST_CHANGES, Change
from common.errors import InputError
from common.files.spreadsheet import Sheet, Table, column_name
from common.files.writing import PathName

if TYPE_CHECKING:
    from channel.noise.recording import Recording

FORMAT_VERSION = max(COLUMNS_BY_VERSION)

_MOST_BYTES = 128 << 20  # The file is read whole, so this bounds the memory.
_LEAST_LIKENESS = 0.7  # By difflib's measure, "lenght" is at least this like "length", and "level" is not.
_WHOLE = ("symbol", "length", "offset", "flip", "version")
_LIKELY_MEANT = {"symbols": ["length"], "seconds": ["length"], "duration": ["length"], "p_bad": ["bad"]}


@collector_paused()
def read_schedule(
    path: PathName,
    pace: Callable[[], float | None] = lambda: None,
    *,
    columns: ColumnChoice = NO_CHOICE,
    on_read: OnRead | None = None,
) -> list[Change]:
    """Read the changes of the noise from a schedule or a log.

    Args:
        path: The CSV file.
        pace: Gives the symbols a second. It is called only if the file gives times, to turn them into positions.
        columns: The columns that the user has chosen.
        on_read: Is given one line that says what was read.

    Returns:
        The changes, which need not be in order.

    Raises:
        InputError: The file cannot be read, or could be read in two ways. The message names the line and the cure.
    """
    sheet = Sheet.read(path, _MOST_BYTES)
    layout = find_layout(sheet, columns)
    table = sheet.table(layout.header, _columns_to_keep(layout), MOST_CHANGES)
    del sheet  # A long file's lines take as much memory as its table.
    table, units = _without_row_of_units(table, layout)
    if not table.lines:
        raise InputError(f"{table.place}: a schedule has from 1 to {MOST_CHANGES:,} rows under its header")
    version = 1 if layout.is_log else _version(table)
    if layout.position_name in ("symbol", *names.SECONDS) and not layout.is_log:
        _refuse_slips(table, layout)
    if table.delimiter == "," and not layout.is_log:
        _refuse_split_numbers(table)
    levels, level_unit = _levels(table, layout, units.get(layout.level_name, ""))
    if layout.p_beside is not None and (stated := logs.matching_p(table, levels)):
        layout, levels, level_unit = layout._replace(level=layout.p_beside, is_snr=False), stated, ""
    if levels.count(None) == len(levels):
        raise InputError(f"{table.place}: no row has a reading under {layout.level_name}")
    rows = len(levels)
    # The first row starts the clock even with no reading. Later ones without one may be anything, such as a footer.
    used = [p is not None for p in levels]
    used[0] |= table.texts(layout.position_name)[0][:1].isdecimal()
    table, levels = table.only(used), [*compress(levels, used)]
    if layout.is_timed:
        layout = _with_better_time(table, layout)
        seconds = _seconds(table, layout, levels, units.get(layout.position_name, ""))
        positions = logs.positions_at(table, layout.position_name, seconds, _required_pace(pace(), layout))
    else:
        seconds = positions = table.numbers("symbol", whole=True)
    changes = _changes(table, layout, positions, levels, COLUMNS_BY_VERSION[version])
    if on_read is not None:
        on_read(schedule_summary(layout, changes, rows=rows, levels=levels, places=seconds, level_unit=level_unit))
    return changes


def is_plain_schedule(path: PathName) -> bool:
    """Say whether a file is a schedule by symbol with standard names, and so is not somebody's measurement."""
    with contextlib.suppress(InputError):
        layout = find_layout(Sheet.read(path, _MOST_BYTES), NO_CHOICE)
        return not layout.is_timed and layout.level_name in names.STANDARD_LEVELS and bool(read_schedule(path))
    return False


def _columns_to_keep(layout: Layout) -> dict[str, int]:
    header = layout.header
    chosen = {
        header.columns[index]: index
        for index in (layout.clock, layout.p_beside, layout.position, layout.level)
        if index is not None
    }
    others = filter(names.is_date, header.columns) if layout.is_log else header.columns
    return header.indices(set(others) - chosen.keys()) | chosen


def _without_row_of_units(table: Table, layout: Layout) -> tuple[Table, dict[str, str]]:
    """Take off a first row such as "ms,dB", which some instruments write under the header, and return its cells."""
    first = {name: column_name(table.texts(name)[0]) for name in table.columns if table.lines}
    if first and names.is_unit(first[layout.position_name]) and not re.search(r"^\W*\d", first[layout.level_name]):
        return table.only([False] + [True] * (len(table.lines) - 1)), first
    return table, {}


def _with_better_time(table: Table, layout: Layout) -> Layout:
    """Settle which column gives the time, in a file that has both seconds and a clock."""
    if layout.clock is None:
        return layout
    clock = layout.header.columns[layout.clock]
    is_clock_better = logs.better_time_column(table, seconds=layout.position_name, clock=clock) == clock
    return layout._replace(position=layout.clock) if is_clock_better else layout


def _seconds(table: Table, layout: Layout, levels: list[float | None], unit: str) -> list[float]:
    """Return each row's time, having checked that the logger did not restart."""
    seconds = logs.seconds_in(table, layout.position_name, unit)
    # A burst lies on top of the other rows, so it may be listed anywhere.
    lasting = [index for index, length in enumerate(table.texts("length")) if layout.is_log or not length]
    check_order(
        [seconds[index] for index in lasting],
        [levels[index] for index in lasting],
        lambda index, message: table.error(lasting[index], message),
        is_log=layout.is_log,
        is_clock=logs.has_stamps(table, layout.position_name),
    )
    return seconds


def _required_pace(pace: float | None, layout: Layout) -> float:
    if pace is None:
        other_way = ", or --time-column symbol" if "symbol" in layout.header.columns else ""
        problem = f"{layout.header.file} gives times, which need a pace to become symbols"
        raise InputError(f"{problem}; give the link a --pace{other_way}")
    return pace


def pattern_file_name(digest: str) -> str:
    """Return the name of the file in which a pattern with this digest is kept beside its schedule."""
    return f"pattern-{digest[:16]}.bits"


def _version(table: Table) -> int:
    """Return the format's version, which each row may give. A version from the future is refused."""
    versions = table.numbers("version", whole=True) if "version" in table.columns else []
    for version in set(versions) - {None, *range(1, FORMAT_VERSION + 1)}:
        raise table.error(versions.index(version), f"this schedule has version {version}; update pmlink to read it")
    return max(filter(None, versions), default=1)


def _refuse_slips(table: Table, layout: Layout) -> None:
    """Refuse a misspelt column, which would silently change the experiment. Other columns are the user's own."""
    for column in table.columns:
        if column not in (*COLUMNS, layout.position_name, layout.level_name) and (
            meant := _LIKELY_MEANT.get(column) or get_close_matches(column, FIRST_COLUMNS, n=1, cutoff=_LEAST_LIKENESS)
        ):
            raise InputError(f"{table.place}: unknown column {column[:40]!r}; did you mean {meant[0]!r}?")


def _refuse_split_numbers(table: Table) -> None:
    """Refuse an unquoted 0,05 or 1,000, which spills into the next column and may pass for something else there."""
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


def _levels(table: Table, layout: Layout, unit: str) -> tuple[list[float | None], str]:
    """Return each row's p, and in words the unit that it was read from. A row with no reading has None."""
    column = layout.level_name
    described = f"{column}({unit})" if unit else column
    if layout.is_snr:
        try:
            linear = names.is_linear(described, layout.header.columns)
        except InputError as error:
            raise InputError(f"{table.place}: {error}") from None
        return logs.levels_from_snr(table, column, linear=linear), "as a plain ratio" if linear else "in dB"
    if column != "p" or unit:
        percent = names.is_percentage(described)
        return logs.levels_from_error_rates(table, column, percent=percent), "in per cent" if percent else ""
    levels = table.numbers("p", missing=NO_READING if layout.is_timed else ("",))
    for index, good in enumerate(table.numbers("good") if "good" in table.columns else ()):
        if good is not None and levels[index] not in (None, good):
            raise table.error(index, "p and good are the same thing; give one")
        levels[index] = levels[index] if good is None else good
    if None in levels and not layout.is_timed:
        raise table.error(levels.index(None), "p is empty")
    return levels, ""


def _changes(
    table: Table, layout: Layout, positions: Sequence[int | None], levels: list[float | None], known: Sequence[str]
) -> list[Change]:
    """Make a change of each row that has a reading. `known` are the columns that the file's version has."""
    chosen = layout.position_name, layout.level_name
    others = {name: _cells(table, name) for name in known[2:] if name not in chosen and any(table.texts(name))}
    independent = cache(BinarySymmetric)
    changes: dict[int, Change] = {}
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
        # A burst and a lasting change may start at the same symbol, so bursts get keys of their own.
        key = position if length is None else -1 - position
        if key in changes and not layout.is_timed and changes[key] != change:  # At one time, the last row holds.
            raise table.error(index, f"symbol {position} has two different rows")
        changes[key] = change
    return list(changes.values())


def _cells(table: Table, column: str) -> list[Any]:
    """Return the values of an optional column: numbers, or for `pattern` the recordings that it names."""
    if column != "pattern":
        return table.numbers(column, whole=column in _WHOLE)
    files = table.texts(column)
    recordings = {name: _recording(table, files.index(name), name) for name in dict.fromkeys(files) if name}
    return [recordings.get(name) for name in files]


def _recording(table: Table, index: int, name: str) -> "Recording":
    """Load a pattern that pmlink saved beside the schedule. No other file may be named."""
    from channel.files.pattern_files import read_pattern  # Only a schedule with patterns has to wait for NumPy.

    if not re.fullmatch(r"pattern-[0-9a-f]{16}\.bits", name):
        raise table.error(index, f"{name[:40]!r} is not a pattern that pmlink saved; play your own with --pattern")
    path = Path(table.name).resolve().with_name(name)
    if not path.is_file():
        raise table.error(index, f"its pattern, {name}, is not beside it; keep the two files together")
    recording = read_pattern(path)
    if pattern_file_name(recording.digest) != name:
        raise table.error(index, f"{name} is not the pattern that was saved under that name")
    return recording
