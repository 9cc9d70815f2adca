"""The panels that figures are made of: one quantity of some curves, on one pair of axes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from common import limits
from common.information import capacity
from pmlink.lab.figures.series import Series, power_of_ten
from pmlink.lab.results import Result
from pmlink.lab.theory.full_feedback import sed_bound_blocklength
from pmlink.lab.theory.stop_feedback import vlf_blocklength

_Bound = Callable[[int, float, float], float]

BLOCKLENGTH = "mean_blocklength"
TIMED_FRAMES = 100_000

# Okabe and Ito's colours, for colour-blind readers. The markers tell curves apart in black and white.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "oxs+^vD*"
_NEUTRAL = "#444444"
_MOST_BOUND_POINTS = 64  # a VLF bound can take a second
_FILLING_SYMBOLS = 300_000  # its cost goes with the blocklength, so long frames get fewer points in between
_HELD = (0, (4, 1.5, 1, 1.5, 1, 1.5))  # dashes that no bound has
_X_LABELS = {
    BLOCKLENGTH: "Mean blocklength (symbols)",
    "k": "Message size $k$ (bits)",
    "p": "Crossover probability $p$",
    "design_p": "Design $p$",
    "epsilon": r"Target frame error rate $\epsilon$",
}


def draw_rate(axes: Axes, series: Sequence[Series], x: str, with_bounds: bool = True) -> None:
    for i, (label, results) in enumerate(series):
        rate, low, high = (_column(results, name) for name in ("rate", "rate_low", "rate_high"))
        axes.vlines(_column(results, x), low, high, color=_colour(i), linewidth=0.7)
        axes.plot(_column(results, x), rate, label=label or "simulated", **_style(i))
    if with_bounds:
        _draw_bounds(axes, series, x)
    _finish(axes, series, x, "Rate (bits per symbol)")


def draw_errors(axes: Axes, series: Sequence[Series], x: str) -> None:
    """Counted errors with their intervals; an upper bound where there were none."""
    for i, (label, results) in enumerate(series):
        at, low, high = (_column(results, name) for name in (x, "fer_low", "fer_high"))
        rate = _column(results, "frame_errors") / _column(results, "trials")
        seen = rate > 0
        axes.vlines(at[seen], low[seen], high[seen], color=_colour(i), linewidth=0.7)
        axes.plot(at, np.where(seen, rate, np.nan), label=label or "simulated", **_style(i))
        axes.plot(at[~seen], high[~seen], **_upper_bound_style(_colour(i)))
    targets = sorted({result.epsilon for curve in series for result in curve.results})
    style: dict[str, Any] = {"color": _NEUTRAL, "linestyle": "-.", "linewidth": 0.7, "zorder": 1}
    if x == "epsilon":
        axes.plot(targets, targets, **style)
    else:
        for target in targets:
            axes.axhline(target, **style)
    axes.plot([], [], label=r"target $\epsilon$", **style)
    if any(not result.frame_errors for curve in series for result in curve.results):
        axes.plot([], [], label="no errors: upper bound", **_upper_bound_style(_NEUTRAL))
    axes.set_yscale("log")
    _finish(axes, series, x, "Frame error rate")


def draw_list_size(axes: Axes, series: Sequence[Series], x: str) -> None:
    for i, (label, results) in enumerate(series):
        at = _column(results, x)
        axes.plot(at, _column(results, "mean_list_size"), label=label or "simulated", **_style(i))
        axes.plot(at, _column(results, "mean_list_held"), color=_colour(i), linestyle=_HELD)
    axes.plot([], [], color=_NEUTRAL, linestyle=_HELD, label="all groups held, updated or not")
    _log_if_possible(axes, series, "mean_list_size")
    _finish(axes, series, x, "List size (groups updated per symbol)")


def draw_time(axes: Axes, series: Sequence[Series], x: str) -> None:
    """The panel has a legend of its own, for the curves that are scaled up from fewer frames."""
    scaled: dict[str, tuple[Line2D, ...]] = {}
    for i, (label, results) in enumerate(series):
        seconds = _column(results, "seconds") / _column(results, "trials") * TIMED_FRAMES
        (line,) = axes.plot(_column(results, x), seconds, label=label or "simulated", **_style(i))
        if (fewest := min(result.trials for result in results)) < TIMED_FRAMES:
            note = f"scaled up from {fewest:,} frames"
            scaled[note] = (*scaled.get(note, ()), line)
    if scaled:
        side_by_side = {tuple: HandlerTuple(ndivide=None)}
        width = 1 + max(map(len, scaled.values()))
        axes.legend(scaled.values(), scaled, handler_map=side_by_side, handlelength=width, fontsize=8)
    _log_if_possible(axes, series, "seconds")
    _finish(axes, series, x, f"CPU time for {power_of_ten(TIMED_FRAMES)} frames (s)")


PANELS: dict[str, Callable[[Axes, Sequence[Series], str], None]] = {
    "rate": draw_rate,
    "errors": draw_errors,
    "list-size": draw_list_size,
    "time": draw_time,
}


def use_log_x(axes: Axes, x: str) -> None:
    axes.set_xscale("log")
    if x in (BLOCKLENGTH, "k"):
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if axes.dataLim.x1 < 2000 else (1,)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())


def _draw_bounds(axes: Axes, series: Sequence[Series], x: str) -> None:
    """Once for each channel and ε. Several VLF bounds take their curves' colours, and crowd out SED's."""
    along = "k" if x == BLOCKLENGTH else x
    families: dict[tuple[float, ...], tuple[int, dict[float, Result]]] = {}
    for i, (_, results) in enumerate(series):
        key = tuple(getattr(results[0], name) for name in ("k", "p", "epsilon") if name != along)
        families.setdefault(key, (i, {}))[1].update({getattr(result, along): result for result in results})
    drawn: list[tuple[str, _Bound, str]] = [("VLF bound (stop feedback)", vlf_blocklength, "--")]
    if len(families) == 1:
        drawn.append(("SED bound", sed_bound_blocklength, ":"))
    for i, by_x in families.values():
        results = [by_x[at] for at in sorted(by_x)]
        if x == "p":
            ps = sorted({*by_x, *_between(results[0].p, results[-1].p, 100)})
            axes.plot(ps, [capacity(p) for p in ps], color="black", linewidth=0.7)
        else:
            axes.axhline(capacity(results[0].p), color="black", linewidth=0.7)
        results = _where_to_bound(results, along)
        for _, bound, dashes in drawn:
            lengths = np.array([bound(result.k, result.p, result.epsilon) for result in results])
            axes.plot(
                lengths if x == BLOCKLENGTH else _column(results, x),
                _column(results, "k") / lengths,
                color=_NEUTRAL if len(families) == 1 else _colour(i),
                linestyle=dashes,
                marker="_" if len(results) == 1 else "",
            )
    for label, _, dashes in drawn:
        axes.plot([], [], color=_NEUTRAL, linestyle=dashes, label=label)
    axes.plot([], [], color="black", linewidth=0.7, label="capacity")


def _where_to_bound(results: list[Result], along: str) -> list[Result]:
    results = [result for result in results if result.p == limits.clamp_design_p(result.p)]
    if len(results) == 1 and along == "k":  # one point would make no line
        k, reach = results[0].k, results[0].k // 10 + 1
        return [results[0]._replace(k=near) for near in (k - reach, k, k + reach) if near > 0]
    if 1 < len(results) < _MOST_BOUND_POINTS / 2:  # a straight line between two far points is not the bound
        longest = max(result.k / capacity(result.p) for result in results)
        values = [getattr(result, along) for result in results]
        more = _between(values[0], values[-1], int(min(_FILLING_SYMBOLS / longest, _MOST_BOUND_POINTS / 4)))
        values += map(round, more) if along == "k" else more
        return [results[0]._replace(**{along: value}) for value in sorted(set(values))]
    spread = np.linspace(0, len(results) - 1, min(len(results), _MOST_BOUND_POINTS)).round()
    return [results[int(at)] for at in spread]


def _between(first: float, last: float, count: int) -> list[float]:
    """`count` values spread for a linear axis, and as many for a logarithmic one."""
    spreads = (np.linspace, np.geomspace) if first else (np.linspace,)
    return [float(value) for spread in spreads for value in spread(first, last, count + 2)[1:-1]]


def _finish(axes: Axes, series: Sequence[Series], x: str, y_label: str) -> None:
    axes.set(xlabel=_X_LABELS[x], ylabel=y_label)
    values = np.concatenate([_column(curve.results, x) for curve in series])
    # A logarithmic axis is for values that would crowd the left edge.
    if values.min() > 0 and values.max() > 30 * values.min() and np.median(values) < values.max() / 5:
        use_log_x(axes, x)
    elif x == "k":
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _log_if_possible(axes: Axes, series: Sequence[Series], column: str) -> None:
    if any(getattr(result, column) > 0 for curve in series for result in curve.results):
        axes.set_yscale("log", nonpositive="mask")


def _column(results: Sequence[Result], name: str) -> Any:
    return np.array([getattr(result, name) for result in results], np.float64)


def _colour(i: int) -> str:
    return _COLOURS[i % len(_COLOURS)]


def _style(i: int) -> dict[str, Any]:
    return {"color": _colour(i), "marker": _MARKERS[i % len(_MARKERS)], "markerfacecolor": "none"}


def _upper_bound_style(colour: str) -> dict[str, Any]:
    return {"color": colour, "marker": r"$\downarrow$", "markersize": 7, "linestyle": "none"}
