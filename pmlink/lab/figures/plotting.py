"""Draw any results."""

import math
from collections.abc import Iterable
from os import PathLike
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from common import limits
from common.errors import InputError
from common.files.writing import PathName, check_writable, is_stream
from common.settings import read_switch
from common.terminal.text import printable
from pmlink.extras import require
from pmlink.lab.figures.series import BLOCKLENGTH, ROUND_TRIPS, X_SETTINGS, busiest_setting, series_of
from pmlink.lab.logs.reading import is_log
from pmlink.lab.results import Result
from pmlink.lab.storage.reading import parse_results, read_results
from pmlink.lab.values import Values, names_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEGEND_LINE_INCHES = 0.19


@runtime_checkable
class DataFrame(Protocol):
    """This stands for the DataFrame of pandas, which we do not depend on."""

    def reset_index(self, *, allow_duplicates: bool) -> Any: ...


def plot(
    results: Iterable[Result] | DataFrame | PathName | Iterable[PathName],
    output: str | PathLike[str] | None = None,
    *,
    y: Values[str] = "rate",
    x: str | None = None,
    title: str | None = None,
    no_feedback: bool = False,
    run: int | None = None,
) -> "Figure":
    """Draw results beside the capacity and the known bounds, or draw a run against time from its log.

    Args:
        results: Results from `simulate` or `read_results`, a DataFrame of them, or a results file. Or else a log, or
            a list of the logs of one run's processes.
        output: Where to save the figure: a .png, .svg or .pdf. By default it is only returned.
        y: A panel, or several: rate, errors, round-trips, list-size and time, or else tail and round-trip-tail.
        x: One of k, p, snr_db, design_p, epsilon, slack, mean_blocklength and mean_round_trips. The default is the
            setting with the most values. Beside rates, k then shows as the blocklength, and the slack as the round
            trips unless those have a panel of their own.
        title: A heading.
        no_feedback: Whether to add what codes without feedback can do on the binary symmetric channel.
        run: Which of a log's runs to draw, counted from 1. The default is the last.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: The input cannot be read or holds nothing to draw, a keyword does not suit it, it makes more than
            24 curves, `output` cannot be written, or the extra `lab` is not installed.
    """
    require("lab", "plotting")
    from pmlink.lab.figures import canvas, panels
    from pmlink.lab.figures.bound_lines import draw_bounds, has_bounds
    from pmlink.lab.figures.run import plot_run

    no_feedback = read_switch("no_feedback", no_feedback)
    wanted = names_in("y", y, (*panels.PANELS, *panels.TAILS))
    tails = [name for name in wanted if name in panels.TAILS]
    if tails and (x is not None or tails != wanted):
        raise InputError(f"{tails[0]} has an x axis of its own, so it takes no x, and no panels but tails beside it")
    if no_feedback and "rate" not in wanted:
        raise InputError("the bounds without feedback belong to the panel rate")
    if output is not None:
        canvas.format_of(output)
        if not is_stream(output):
            check_writable(output)
    given: Any = results
    if isinstance(results, Iterable) and not isinstance(results, str | DataFrame):
        given = list(results)
    if logs := _logs_in(given):
        if wanted != ["rate"] or x is not None or no_feedback:
            raise InputError("a log is drawn against time, so it takes no x, y or bounds")
        return plot_run(logs, output, title, run)
    if run is not None:
        raise InputError("only a log has runs to choose from")
    rows = _rows_of(given)
    if no_feedback and not any(map(has_bounds, rows)):
        raise InputError("the bounds without feedback hold for the binary symmetric channel alone, with hard decisions")
    x, along = _x_axis(rows, x, wanted)
    series, caption = series_of(rows, None if tails else along)
    columns = 1 if max(len(curve.label) for curve in series) > 45 else 2
    legend_height = (
        _LEGEND_LINE_INCHES * (len(series) + 3 + len({row.decisions for row in rows}) + 2 * no_feedback) / columns
    )
    # Round trips against round trips would tell nothing, so that panel shows them against the swept setting.
    x_of = {name: along if (name, x) == ("round-trips", ROUND_TRIPS) else x for name in wanted}
    shares_x = not tails and len(set(x_of.values())) == 1
    with canvas.new_figure(6.0, 1.2 + 2.4 * len(wanted) + legend_height) as figure:
        all_axes = figure.subplots(len(wanted), sharex=shares_x, squeeze=False)[:, 0]
        if not tails and not shares_x:
            alike = [axes for axes, name in zip(all_axes, wanted, strict=True) if x_of[name] == x]
            for axes in alike[1:]:
                axes.sharex(alike[0])
        entries = {}
        for axes, name in zip(all_axes, wanted, strict=True):
            if tails:
                panels.draw_tail(axes, series, of_round_trips=panels.TAILS[name])
            else:
                panels.PANELS[name](axes, series, x_of[name])
            if shares_x:
                axes.label_outer()
            if name == "rate":
                draw_bounds(axes, series, x, along, no_feedback)
            entries.update({label: line for line, label in zip(*axes.get_legend_handles_labels(), strict=True)})
        if not tails and x_of[first := min(wanted, key=lambda name: name == "round-trips")] == ROUND_TRIPS:
            panels.label_points(all_axes[wanted.index(first)], series, along)
        figure.align_ylabels()
        all_axes[0].set_title(caption, wrap=True)
        if title:
            figure.suptitle(printable(title), parse_math=False, fontsize=12)
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False)
        if output is not None:
            canvas.save(figure, output)
    return figure


