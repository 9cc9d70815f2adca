"""Draw the panels that figures are made of. Each is one quantity of some curves, on one pair of axes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatter, LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from common.errors import InputError
from pmlink.lab import resume
from pmlink.lab.figures.series import BLOCKLENGTH, ROUND_TRIPS, Series, column, power_of_ten, spelled
from pmlink.lab.figures.style import NEUTRAL, colour, curve_style
from pmlink.lab.point import HORSTEIN
from pmlink.lab.tally import Tally

TIMED_FRAMES = 100_000

_HELD = (0, (4, 1.5, 1, 1.5, 1, 1.5))  # No bound has these dashes.
_LABEL_SIZE = (0.09, 0.06)  # A point is not labelled within this share of the axes of another label.
_X_LABELS = {
    BLOCKLENGTH: "Mean blocklength (symbols)",
    ROUND_TRIPS: "Mean round trips of a frame",
    "slack": "Slack (symbols)",
    "snr_db": "$E_s/N_0$ (dB)",
    "k": "Message size $k$ (bits)",
    "p": "Crossover probability $p$",
    "design_p": "Design $p$",
    "epsilon": r"Target frame error rate $\epsilon$",
}


def draw_rate(axes: Axes, series: Sequence[Series], x: str) -> None:
    for i, (label, results) in enumerate(series):
        rate, low, high = (column(results, name) for name in ("rate", "rate_low", "rate_high"))
        axes.vlines(column(results, x), low, high, color=colour(i), linewidth=0.7)
        axes.plot(column(results, x), rate, label=label or "simulated", **curve_style(i))
    _finish(axes, series, x, "Rate (bits per symbol)")


def draw_errors(axes: Axes, series: Sequence[Series], x: str) -> None:
    """Draw the counted errors with their intervals, and an upper bound where there were none."""
    for i, (label, results) in enumerate(series):
        at, low, high = (column(results, name) for name in (x, "fer_low", "fer_high"))
        rate = column(results, "frame_errors") / column(results, "trials")
        seen = rate > 0
        axes.vlines(at[seen], low[seen], high[seen], color=colour(i), linewidth=0.7)
        axes.plot(at, np.where(seen, rate, np.nan), label=label or "simulated", **curve_style(i))
        axes.plot(at[~seen], high[~seen], **_upper_bound_style(colour(i)))
    targets = sorted({result.epsilon for curve in series for result in curve.results})
    style: dict[str, Any] = {"color": NEUTRAL, "linestyle": "-.", "linewidth": 0.7, "zorder": 1}
    if x == "epsilon":
        axes.plot(targets, targets, **style)
    else:
        for target in targets:
            axes.axhline(target, **style)
    axes.plot([], [], label=r"target $\epsilon$", **style)
    if any(not result.frame_errors for curve in series for result in curve.results):
        axes.plot([], [], label="no errors: upper bound", **_upper_bound_style(NEUTRAL))
    axes.set_yscale("log")
    _finish(axes, series, x, "Frame error rate")


def draw_list_size(axes: Axes, series: Sequence[Series], x: str) -> None:
    for i, (label, results) in enumerate(series):
        at = column(results, x)
        axes.plot(at, column(results, "mean_list_size"), label=label or "simulated", **curve_style(i))
        axes.plot(at, column(results, "mean_list_held"), color=colour(i), linestyle=_HELD)
    axes.plot([], [], color=NEUTRAL, linestyle=_HELD, label="all groups held, updated or not")
    _log_if_possible(axes, series, "mean_list_size")
    _finish(axes, series, x, "List size (groups updated per symbol)")


def draw_time(axes: Axes, series: Sequence[Series], x: str) -> None:
    """Draw the CPU time, with a legend of its own for the curves that are scaled up from fewer frames."""
    scaled: dict[str, tuple[Line2D, ...]] = {}
    for i, (label, results) in enumerate(series):
        seconds = column(results, "seconds") / column(results, "trials") * TIMED_FRAMES
        (line,) = axes.plot(column(results, x), seconds, label=label or "simulated", **curve_style(i))
        if (fewest := min(result.trials for result in results)) < TIMED_FRAMES:
            note = f"scaled up from {fewest:,} frames"
            scaled[note] = (*scaled.get(note, ()), line)
    if scaled:
        side_by_side = {tuple: HandlerTuple(ndivide=None)}
        width = 1 + max(map(len, scaled.values()))
        axes.legend(scaled.values(), scaled, handler_map=side_by_side, handlelength=width, fontsize=8)
    _log_if_possible(axes, series, "seconds")
    _finish(axes, series, x, f"CPU time for {power_of_ten(TIMED_FRAMES)} frames (s)")


def draw_round_trips(axes: Axes, series: Sequence[Series], x: str) -> None:
    for i, (label, results) in enumerate(series):
        if getattr(results[0], x) is None:  # Full feedback has no slack, so it is a level to compare with.
            axes.axhline(results[0].mean_round_trips, color=colour(i), linestyle=_HELD)
        else:
            axes.plot(column(results, x), column(results, ROUND_TRIPS), label=label or "simulated", **curve_style(i))
    _log_if_possible(axes, series, ROUND_TRIPS)
    axes.yaxis.set(major_formatter=LogFormatter(), minor_formatter=LogFormatter(minor_thresholds=(2, 0.5)))
    _finish(axes, series, x, _X_LABELS[ROUND_TRIPS])


def label_points(axes: Axes, series: Sequence[Series], along: str) -> None:
    """Write the swept setting beside the points of a panel whose x axis, the round trips, does not show it."""
    axes.margins(x=0.1, y=0.12)  # The labels of the outermost points need room.
    axes.autoscale_view()
    to_axes = axes.transData + axes.transAxes.inverted()
    taken: list[Any] = []
    for i, (label, results) in enumerate(series):
        curve = next((line for line in axes.lines if line.get_label() == (label or "simulated")), None)
        for result, point in zip(results, () if curve is None else np.asarray(curve.get_xydata()), strict=False):
            value, place = getattr(result, along), to_axes.transform(point)
            if (
                value is None
                or np.isnan(place).any()
                or any((abs(place - other) < _LABEL_SIZE).all() for other in taken)
            ):
                continue
            taken.append(place)
            style: dict[str, Any] = {"color": colour(i), "fontsize": 8, "ha": "left", "va": "top"}
            axes.annotate(spelled(along, value), tuple(point), (2, -4), textcoords="offset points", **style)


def draw_tail(axes: Axes, series: Sequence[Series], of_round_trips: bool) -> None:
    """Draw a tail for each result. Its points are exact, and the lines between them are at most 1.6% long."""
    for i, (label, (result, *_)) in enumerate(series):
        _, tally = resume.unchecked(result.resume) or (0, Tally())
        if tally.has_spread and tally.trials == result.trials:
            histogram = tally.updates if of_round_trips else tally.extra_symbols
            start = int(result.rule != HORSTEIN) if of_round_trips else result.k
            at, shares = zip(*histogram.tail(), strict=True)
            axes.plot(np.add(at, start), shares, label=label or "simulated", markevery=0.1, **curve_style(i))
        else:
            axes.plot([], [], label=f"{label}: no spread was kept", linestyle="none")
    if not any(np.size(line.get_xdata()) for line in axes.lines):
        raise InputError("these results hold no spread: they are of format 1, or lack the column resume")
    fewest = 1 / max(curve.results[0].trials for curve in series)
    axes.set_ylim(fewest / 2, 1.5)
    axes.set_yscale("log", nonpositive="mask")
    axes.set_xlabel("$n$ (round trips)" if of_round_trips else "$n$ (symbols)")
    axes.set_ylabel("Share of frames " + ("with more than $n$" if of_round_trips else "longer than $n$"))
    if axes.dataLim.x1 > 30 * axes.dataLim.x0 > 0:
        use_log_x(axes, BLOCKLENGTH)


TAILS = {"tail": False, "round-trip-tail": True}  # The value says whether it is of the round trips.
PANELS: dict[str, Callable[[Axes, Sequence[Series], str], None]] = {
    "rate": draw_rate,
    "errors": draw_errors,
    "round-trips": draw_round_trips,
    "list-size": draw_list_size,
    "time": draw_time,
}


def use_log_x(axes: Axes, x: str) -> None:
    axes.set_xscale("log")
    if x in (BLOCKLENGTH, ROUND_TRIPS, "k", "slack"):
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if axes.dataLim.x1 < 2000 else (1,)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())


def _finish(axes: Axes, series: Sequence[Series], x: str, y_label: str) -> None:
    axes.set(xlabel=_X_LABELS[x], ylabel=y_label)
    values = np.concatenate([column(curve.results, x) for curve in series])
    values = values[~np.isnan(values)]
    # A logarithmic axis is for values that would crowd the left edge.
    if (
        values.min() > 0
        and values.max() > (8 if x in (ROUND_TRIPS, "slack") else 30) * values.min()
        and np.median(values) < values.max() / 5
    ):
        use_log_x(axes, x)
    elif x == "k":
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _log_if_possible(axes: Axes, series: Sequence[Series], name: str) -> None:
    if any(getattr(result, name) > 0 for curve in series for result in curve.results):
        axes.set_yscale("log", nonpositive="mask")


def _upper_bound_style(its_colour: str) -> dict[str, Any]:
    return {"color": its_colour, "marker": r"$\downarrow$", "markersize": 7, "linestyle": "none"}
