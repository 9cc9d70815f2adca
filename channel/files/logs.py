"""Read the columns that a measurement has in place of `symbol` and `p`: times, SNRs and error rates."""

import contextlib
import math
import re

from channel.files import column_names as names
from channel.files.layout import NO_READING
from channel.files.time_order import MOST_DISORDER
from channel.files.timestamps import is_stamp, seconds_of
from common.errors import InputError
from common.files.spreadsheet import Table
from common.information import MOST_DECIBELS, p_from_snr_db
from common.limits import MAX_COUNT
from common.numerals import TYPED, notation_of

_INFINITE_DECIBELS = str(MOST_DECIBELS - 1)  # This stands for "inf", and gives p = 0, or 0.5 after a minus sign.
_ROUNDED_SHARE, _ROUNDED_P = 0.05, 5e-5  # Rounding to two digits, or to four places, moves a p by no more.
_UNIX_SECONDS = 1e9, 4.2e9  # These are the years 2001 to 2103, in which a Unix time's size tells its unit.
_UNIX_UNITS = 1.0, 1e3, 1e6, 1e9
_SPREADSHEET_DAYS = 36_526, 55_153  # A spreadsheet gives the years 2000 to 2050 these numbers.


def levels_from_snr(table: Table, column: str, *, linear: bool) -> list[float | None]:
    """Return each row's p, or None where it has no reading. `linear` says that the SNR is not in decibels."""
    if linear:
        readings = table.numbers(column, missing=NO_READING, percent=False)
    else:
        # No reading in decibels is in the thousands, so both a comma and a point are decimal marks.
        text = "\n".join(table.texts(column)).replace("db", "").replace(",", ".").replace("inf", _INFINITE_DECIBELS)
        cells = text.split("\n")
        readings = table.numbers(column, cells=cells, notation=TYPED, missing=NO_READING, percent=False)
    levels: dict[float | None, float | None] = {}
    for reading in dict.fromkeys(readings):
        try:
            levels[reading] = None if reading is None else p_from_snr_db(_decibels(reading) if linear else reading)
        except InputError as error:
            cure = "" if linear else "; if the column is a plain ratio, add (linear) to its name"
            raise table.error(readings.index(reading), f"{error}{cure}") from None
    return [levels[reading] for reading in readings]


def levels_from_error_rates(table: Table, column: str, *, percent: bool) -> list[float | None]:
    """Return each row's p, or None where it has no reading. `percent` says that a bare 5 means 5%."""
    cells = table.texts(column)
    if percent:
        cells = [cell if cell in NO_READING or cell.endswith("%") else f"{cell}%" for cell in cells]
    return table.numbers(column, cells=cells, missing=NO_READING)


def matching_p(table: Table, levels: list[float | None]) -> list[float | None] | None:
    """Return the column `p` if it only restates these levels, perhaps rounded. Return None if it is something else."""
    with contextlib.suppress(InputError):
        stated = table.numbers("p", missing=NO_READING)
        pairs = [(p, level) for p, level in zip(stated, levels, strict=True) if p is not None and level is not None]
        agree = all(math.isclose(p, level, rel_tol=_ROUNDED_SHARE, abs_tol=_ROUNDED_P) for p, level in pairs)
        if agree and len(pairs) == len(levels) - levels.count(None) > 0:
            return stated
    return None


def has_stamps(table: Table, column: str) -> bool:
    """Say whether a column of times holds dates or clock times, and not plain numbers."""
    first = table.texts(column)[0]
    return column not in names.SECONDS and is_stamp(first.removesuffix(_unit_after(first)).strip())


def seconds_in(table: Table, column: str, unit: str = "") -> list[float]:
    """Return each row's time in seconds, counted from any one moment.

    Args:
        table: The rows.
        column: The name of the column of times.
        unit: What the file says of the column in a row of units, if it has one.

    Raises:
        InputError: A time cannot be read, or its unit is unclear.
    """
    if has_stamps(table, column):
        seconds = seconds_of(_stamps(table, column), table.error)
    else:
        suffix = _unit_after(table.texts(column)[0])
        numbers, unit = _plain_numbers(table, column, suffix), suffix or unit
        try:
            per_second = names.units_per_second(f"{column}({unit})" if unit else column)
        except InputError as error:
            raise InputError(f"{table.place}: {error}") from None
        per_second = per_second or _unit_by_size(table, numbers)
        start = min(numbers)
        seconds = [(number - start) / per_second for number in numbers]
    if column not in names.SECONDS and len(seconds) > 1 and min(seconds) == max(seconds):
        raise table.error(0, "all rows have the same time; save the times with their seconds")
    return seconds


