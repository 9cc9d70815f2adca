"""Draw the capacities and the known bounds beside the rates of a plot.

Both are for steady noise only. The bounds are those of the binary symmetric channel, so soft decisions get none.
"""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from common import limits
from common.errors import InputError
from common.information import capacity, p_from_snr_db
from pmlink.lab.decisions import HARD, SOFT, Decisions
from pmlink.lab.figures.series import BLOCKLENGTH, ROUND_TRIPS, Series, column
from pmlink.lab.figures.style import NEUTRAL, colour
from pmlink.lab.point import BSC
from pmlink.lab.results import Result
from pmlink.lab.schemes import scheme_of
from pmlink.lab.theory.full_feedback import sed_bound_blocklength
from pmlink.lab.theory.no_feedback import converse_length, normal_approximation_length
from pmlink.lab.theory.stop_feedback import vlf_blocklength

_MOST_POINTS = 64  # A VLF bound can take a second.
_FILLING_SYMBOLS = 300_000  # Its cost goes with the blocklength, so long frames get fewer points in between.

_CAPACITY_STYLES: dict[Decisions, dict[str, Any]] = {
    HARD: {"color": "black", "linewidth": 0.7},
    SOFT: {"color": "#AAAAAA", "linewidth": 2.0, "zorder": 1},
}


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


class _Family(NamedTuple):
    """The results that share their bounds, in the order of the x axis, and the number of their first curve."""

    curve: int
    results: list[Result]


def has_bounds(result: Result) -> bool:
    """Tell whether the known bounds hold for this result's channel and scheme."""
    return result.channel == BSC and bool(scheme_of(result).bounds)


def draw_bounds(axes: Axes, series: Sequence[Series], x: str, along: str, no_feedback: bool = False) -> None:
    """Draw the capacity of each kind of decisions among the curves, and the bounds of each p and ε.

    Args:
        axes: The panel of rates.
        series: Its curves.
        x: The column on its x axis.
        along: The setting that changes along a curve.
        no_feedback: Whether to add the bounds for codes without feedback.
    """
    firsts = [curve.results[0] for curve in series]
    steady = "" if all(first.channel == BSC for first in firsts) else f", for {BSC} alone"
    heard = {scheme_of(first).decisions for first in firsts}
    labels = {}
    for decisions, style in _CAPACITY_STYLES.items():
        ours = [first.channel == BSC and scheme_of(first).decisions == decisions for first in firsts]
        if [family for family in _families(series, ours, along) if _draw_capacity(axes, family, x, along, style)]:
            labels[decisions] = decisions.capacity_name
    # At a given Es/N0 a receiver that kept the analogue values could carry more. At a given p there is no such doubt.
    if labels and heard == {HARD} and all(result.snr_db is None for curve in series for result in curve.results):
        labels[HARD] = "capacity"
    _draw_known_bounds(axes, series, x, along, no_feedback, ", hard decisions" * (len(heard) > 1) + steady)
    for decisions, label in labels.items():
        axes.plot([], [], label=label + steady, **_CAPACITY_STYLES[decisions])


def _families(series: Sequence[Series], chosen: Sequence[bool], along: str) -> list[_Family]:
    """Gather the results of the chosen curves by those of k, p and ε that stay the same along a curve."""
    fixed = [name for name in ("k", "p", "epsilon") if name != ("p" if along == "snr_db" else along)]
    found: dict[tuple[float, ...], tuple[int, dict[float, Result]]] = {}
    for i, (_, results) in enumerate(series):
        if chosen[i]:
            key = tuple(getattr(results[0], name) for name in fixed)
            found.setdefault(key, (i, {}))[1].update({getattr(result, along) or 0: result for result in results})
    return [_Family(i, [by_x[at] for at in sorted(by_x)]) for i, by_x in found.values()]


def _draw_known_bounds(axes: Axes, series: Sequence[Series], x: str, along: str, no_feedback: bool, whose: str) -> None:
    """Draw the bounds, with `whose` after their names. Several VLF bounds take their curves' colours, and no SED's."""
    chosen = [has_bounds(curve.results[0]) for curve in series]
    families = _families(series, chosen, along)
    kinds = {kind for curve in compress(series, chosen) for kind in scheme_of(curve.results[0]).bounds}
    drawn = [_VLF] if "vlf" in kinds else []
    if "sed" in kinds and len(families) == 1:
        drawn.append(_SED)
    if "no feedback" in kinds and no_feedback:
        drawn += _NO_FEEDBACK
    is_level = along not in ("k", "p", "snr_db", "epsilon")  # If so, the bounds stay the same along the curves.
    if x == ROUND_TRIPS and not is_level:  # A bound has no round trips to be placed by.
        if no_feedback:
            raise InputError(f"over {along}, the bounds without feedback need another x than round trips")
        return
    for i, results in families:
        results = [result for result in results if result.p == limits.clamp_design_p(result.p)]
        results = results[:1] if is_level else _where_to_bound(results, along)
        for bound in drawn if results else ():
            lengths = np.array([bound.blocklength(result.k, result.p, result.epsilon) for result in results])
            rates, its_colour = column(results, "k") / lengths, NEUTRAL if len(families) == 1 else colour(i)
            if is_level:
                axes.axhline(rates[0], color=its_colour, linestyle=bound.dashes)
            else:
                at, marker = lengths if x == BLOCKLENGTH else column(results, x), "_" if len(results) == 1 else ""
                axes.plot(at, rates, color=its_colour, linestyle=bound.dashes, marker=marker)
    for bound in drawn:
        axes.plot([], [], color=NEUTRAL, linestyle=bound.dashes, label=bound.label + whose)


def _draw_capacity(axes: Axes, family: _Family, x: str, along: str, style: dict[str, Any]) -> bool:
    """Draw a family's capacity, and tell whether it could be. One that changes has no round trips to be placed by."""
    first = family.results[0]
    its_capacity = scheme_of(first).decisions.capacity
    if along not in ("p", "snr_db"):
        axes.axhline(its_capacity(first.p), **style)
        return True
    if x == along:
        values = column(family.results, x).tolist()
        values = sorted({*values, *_between(values[0], values[-1], 100)})
        axes.plot(values, [its_capacity(_at(first, x, value).p) for value in values], **style)
    return x == along


def _where_to_bound(results: list[Result], along: str) -> list[Result]:
    """Return the points at which to work out a bound: enough for a true line, and few enough to be quick."""
    if len(results) == 1 and along == "k":  # One point would make no line.
        k, reach = results[0].k, results[0].k // 10 + 1
        return [results[0]._replace(k=near) for near in (k - reach, k, k + reach) if near > 0]
    if 1 < len(results) < _MOST_POINTS / 2:  # A straight line between two far points is not the bound.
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
    """Return `count` values that are spread for a linear axis, and as many for a logarithmic one."""
    spreads = (np.linspace, np.geomspace) if first > 0 else (np.linspace,)
    return [float(value) for spread in spreads for value in spread(first, last, count + 2)[1:-1]]
