"""Sort results into the curves of a plot, and name them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from common.errors import InputError
from pmlink.lab.results import Result

X_SETTINGS = ("k", "p", "design_p", "epsilon")
_SETTINGS = (*X_SETTINGS, "rule", "threshold", "lists", "seed")
_MOST_SERIES = 24


class Series(NamedTuple):
    label: str
    results: list[Result]  # along the x axis


def busiest_setting(results: Sequence[Result]) -> str:
    """The one with the most values, which makes the fewest curves."""
    return max(X_SETTINGS, key=lambda name: len({getattr(result, name) for result in results}))


def series_of(results: Sequence[Result], x: str) -> tuple[list[Series], str]:
    """A curve for each combination of the other settings, and a caption with those that all curves share."""
    set_apart = {result.design_p for result in results if result.design_p != result.p}
    curves: dict[tuple[Any, ...], list[Result]] = defaultdict(list)
    names = [name for name in _SETTINGS if name != x]
    for result in results:
        # A design p that simply follows p is no setting of its own.
        settings = result if result.design_p in set_apart else result._replace(design_p=0.0)
        curves[tuple(getattr(settings, name) for name in names)].append(result)
    if len(curves) > _MOST_SERIES:
        raise InputError(
            f"these results make {len(curves)} curves, and a plot holds {_MOST_SERIES}; leave some rows out"
        )
    varying = [i for i in range(len(names)) if len({key[i] for key in curves}) > 1]
    series = [
        Series(", ".join(_spelled(names[i], key[i]) for i in varying), sorted(curves[key], key=attrgetter(x)))
        for key in sorted(curves, key=lambda key: [_order(*pair) for pair in zip(names, key, strict=True)])
    ]
    shared = [
        _spelled(name, value)
        for i, (name, value) in enumerate(zip(names, next(iter(curves)), strict=True))
        if i not in varying and name != "seed" and (name != "design_p" or value)
    ]
    return series, ", ".join(shared)


def power_of_ten(value: float) -> str:
    """For Matplotlib: 10³ where that is exact, and plain digits otherwise."""
    exponent = round(math.log10(value)) if value else 0
    if abs(exponent) >= 3 and value == float(f"1e{exponent}"):
        return f"$10^{{{exponent}}}$"
    return f"{value:,}" if isinstance(value, int) else f"{value:.9g}"


def _order(name: str, value: Any) -> Any:
    """Not the file's order, which sorting in a spreadsheet would change."""
    if name == "epsilon":
        return -value
    return (value != "sed", value) if name == "rule" else value


def _spelled(name: str, value: Any) -> str:
    match name:
        case "k" | "p":
            return f"${name}$ = {value:.9g}"
        case "design_p":
            return f"design $p$ = {value:.9g}" if value else "design $p$ = $p$"
        case "epsilon":
            return rf"$\epsilon$ = {power_of_ten(value)}"
        case "threshold":
            return f"{value} threshold"
        case "seed":
            return f"seed {value}"
    return str(value)
