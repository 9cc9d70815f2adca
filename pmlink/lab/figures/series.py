"""Sort results into the curves of a plot, and name them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from common.errors import InputError
from pmlink.lab.decisions import HARD
from pmlink.lab.point import BSC
from pmlink.lab.results import Result
from pmlink.lab.schemes import scheme_of

BLOCKLENGTH, ROUND_TRIPS = "mean_blocklength", "mean_round_trips"
X_SETTINGS = ("k", "p", "design_p", "epsilon", "slack", "snr_db")
_SETTINGS = (
    "channel",
    "k",
    "snr_db",
    "p",
    "design_p",
    "epsilon",
    "decisions",
    "feedback",
    "slack",
    "rule",
    "threshold",
    "lists",
    "seed",
)
_MOST_SERIES = 24
_FOLLOWS_P = 0.0  # This stands for a design p that is just the channel's p.
# A caption leaves out these defaults.
_UNSAID = (("design_p", _FOLLOWS_P), ("channel", BSC), ("decisions", HARD.name), ("feedback", "full"))


class Series(NamedTuple):
    """A series is one curve. Its results are in the order of the setting that they lie along."""

    label: str
    results: list[Result]


def busiest_setting(results: Sequence[Result]) -> str:
    """Return the setting with the most values, which makes the fewest curves."""
    settings = _settings_of(results)
    return max(X_SETTINGS, key=lambda name: len({each[name] for each in settings} - {None}))


def series_of(results: Sequence[Result], along: str | None) -> tuple[list[Series], str]:
    """Return a curve for each combination of the other settings, and a caption with those that all curves share."""
    noise = ("p", "snr_db")
    names = [name for name in _SETTINGS if name != along and not (along in noise and name in noise)]
    curves: dict[tuple[Any, ...], list[Result]] = defaultdict(list)
    for result, settings in zip(results, _settings_of(results), strict=True):
        curves[tuple(settings[name] for name in names)].append(result)
    if len(curves) > _MOST_SERIES:
        raise InputError(
            f"these results make {len(curves)} curves, and a plot holds {_MOST_SERIES}; leave some rows out"
        )
    varying = [i for i in range(len(names)) if len({key[i] for key in curves}) > 1]
    series = [
        Series(
            ", ".join(spelled(names[i], key[i]) for i in varying if key[i] is not None),
            sorted(curves[key], key=lambda result: getattr(result, along or "k") or 0),
        )
        for key in sorted(curves, key=lambda key: [_order(*pair) for pair in zip(names, key, strict=True)])
    ]
    shared = [
        pair
        for i, pair in enumerate(zip(names, next(iter(curves)), strict=True))
        if i not in varying and pair[1] is not None
    ]
    return series, ", ".join(spelled(*pair) for pair in shared if pair[0] != "seed" and pair not in _UNSAID)


def _settings_of(results: Sequence[Result]) -> list[dict[str, object]]:
    """Return each result's settings. None stands for one that it does not have, or that follows from another."""
    set_apart = {result.design_p for result in results if result.design_p not in (result.p, None)}
    found = []
    for result in results:
        scheme = scheme_of(result)
        settings = {name: getattr(result, name) if scheme.takes(name) else None for name in _SETTINGS}
        # Where no design p was set apart, none is named, even beside a scheme that has none.
        if not set_apart or result.design_p not in (*set_apart, None):
            settings["design_p"] = _FOLLOWS_P
        if result.channel != BSC or result.snr_db is not None:
            settings["p"] = None
        found.append(settings)
    return found


def column(results: Sequence[Result], name: str) -> Any:
    """Return one column of the results as an array of floats, in which None is NaN."""
    return np.array([getattr(result, name) for result in results], np.float64)


def power_of_ten(value: float) -> str:
    """Write a number for Matplotlib: 10³ where that is exact, and plain digits otherwise."""
    exponent = round(math.log10(value)) if value else 0
    if abs(exponent) >= 3 and value == float(f"1e{exponent}"):
        return f"$10^{{{exponent}}}$"
    return f"{value:,}" if isinstance(value, int) else f"{value:.9g}"


def _order(name: str, value: Any) -> Any:
    """Order curves by their settings, and not as in the file, which a spreadsheet may have sorted."""
    if value is None:
        return ()
    return (value not in ("sed", BSC), -value if name == "epsilon" else value)


def spelled(name: str, value: Any) -> str:
    """Write a setting and its value for a legend, a caption or a point's label."""
    match name:
        case "k" | "p":
            return f"${name}$ = {value:.9g}"
        case "design_p":
            return f"design $p$ = {value:.9g}" if value else "design $p$ = $p$"
        case "epsilon":
            return rf"$\epsilon$ = {power_of_ten(value)}"
        case "threshold" | "feedback" | "decisions":
            return f"{value} {name}"
        case "seed":
            return f"seed {value}"
        case "slack":
            return f"slack {value:g}"
        case "snr_db":
            return f"{value:g} dB"
    return str(value)
