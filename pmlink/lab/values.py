"""Read the values of a setting as users give them: one, several, or text such as "1:40,100,300"."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import chain, islice, product
from typing import Any, TypeAlias, TypeVar

from common import limits
from common.errors import InputError
from common.numerals import parse_decimal, parse_list, parse_whole

MAX_POINTS = 20_000

Value = TypeVar("Value")
Values: TypeAlias = Value | str | Iterable[Value | str]

_TOO_MANY = f"a sweep may have at most {MAX_POINTS:,} points; split it up"


def numbers_in(name: str, given: object, low: float, high: float) -> list[float]:
    def read(text: str) -> Iterator[float]:
        return map(float, _range(name, text, lambda part: parse_decimal(name, part), step=None))

    return values_in(name, given, lambda value: limits.check_number(name, value, low, high), read)


def wholes_in(name: str, given: object, low: int, high: int) -> list[int]:
    def read(text: str) -> Iterator[int]:
        return map(int, _range(name, text, lambda part: Decimal(parse_whole(name, part)), step=Decimal(1)))

    return values_in(name, given, lambda value: limits.check_whole(name, value, low, high), read)


def names_in(name: str, given: object, choices: Sequence[str]) -> list[str]:
    return values_in(name, given, lambda value: limits.parse_choice(name, value, choices))


def values_in(
    name: str,
    given: object,
    check: Callable[[object], Value],
    read: Callable[[str], Iterable[object]] = lambda text: [text],
) -> list[Value]:
    """Return each value once, in order. `read` spells out one part of a text."""

    def checked(values: Iterable[object]) -> list[Value]:
        return _not_too_many(map(check, values))

    def spelled_out(item: object) -> Iterable[Value]:
        if isinstance(item, str):
            return chain.from_iterable(parse_list(name, item, lambda part: checked(read(part))))
        return [check(item)]

    items = given if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]
    if not (values := _not_too_many(chain.from_iterable(map(spelled_out, items)))):
        raise InputError(f"{name} needs at least one value")
    return list(dict.fromkeys(values))


def combinations_of(*settings: Sequence[Any]) -> Iterator[tuple[Any, ...]]:
    """Return every combination, with the last setting changing fastest. Too many are refused."""
    if math.prod(map(len, settings)) > MAX_POINTS:
        raise InputError(_TOO_MANY)
    return product(*settings)


def _not_too_many(values: Iterable[Value]) -> list[Value]:
    if len(first := list(islice(values, MAX_POINTS + 1))) > MAX_POINTS:
        raise InputError(_TOO_MANY)
    return first


def _range(name: str, text: str, parse: Callable[[str], Decimal], step: Decimal | None) -> Iterator[Decimal]:
    """Spell out one number, or FIRST:LAST[:STEP]. With decimals, 0.01:0.05:0.01 ends on 0.05 exactly."""
    if re.fullmatch(r"[\d.]+(-|–|\.\.)[\d.]+", text):
        raise InputError(f"a range of {name} is written with a colon, as FIRST:LAST[:STEP], not {text[:40]!r}")
    form = "FIRST:LAST or FIRST:LAST:STEP" if step else "FIRST:LAST:STEP"
    first, *rest = map(parse, text.split(":", 2))
    if not rest:
        yield first
        return
    last, step = rest[0], rest[1] if len(rest) > 1 else step
    if step is None or step <= 0 or last < first:
        raise InputError(f"a range of {name} is {form}, going up, not {text[:40]!r}")
    while first <= last:
        yield first
        first += step
