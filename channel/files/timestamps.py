"""A log's dates and clock times, as seconds from one moment."""

import contextlib
import re
from collections.abc import Callable
from datetime import date, datetime
from itertools import pairwise

from common.errors import InputError

Refusal = Callable[[int, str], InputError]  # for the stamp with this index

_HOUR, _DAY = 3600, 86_400
_MOST_DISORDER = 60  # seconds; a longer step back is a clock that was set, or two logs joined
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:(.*?)[\s,t_]+)?(\d\d?):([0-5]\d)(?::([0-5]\d|60))?([.,]\d{1,12})?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt)?\s*(?:([+-]\d\d):?(\d\d)?)?",
    re.ASCII,
)
_LONGEST = 60


def seconds_of(stamps: list[str], refusal: Refusal) -> list[float]:
    """The stamps are in lower case. They may be newest first, and a little out of order."""
    if re.fullmatch(r"[\d.,e+-]+", stamps[0]) and stamps[0].count("-") < 2:
        raise refusal(0, f"the time {stamps[0][:40]!r} has no unit; if it is in seconds, name the column seconds")
    seconds = _iso(stamps) or _spelt_out(stamps, refusal)
    steps = [later - earlier for earlier, later in pairwise(seconds)]
    if steps and not any(steps):
        raise refusal(0, "all rows have the same time; save the times with their seconds")
    if steps and max(steps) > 0 and (back := -min(steps)) > _MOST_DISORDER:
        raise refusal(
            steps.index(-back) + 1, f"the time goes back by {back:,.0f} s; sort the log, or give its times in UTC"
        )
    return seconds


def _iso(stamps: list[str]) -> list[float] | None:
    """The usual form, and by far the quickest to read."""
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        first = datetime.fromisoformat(stamps[0].upper())
        return [(datetime.fromisoformat(stamp.upper()) - first).total_seconds() for stamp in stamps]
    return None


def _spelt_out(stamps: list[str], refusal: Refusal) -> list[float]:
    days: list[str] = []
    clocks: list[float] = []
    period, passed = _DAY, 0
    for index, stamp in enumerate(stamps):
        match = _CLOCK.fullmatch(stamp) if len(stamp) <= _LONGEST else None
        if match is None or (days and bool(match[1]) != bool(days[0])):
            raise refusal(index, _unreadable(stamp))
        day, hours, minutes, seconds, fraction, half, zone_hours, zone_minutes = match.groups("")
        if fraction and not seconds:  # Excel saves 09:30:00.125 as 30:00.1
            period, hours, minutes, seconds = _HOUR, "0", hours, minutes
        hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
        clock = hour * _HOUR + int(minutes) * 60 + float(f"0{seconds}.{fraction[1:]}")
        if zone_hours:
            clock -= int(zone_hours) * _HOUR + int(zone_hours[0] + (zone_minutes or "0")) * 60
        if clocks and not day:  # past midnight, or back across it by a stamp that is out of order
            step = clock + passed - clocks[-1]
            passed += period * ((step < -period / 2) - (step > period - _MOST_DISORDER))
        days.append(day)
        clocks.append(clock + passed)
    if not days[0]:
        return clocks
    number = _day_numbers(days, refusal)
    return [number[day] * _DAY + clock for day, clock in zip(days, clocks, strict=True)]


def _day_numbers(days: list[str], refusal: Refusal) -> dict[str, int]:
    """Counted from the first. Whether 04/05 is in April matters only if it changes these counts."""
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
    """0 if it is no date."""
    numbers = re.findall(r"\d+", text)
    named = [_MONTHS.index(word[:3]) + 1 for word in re.findall("[a-z]+", text) if word[:3] in _MONTHS]
    with contextlib.suppress(ValueError, IndexError, OverflowError):
        year = int(numbers.pop(0 if (year_first := len(numbers[0]) == 4) else -1))
        if named:
            month, day = *named, *map(int, numbers)
        else:
            is_dotted = "." in text  # nobody writes 05.04.2026 for the fourth of May
            month, day = map(int, numbers[::-1] if not year_first and (day_first or is_dotted) else numbers)
        return date(year if year > 99 else 2000 + year, month, day).toordinal()
    return 0


def _unreadable(stamp: str) -> str:
    return f"time must be like 2026-05-04 09:30:00.125 or 09:30:00, in one form throughout, not {stamp[:40]!r}"
