"""Read numbers as people type them and spreadsheets save them. Flags, fault specs and files all use this parser.

>>> [parse_number("p", text) for text in ("0.05", "0,05", "5%", "5e-2")]
[0.05, 0.05, 0.05, 0.05]
>>> [parse_whole("n", text) for text in ("1e5", "100k", "100 000", "0.1M")]
[100000, 100000, 100000, 100000]
"""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple, TypeVar

from common.errors import InputError

Value = TypeVar("Value")

_LONGEST = 100  # No real number has so many characters, and a huge one would be slow to convert.
_EXPONENTS = {"%": -2, "k": 3, "K": 3, "M": 6, "G": 9}  # A small m may mean milli, so it is left out.
# This maps the real minus sign, and the full-width forms that East Asian keyboards type.
_TO_ASCII = {ord("−"): "-"} | {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?")
_SPACING = re.compile(r"(?<=\d)([\s'’](?=\d{3}(?!\d))|_(?=\d))")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 may be over a thousand, or a little over one.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_ONE_DECIMAL_MARK = re.compile(r"[+-]?\d*([.,])\d+([eE][+-]?\d+)?\s*%?")


class Notation(NamedTuple):
    """Which of "." and "," is known to be which mark. It matters only to a number like 1,234."""

    decimal: str | None = None
    thousands: str | None = None


TYPED = Notation(decimal=".")  # On a command line, a point is always the decimal mark.


def notation_of(cells: Iterable[str]) -> Notation:
    """Return the notation that a file's unambiguous numbers show. It is unknown if they show none, or disagree."""
    marks = {
        match[1] for cell in cells if (match := _ONE_DECIMAL_MARK.fullmatch(cell)) and not _EITHER_WAY.fullmatch(cell)
    }
    return Notation(*(".," if "." in marks else ",.")) if len(marks) == 1 else Notation()


def parse_decimal(name: str, text: str, notation: Notation = TYPED, percent: bool = True) -> Decimal:
    """Read a number exactly, so that the steps of a range add up.

    Args:
        name: What the number is, for messages.
        text: The number, perhaps with grouped digits, an exponent, or one of the suffixes %, k, M and G.
        notation: What is known of the decimal mark.
        percent: Whether % is allowed. It suits only a share of a whole: a pace of 50% is not 0.5.

    Raises:
        InputError: The text is no number, or is ambiguous.
    """
    text = text.strip().translate(_TO_ASCII)
    suffix = text[-1:] if text[-1:] in _EXPONENTS and (percent or text[-1] != "%") else ""
    digits = _SPACING.sub("", text.removesuffix(suffix).strip().lower())
    if either_way := _EITHER_WAY.fullmatch(digits):
        large, small = digits.replace(either_way[1], ""), f"{float(digits.replace(',', '.')):g}"
        if either_way[1] not in notation:
            raise InputError(f"{name} {text!r} is ambiguous; write {large}{suffix} or {small}{suffix}")
        digits = large if either_way[1] == notation.thousands else digits
    elif grouped := _GROUPED.fullmatch(digits):
        digits = digits.replace(grouped[1], "")
    digits = digits.replace(",", ".")
    if len(digits) >= _LONGEST or not _PLAIN.fullmatch(digits):
        raise InputError(f"{name} must be a number, not {text[:40]!r}")
    mantissa, _, exponent = digits.partition("e")
    return Decimal(f"{mantissa}e{int(exponent or 0) + _EXPONENTS.get(suffix, 0)}")


def parse_number(name: str, text: str, notation: Notation = TYPED, percent: bool = True) -> float:
    """Read a number as a float. The arguments and errors are those of `parse_decimal`."""
    return float(parse_decimal(name, text, notation, percent))


def parse_whole(name: str, text: str, notation: Notation = TYPED) -> int:
    """Read a whole number as `parse_decimal` does. A fraction or a percentage raises `InputError` too."""
    # Nobody types 1.000 for one.
    known = Notation() if notation == TYPED and text.strip()[-1:] not in _EXPONENTS else notation
    value = parse_decimal(name, text, known)
    if value != value.to_integral_value() or "%" in text:
        raise InputError(f"{name} must be a whole number, not {text[:40]!r}")
    return int(value)


def parse_list(name: str, text: str, read: Callable[[str], Value]) -> list[Value]:
    """Read values that are parted by commas.

    Args:
        name: What the values are, for messages.
        text: The list.
        read: Parses and checks one value. It is called here so that a refusal can blame a decimal comma.

    Raises:
        InputError: A value is refused, or a comma looks like part of a number.
    """
    parts = [part.strip() for part in text.split(",")]
    cause = f"in a list a comma parts the values, so write {name} as in 0.05 or 1000, not {text[:40]!r}"
    if any(re.search(r"(^|:)(0|[1-9]\d*)$", left) and re.match(r"0\d", right) for left, right in pairwise(parts)):
        raise InputError(cause)
    try:
        return [read(part) for part in parts]
    except InputError as error:
        if re.search(r"(?<![\d.])0,\d+(?![\d.])", text):
            raise InputError(f"{error}; {cause}") from None
        raise
