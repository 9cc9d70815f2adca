"""Lay out each of the paper's four figures."""

from itertools import pairwise
from pathlib import Path

from matplotlib.figure import Figure

from pmlink.lab.figures import canvas, panels
from pmlink.lab.figures.bound_lines import draw_bounds
from pmlink.lab.figures.series import BLOCKLENGTH, Series, power_of_ten, series_of
from pmlink.lab.results import Result

_LIST_NAMES = {
    ("sed", "ranges"): "paper's list, sed, no tail (Python)",
    ("relaxed", "ranges"): r"paper's list, relaxed, with $S_\mathrm{tail}$ (Python)",
    ("sed", "levels"): "levels, sed (compiled)",
}


def draw_figure(number: int, results: list[Result], files: list[Path]) -> None:
    draw, height = {1: (_rules, 4.0), 2: (_thresholds, 5.4), 3: (_cost, 6.0), 4: (_targets, 4.0)}[number]
    series, caption = series_of(results, "k")
    if len(trials := {result.trials for result in results}) == 1:
        caption += f", {power_of_ten(trials.pop())} trials a point"
    with canvas.new_figure(6.0, height) as figure:
        draw(figure, series)
        figure.align_ylabels()
        figure.axes[0].set_title(caption)
        for file in files:
            canvas.save(figure, file)


def _rules(figure: Figure, series: list[Series]) -> None:
    axes = figure.subplots()
    panels.draw_rate(axes, series, BLOCKLENGTH)
    draw_bounds(axes, series, BLOCKLENGTH, "k")
    axes.set_ylim(0.25, 0.74)
    axes.legend(loc="lower right")


def _thresholds(figure: Figure, series: list[Series]) -> None:
    rate, errors = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    panels.draw_rate(rate, series, BLOCKLENGTH)
    panels.draw_errors(errors, series, BLOCKLENGTH)
    for before, result in pairwise(series[0].results):
        if result.rate_high < before.rate_low:  # This is a notch, and deeper than chance would make it.
            rate.annotate(
                f"$k$ = {result.k}",
                (result.mean_blocklength, result.rate),
                xytext=(14, -22),
                textcoords="offset points",
                arrowprops={"arrowstyle": "->", "linewidth": 0.7, "shrinkB": 4},
            )
    rate.set_ylim(0.5, 0.71)
    rate.label_outer()
    errors.set_ylim(5e-5, 2e-3)
    rate.legend(*errors.get_legend_handles_labels(), loc="lower right")


def _cost(figure: Figure, series: list[Series]) -> None:
    named = [Series(_LIST_NAMES[results[0].rule, results[0].lists], results) for _, results in series]
    size, time = figure.subplots(2, sharex=True)
    panels.draw_list_size(size, named, "k")
    panels.draw_time(time, named, "k")
    panels.use_log_x(time, "k")  # A slope is then a power of k.
    time.set_xticks([10, 25, 50, 100, 200, 400])
    size.label_outer()
    figure.legend(*size.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)


def _targets(figure: Figure, series: list[Series]) -> None:
    axes = figure.subplots()
    panels.draw_rate(axes, series, BLOCKLENGTH)
    draw_bounds(axes, series, BLOCKLENGTH, "k")
    axes.set_xscale("linear")
    axes.set(xlim=(0, 440), ylim=(0.4, 0.73))
    axes.legend(loc="lower right")
