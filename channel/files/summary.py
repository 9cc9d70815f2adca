"""Say in one line what was read from a user's file, so that a misreading shows before the experiment runs."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from channel.files import column_names as names
from channel.files.layout import Layout
from channel.noise.timeline import Change

if TYPE_CHECKING:
    from channel.noise.recording import Recording

OnRead = Callable[[str], None]
"""Is given the line that says what was read."""

_MOST_PASSED_OVER = 3  # The line names no more columns than this that might have been meant, so that it stays short.
_LONGER_UNITS = (("days", 86_400), ("h", 3600), ("min", 60))


def schedule_summary(
    layout: Layout,
    changes: Sequence[Change],
    *,
    rows: int,
    levels: Sequence[float | None],
    places: Sequence[float],
    level_unit: str,
) -> str:
    """Describe a schedule or a log: its columns, its rows, the time that it spans, and its range of p.

    Args:
        layout: The columns that were read.
        changes: What the rows became. The range of p is that of these, since they are what is played.
        rows: The number of rows in the file.
        levels: The rows' readings, with None for a row that has none.
        places: The rows' times in seconds, or their symbols if the file has no times.
        level_unit: The unit of the readings in words, such as "in dB". It may be empty.
    """
    spelt = [repr(name[:40]) for name in layout.header.spelt]
    blank = rows - len(levels) + levels.count(None)
    counted = _counted(rows, "row") + (f" ({blank:,} with no reading)" if blank else "")
    first, last = min(places), max(places)
    span = f"spans {_duration(last - first)}" if layout.is_timed else f"runs from {first:,} to {last:,}"
    level = " ".join(filter(None, (spelt[layout.level], level_unit, "is taken as", "Es/N0" if layout.is_snr else "p")))
    rates = [change.model.p for change in changes]
    low, high = f"{min(rates):.3g}", f"{max(rates):.3g}"
    p_range = f"p = {low}" if low == high else f"p is from {low} to {high}"
    line = f"Read {counted} of {layout.header.file}: {spelt[layout.position]} {span}; {level}; {p_range}."
    passed_over = [
        spelt[index]
        for index, name in enumerate(layout.header.columns)
        if index not in (layout.position, layout.level) and _might_be_meant(name)
    ]
    return f"{line} Not used: {', '.join(passed_over[:_MOST_PASSED_OVER])}." if passed_over else line


def pattern_summary(recording: "Recording") -> str:
    """Describe an error pattern by its counts of bits and of errors."""
    bits, errors = _counted(recording.size, "bit"), _counted(recording.marked, "error")
    return f"Read {bits} of {recording.name}, with {errors}: p = {recording.marked / recording.size:.3g}."


def _might_be_meant(name: str) -> bool:
    return name in ("symbol", "p") or names.is_time(name) or names.is_snr(name) or names.is_error_rate(name)


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def _duration(seconds: float) -> str:
    unit, length = next(((unit, length) for unit, length in _LONGER_UNITS if seconds >= 2 * length), ("s", 1))
    return f"{seconds / length:.4g} {unit}"
