"""The known bounds, beside the rates of a plot. They hold for the binary symmetric channel alone."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from common import limits
from common.errors import InputError
from common.information import capacity, p_from_snr_db
from pmlink.lab.figures.series import BLOCKLENGTH, ROUND_TRIPS, Series, column
from pmlink.lab.figures.style import NEUTRAL, colour
from pmlink.lab.point import BSC, FULL
from pmlink.lab.results import Result
from pmlink.lab.theory.full_feedback import sed_bound_blocklength
from pmlink.lab.theory.no_feedback import converse_length, normal_approximation_length
from pmlink.lab.theory.stop_feedback import vlf_blocklength

_MOST_POINTS = 64  # a VLF bound can take a second
_FILLING_SYMBOLS = 300_000  # its cost goes with the blocklength, so long frames get fewer points in between


class _Bound(NamedTuple):
    label: str
    blocklength: Callable[[int, float, float], float]
    dashes: Any


_VLF = _Bound("VLF bound (stop feedback)", vlf_blocklength, "--")
_SED = _Bound("SED bound", sed_bound_blocklength, ":")
_NO_FEEDBACK = (
    _Bound("no feedback: converse", converse_length, "-."),
    _Bound("no feedback: normal approximation", normal_approximation_length, (0, (9, 2))),
)


def draw_bounds(axes: Axes, series: Sequence[Series], x: str, along: str, no_feedback: bool = False) -> None:
    """Draw the bounds of each p and ε. Several VLF bounds take their curves' colours, and crowd out SED's."""
    swept = "p" if along == "snr_db" else along
    families: dict[tuple[float, ...], tuple[int, dict[float, Result]]] = {}
    for i, (_, results) in enumerate(series):
        if results[0].channel == BSC:
            key = tuple(getattr(results[0], name) for name in ("k", "p", "epsilon") if name != swept)
            families.setdefault(key, (i, {}))[1].update({getattr(result, along) or 0: result for result in results})
    if not families:
        return
    with_sed = len(families) == 1 and any(curve.results[0].feedback == FULL for curve in series)
    drawn = [_VLF, *[_SED] * with_sed, *_NO_FEEDBACK * no_feedback]
    level = swept not in ("k", "p", "epsilon")  # the bounds stay the same along the curves
    if x == ROUND_TRIPS and not level:  # a bound has no round trips to be placed by
        if no_feedback:
            raise InputError(f"over {along}, the bounds without feedback need another x than round trips")
        drawn = []
    for i, by_x in families.values():
        results = [by_x[at] for at in sorted(by_x)]
        _draw_capacity(axes, results, x, along)
        results = [result for result in results if result.p == limits.clamp_design_p(result.p)]
        results = results[:1] if level else _where_to_bound(results, along)
        for bound in drawn if results else ():
            lengths = np.array([bound.blocklength(result.k, result.p, result.epsilon) for result in results])
            rates, its_colour = column(results, "k") / lengths, NEUTRAL if len(families) == 1 else colour(i)
            if level:
                axes.axhline(rates[0], color=its_colour, linestyle=bound.dashes)
            else:
                at, marker = lengths if x == BLOCKLENGTH else column(results, x), "_" if len(results) == 1 else ""
                axes.plot(at, rates, color=its_colour, linestyle=bound.dashes, marker=marker)
    whose = "" if all(curve.results[0].channel == BSC for curve in series) else f", for {BSC} alone"
    for bound in drawn:
        axes.plot([], [], color=NEUTRAL, linestyle=bound.dashes, label=bound.label + whose)
    if x != ROUND_TRIPS or swept != "p":
        # At a given Es/N0, a receiver that kept the analogue values would have a higher capacity than this one.
        has_snr = any(result.snr_db is not None for curve in series for result in curve.results)
        axes.plot([], [], color="black", linewidth=0.7, label="capacity" + " of hard decisions" * has_snr + whose)


def _draw_capacity(axes: Axes, results: list[Result], x: str, along: str) -> None:
    if along not in ("p", "snr_db"):
        axes.axhline(capacity(results[0].p), color="black", linewidth=0.7)
    elif x == along:
        values = column(results, x).tolist()
        values = sorted({*values, *_between(values[0], values[-1], 100)})
        axes.plot(values, [capacity(_at(results[0], x, value).p) for value in values], color="black", linewidth=0.7)


def _where_to_bound(results: list[Result], along: str) -> list[Result]:
    if len(results) == 1 and along == "k":  # one point would make no line
        k, reach = results[0].k, results[0].k // 10 + 1
        return [results[0]._replace(k=near) for near in (k - reach, k, k + reach) if near > 0]
    if 1 < len(results) < _MOST_POINTS / 2:  # a straight line between two far points is not the bound
        longest = max(result.k / capacity(result.p) for result in results)
        values = [getattr(result, along) for result in results]
        more = _between(values[0], values[-1], int(min(_FILLING_SYMBOLS / longest, _MOST_POINTS / 4)))
        values += map(round, more) if along == "k" else more
        return [_at(results[0], along, value) for value in sorted(set(values))]
    spread = np.linspace(0, len(results) - 1, min(len(results), _MOST_POINTS)).round()
    return [results[int(at)] for at in spread]


def _at(result: Result, name: str, value: Any) -> Result:
    return result._replace(**{name: value, **({"p": p_from_snr_db(value)} if name == "snr_db" else {})})


def _between(first: float, last: float, count: int) -> list[float]:
    """`count` values spread for a linear axis, and as many for a logarithmic one."""
    spreads = (np.linspace, np.geomspace) if first > 0 else (np.linspace,)
    return [float(value) for spread in spreads for value in spread(first, last, count + 2)[1:-1]]