def better_time_column(table: Table, *, seconds: str, clock: str) -> str:
    """Choose between a column that is named for seconds and a column of clock times.

    The seconds may be the time that has passed, which is often the finer of the two. But they may as well be a
    duration, or one field of the clock. So they count only if they keep step with the clock, or if it is unreadable.
    """
    try:
        by_clock = seconds_in(table, clock) if has_stamps(table, clock) else None
    except InputError:
        by_clock = None
    if by_clock is None:
        return seconds
    with contextlib.suppress(InputError):
        by_seconds = seconds_in(table, seconds)
        offsets = [one - other for one, other in zip(by_clock, by_seconds, strict=True)]
        shows_only_minutes = all((second - by_clock[0]) % 60 == 0 for second in by_clock)
        tolerance = MOST_DISORDER if shows_only_minutes else 1
        if max(offsets) - min(offsets) <= tolerance and len(set(by_seconds)) >= len(set(by_clock)):
            return seconds
    return clock


def positions_at(table: Table, column: str, seconds: list[float], pace: float) -> list[int]:
    """Turn times into symbol positions at this pace. The earliest time is position 0."""
    start, end = min(seconds), max(seconds)
    if not (end - start) * pace <= MAX_COUNT:
        raise table.error(seconds.index(end), f"{column} is too far from the first row's")
    return [round((second - start) * pace) for second in seconds]


def _decibels(ratio: float) -> float:
    if ratio < 0:
        raise InputError(f"a linear SNR cannot be negative, as {ratio:g} is")
    return max(-MOST_DECIBELS, min(10 * math.log10(ratio), MOST_DECIBELS)) if ratio else -MOST_DECIBELS


def _unit_after(cell: str) -> str:
    """Return the unit of a time that is written like "1500 ms", or else an empty string."""
    match = re.fullmatch(r"[\d.,+-]+ ?([^\W\d]+)", cell)
    return match[1] if match and names.is_unit(match[1]) else ""


def _plain_numbers(table: Table, column: str, suffix: str) -> list[float]:
    """Return a column's numbers. Each may end in `suffix`, and one in another unit is refused."""
    cells = table.texts(column)
    if suffix:
        cells = [cell.removesuffix(suffix).strip() for cell in cells]
    # Whether 1.250 is a little over one is best told by its own column.
    notation = TYPED if table.delimiter == "," and "," not in "".join(cells) else notation_of(cells)
    numbers = table.numbers(column, cells=cells, notation=notation if notation.decimal else None, percent=False)
    if None in numbers:
        raise table.error(numbers.index(None), f"{column} is empty")
    if math.inf in (sizes := [*map(abs, numbers)]):
        raise table.error(sizes.index(math.inf), f"{column} is too far from the first row's")
    return numbers


def _unit_by_size(table: Table, numbers: list[float]) -> float:
    """Return how many units make a second, for times that name no unit: they are seconds, or Unix times."""
    low, high = min(numbers), max(numbers)
    if _SPREADSHEET_DAYS[0] <= low < high < min(low + 1, _SPREADSHEET_DAYS[1]):
        problem = f"the time {numbers[0]} may be a spreadsheet's count of days"
        raise table.error(0, f"{problem}; save it as a date and time, or add (days) or (s) to the column's name")
    if high < _UNIX_SECONDS[0]:
        return 1.0
    for per_second in _UNIX_UNITS:
        if _UNIX_SECONDS[0] <= low / per_second and high / per_second <= _UNIX_SECONDS[1]:
            return per_second
    problem = f"the times, from {low:.15g} to {high:.15g}, are not all Unix times of one unit"
    odd_one = low if low < _UNIX_SECONDS[0] else high
    raise table.error(
        numbers.index(odd_one), f"{problem}; mend the row, or add a unit such as (ms) to the column's name"
    )


def _stamps(table: Table, column: str) -> list[str]:
    """Return the column's stamps. Clock times get their dates from a column of dates, if there is one."""
    cells = table.texts(column)
    dates = next((name for name in table.columns if names.is_date(name) and name != column), None)
    if names.is_stopwatch(column):
        return [f"0:{cell:0>5}" if cell.count(":") == 1 and "." not in cell else cell for cell in cells]
    if dates and re.match(r"\d\d?(:|\.\d\d\.\d\d(?!\d))", cells[0]):
        return [f"{day} {clock}" for day, clock in zip(table.texts(dates), cells, strict=True)]
    return cells