def _logs_in(given: Any) -> list[PathName]:
    names: list[PathName] = given if isinstance(given, list) else [given]
    if not all(isinstance(name, str | PathLike) for name in names):
        return []
    return names if names is given or is_log(names[0]) else []


def _x_axis(rows: list[Result], x: str | None, wanted: list[str]) -> tuple[str, str]:
    """Choose the column on the x axis, and the setting that changes along a curve."""
    busiest, of_rates = busiest_setting(rows), "rate" in wanted
    if x is None:
        shown = {"k": BLOCKLENGTH if of_rates else "k", "slack": ROUND_TRIPS}.get(busiest, busiest)
        shows_trade_off = of_rates and "round-trips" not in wanted
        x = "slack" if busiest == "slack" and not shows_trade_off and all(row.slack for row in rows) else shown
        x = "p" if x == "snr_db" and any(row.snr_db is None for row in rows) else x
        if x == "design_p" and any(row.design_p is None for row in rows):
            x = BLOCKLENGTH if of_rates else "k"
    x = limits.parse_choice("x", x, (*X_SETTINGS, BLOCKLENGTH, ROUND_TRIPS))
    if any((value := getattr(row, x)) is None or math.isnan(value) for row in rows):
        raise InputError(f"some of these results have no {x}; choose another x, or leave those rows out")
    if x == ROUND_TRIPS:
        slacks = {row.slack for row in rows} - {None}
        is_one_setting = len({(row.k, row.p, row.design_p or row.p, row.epsilon) for row in rows}) == 1
        return x, "slack" if len(slacks) > 1 or (slacks and is_one_setting) else busiest
    return x, "k" if x == BLOCKLENGTH else x


def _rows_of(results: Iterable[Result] | DataFrame | str | PathLike[str]) -> list[Result]:
    if isinstance(results, str | PathLike):
        if rows := read_results(results):
            return rows
        raise InputError(f"{results} holds no results")
    if isinstance(results, DataFrame):
        table = results.reset_index(allow_duplicates=True)  # An index may hold settings.
        text = table.loc[:, ~table.columns.duplicated()].to_csv(index=False)
        results = parse_results(text.encode(errors="replace"), "the DataFrame")
    given = list(results) if isinstance(results, Iterable) else []
    if not given or not all(isinstance(row, Result) for row in given):
        raise InputError("plot needs a results file, or at least one result from simulate or read_results")
    return given
