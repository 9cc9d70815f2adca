"""Turn what the user asks for into the points of a sweep."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from itertools import islice, product
from typing import Any, TypeAlias, TypeVar

from common import limits
from common.errors import InputError
from pmlink.lab.point import HORSTEIN, INTERVALS, LISTS, RULES, THRESHOLDS, Point

MAX_POINTS = 20_000

Value = TypeVar("Value")
# One value, several, or text such as "1:40,100,300".
Values: TypeAlias = Value | str | Iterable[Value | str]

_NUMBER = re.compile(r"[+-]?(\d{1,30}\.?\d{0,40}|\.\d{1,40})(e[+-]?\d{1,3})?", re.ASCII | re.IGNORECASE)
_TOO_MANY = f"a sweep may have at most {MAX_POINTS:,} points; split it up"


def points_of(
    k: Values[int],
    p: Values[float],
    design_p: Values[float] | None,
    epsilon: Values[float],
    rule: Values[str],
    threshold: Values[str],
    lists: Values[str],
) -> list[Point]:
    """Every combination once, with k changing fastest."""
    axes: list[list[Any]] = [
        _axis("p", p, _numbers, limits.check_probability),
        [None] if design_p is None else _axis("the design p", design_p, _numbers, limits.check_probability),
        _axis("epsilon", epsilon, _numbers, _check_epsilon),
        names_in("rule", rule, RULES),
        names_in("threshold", threshold, THRESHOLDS),
        names_in("lists", lists, LISTS),
        _axis("k", k, _numbers, lambda name, value: limits.check_whole(name, value, 1, limits.MAX_K)),
    ]
    if math.prod(map(len, axes)) > MAX_POINTS:
        raise InputError(_TOO_MANY)
    return list(dict.fromkeys(_point(*settings) for settings in product(*axes)))


def number(name: str, text: str) -> int | float:
    """A number as it is typed. Whole ones come back as int.

    >>> number("trials", "1e6")
    1000000
    """
    return _plain(_decimal(name, text))


def _point(p: float, design_p: float | None, epsilon: float, rule: str, threshold: str, lists: str, k: int) -> Point:
    if design_p is None and not limits.MIN_DESIGN_P <= p <= limits.MAX_DESIGN_P:
        raise InputError(
            f"a code can be designed for p from {limits.MIN_DESIGN_P:g} to {limits.MAX_DESIGN_P:g}; "
            f"to try a channel with p = {p:g}, give a design p as well"
        )
    its_lists = INTERVALS if rule == HORSTEIN else lists
    return Point(k, p, p if design_p is None else design_p, epsilon, rule, threshold, its_lists)


def _check_epsilon(name: str, value: object) -> float:
    return limits.check_number(name, value, limits.MIN_EPSILON, limits.MAX_EPSILON)


def names_in(name: str, given: object, choices: tuple[str, ...]) -> list[Any]:
    def check(name: str, value: object) -> str:
        limits.check_choice(name, value, choices)
        return str(value)

    return _axis(name, given, lambda _, text: [text], check)


def _axis(
    name: str,
    given: object,
    parse: Callable[[str, str], Iterable[object]],
    check: Callable[[str, object], object],
) -> list[Any]:
    def spelled_out() -> Iterator[object]:
        for item in given if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]:
            if isinstance(item, str):
                for part in item.split(","):
                    yield from parse(name, part.strip())
            else:
                yield item

    values = [check(name, value) for value in islice(spelled_out(), MAX_POINTS + 1)]
    if len(values) > MAX_POINTS:
        raise InputError(_TOO_MANY)
    if not values:
        raise InputError(f"{name} needs at least one value")
    return list(dict.fromkeys(values))


def _numbers(name: str, text: str) -> Iterator[int | float]:
    """One number, or FIRST:LAST[:STEP]. Decimals, so that 0.01:0.05:0.01 ends on 0.05 exactly."""
    if re.fullmatch(r"[\d.]+(-|–|\.\.)[\d.]+", text):
        raise InputError(f"a range of {name} is written with a colon, as FIRST:LAST[:STEP], not {text[:40]!r}")
    parts = [_decimal(name, part) for part in text.split(":", 2)]
    if len(parts) == 1:
        yield _plain(parts[0])
        return
    first, last, step = [*parts, Decimal(1)][:3]
    if step <= 0 or last < first or (len(parts) == 2 and name != "k"):
        form = "FIRST:LAST or FIRST:LAST:STEP" if name == "k" else "FIRST:LAST:STEP"
        raise InputError(f"a range of {name} is {form}, going up, not {text[:40]!r}")
    while first <= last:
        yield _plain(first)
        first += step


def _decimal(name: str, text: str) -> Decimal:
    if not _NUMBER.fullmatch(text.strip()):
        raise InputError(f"{name} must be a number, not {text[:40]!r}")
    return Decimal(text.strip())


def _plain(value: Decimal) -> int | float:
    return int(value) if abs(value) < 2**64 and value == value.to_integral_value() else float(value)
