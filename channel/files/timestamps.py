"""Read a log's dates and clock times as seconds from one moment.

A library such as dateutil reads each stamp alone. It takes several times as long, and it guesses row by row whether
04/05 is in April. Here the whole column decides, and what stays unclear is refused.
"""

import contextlib
import re
from datetime import date, datetime
from itertools import pairwise

from channel.files.time_order import MOST_DISORDER, Refusal, direction_of

_HOUR, _DAY = 3600, 86_400
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:(.*?)(?:[\s,t_]+|(?<=\d)-))?(\d\d?):([0-5]\d)(?::([0-5]\d|60))?([.,]\d{1,12})?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt)?\s*(?:([+-]\d\d):?(\d\d)?)?",
    re.ASCII,
)
# File names cannot hold colons, so loggers write 2026.05.04_09.30.03 or 2026-05-04_09-30-03.
_CLOCK_WITHOUT_COLONS = re.compile(
    r"(\d{1,4}[./-]\w{1,9}[./-]\d{1,4}[\s_t-]+\d\d?)([._-])(\d\d)(?:\2(\d\d))?", re.ASCII
)
_ALL_DIGITS = re.compile(r"((?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)([0-2]\d[0-5]\d[0-5]\d(?:\.\d+)?)", re.ASCII)
_NUMBER = re.compile(r"[+\-−]?(?:\d*[.,]?\d*|\d{1,3}(?:[.,\s']\d{3})+(?:[.,]\d+)?)(?:e[+-]?\d+)?")
_LONGEST = 60  # No stamp has more characters, and the limit keeps the patterns quick on a cell that is none.
_SHORT_STEP = 1 / 24  # A step across midnight that is shorter than this share of a day shows a log's direction.


def is_stamp(cell: str) -> bool:
    """Say whether a cell is meant as a date or a clock time, and not as a plain number."""
    return len(cell) > _LONGEST or not _NUMBER.fullmatch(cell) or bool(_ALL_DIGITS.fullmatch(cell))


def seconds_of(stamps: list[str], refusal: Refusal) -> list[float]:
    """Return each stamp's time in seconds, counted from any one moment.

    Args:
        stamps: Dates with times, or clock times alone, in lower case. They may be newest first.
        refusal: Makes the error for a stamp.

    Raises:
        InputError: A stamp cannot be read, or could be read in two ways.
    """
    if _ALL_DIGITS.fullmatch(stamps[0]):
        stamps = [_ALL_DIGITS.sub(r"\1t\2", stamp) for stamp in stamps]
    elif _CLOCK_WITHOUT_COLONS.match(stamps[0]):
        stamps = [_with_colons(stamp) for stamp in stamps]
    return _iso(stamps) or _spelt_out(stamps, refusal)


def _with_colons(stamp: str) -> str:
    if (match := _CLOCK_WITHOUT_COLONS.match(stamp)) is None:
        return stamp
    return f"{match[1]}:{match[3]}:{match[4] or '00'}{stamp[match.end() :]}"


def _iso(stamps: list[str]) -> list[float] | None:
    """Read stamps of ISO 8601, which is the usual form and by far the quickest. Return None for any other form."""
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        first = datetime.fromisoformat(stamps[0].upper())
        return [(datetime.fromisoformat(stamp.upper()) - first).total_seconds() for stamp in stamps]
    return None


def _spelt_out(stamps: list[str], refusal: Refusal) -> list[float]:
    """Read stamps that end in a clock time, with or without a date before it."""
    days: list[str] = []
    clocks: list[float] = []
    period = _DAY
    for index, stamp in enumerate(stamps):
        match = _CLOCK.fullmatch(stamp) if len(stamp) <= _LONGEST else None
        if match is None or (days and bool(match[1]) != bool(days[0])):
            raise refusal(index, _unreadable(stamp))
        day, hours, minutes, seconds, fraction, half, zone_hours, zone_minutes = match.groups("")
        if fraction and not seconds:  # Excel saves 09:30:00.125 as 30:00.1.
            period, hours, minutes, seconds = _HOUR, "0", hours, minutes
        hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
        clock = hour * _HOUR + int(minutes) * 60 + float(f"0{seconds}.{fraction[1:]}")
        if zone_hours:
            clock -= int(zone_hours) * _HOUR + int(zone_hours[0] + (zone_minutes or "0")) * 60
        days.append(day)
        clocks.append(clock)
    if not days[0]:
        return _across_midnights(clocks, period)
    number = _day_numbers(days, refusal)
    return [number[day] * _DAY + clock for day, clock in zip(days, clocks, strict=True)]


def _across_midnights(clocks: list[float], period: int) -> list[float]:
    """Add the days that have passed to clock times that have no date. The clock starts over after `period` seconds."""
    steps = [later - earlier for earlier, later in pairwise(clocks)]
    # A long step says nothing of the direction: from 08:00 to 21:00 may be 13 hours on, or 11 hours back.
    direction = direction_of(
        step if abs(step) <= period / 2 else -step
        for step in steps
        if not period / 2 < abs(step) < period * (1 - _SHORT_STEP)
    )
    passed, seconds = 0, clocks[:1]
    for step, clock in zip(steps, clocks[1:], strict=True):
        if direction * step < -period / 2:  # The log has crossed midnight.
            passed += direction * period
        elif direction * step > period - MOST_DISORDER:  # A row that is a little out of order has crossed back.
            passed -= direction * period
        seconds.append(clock + passed)
    return seconds


def _day_numbers(days: list[str], refusal: Refusal) -> dict[str, int]:
    """Number the dates from the first. Whether 04/05 is in April matters only if it changes these numbers."""
    readings, distinct, unreadable = [], dict.fromkeys(days), 0
    for day_first in (True, False):
        numbers = {day: _ordinal(day, day_first) for day in distinct}
        if wrong := next((day for day, number in numbers.items() if not number), None):
            unreadable = max(unreadable, days.index(wrong))
        else:
            readings.append({day: number - numbers[days[0]] for day, number in numbers.items()})
    if not readings:
        raise refusal(unreadable, _unreadable(days[unreadable]))
    if unclear := next((day for day in distinct if readings[0][day] != readings[-1][day]), None):
        raise refusal(
            days.index(unclear), f"{unclear!r} may have its day or its month first; write dates as 2026-05-04"
        )
    return readings[0]


def _ordinal(text: str, day_first: bool) -> int:
    """Return the number of a date's day in the calendar, or 0 if the text is no date."""
    numbers = re.findall(r"\d+", text)
    named = [_MONTHS.index(word[:3]) + 1 for word in re.findall("[a-z]+", text) if word[:3] in _MONTHS]
    with contextlib.suppress(ValueError, IndexError, OverflowError):
        year = int(numbers.pop(0 if (year_first := len(numbers[0]) == 4) else -1))
        if named:
            month, day = *named, *map(int, numbers)
        else:
            is_dotted = "." in text  # Nobody writes 05.04.2026 for the fourth of May.
            month, day = map(int, numbers[::-1] if not year_first and (day_first or is_dotted) else numbers)
        return date(year if year > 99 else 2000 + year, month, day).toordinal()
    return 0


def _unreadable(stamp: str) -> str:
    return f"time must be like 2026-05-04 09:30:00.125 or 09:30:00, in one form throughout, not {stamp[:40]!r}"
