"""Draw any results."""

from collections.abc import Iterable
from os import PathLike
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from common import limits
from common.errors import InputError
from common.terminal.text import printable
from common.writing import check_writable, is_stream
from pmlink.extras import require
from pmlink.lab.figures.series import X_SETTINGS, busiest_setting, series_of
from pmlink.lab.results import Result
from pmlink.lab.storage.reading import parse_results, read_results
from pmlink.lab.values import Values, names_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEGEND_LINE_INCHES = 0.19


@runtime_checkable
class DataFrame(Protocol):
    """That of pandas, which we do not depend on."""

    def reset_index(self, *, allow_duplicates: bool) -> Any: ...


def plot(
    results: Iterable[Result] | DataFrame | str | PathLike[str],
    output: str | PathLike[str] | None = None,
    *,
    y: Values[str] = "rate",
    x: str | None = None,
    title: str | None = None,
) -> "Figure":
    """Draw results, a DataFrame of them or a results file, and save the figure to `output`: a .png, .svg or .pdf.

    `y` names a panel, or several: rate, errors, list-size, time. `x` is k, p, design_p, epsilon or
    mean_blocklength. By default it is the setting with the most values; for rates, k shows as blocklength.
    """
    require("lab", "plotting")
    from pmlink.lab.figures import canvas, panels

    wanted = names_in("y", y, tuple(panels.PANELS))
    if x is not None:
        x = limits.parse_choice("x", x, (*X_SETTINGS, panels.BLOCKLENGTH))
    if output is not None:
        canvas.format_of(output)
        if not is_stream(output):
            check_writable(output)
    rows = _rows_of(results)
    if x is None:
        x = busiest_setting(rows)
        x = panels.BLOCKLENGTH if x == "k" and "rate" in wanted else x
    series, caption = series_of(rows, "k" if x == panels.BLOCKLENGTH else x)
    columns = 1 if max(len(curve.label) for curve in series) > 50 else 2
    legend_height = _LEGEND_LINE_INCHES * (len(series) + 4) / columns
    with canvas.new_figure(6.0, 1.2 + 2.4 * len(wanted) + legend_height) as figure:
        all_axes = figure.subplots(len(wanted), sharex=True, squeeze=False)[:, 0]
        entries = {}
        for axes, name in zip(all_axes, wanted, strict=True):
            panels.PANELS[name](axes, series, x)
            axes.label_outer()
            entries.update({label: line for line, label in zip(*axes.get_legend_handles_labels(), strict=True)})
        figure.align_ylabels()
        all_axes[0].set_title(caption)
        if title:
            figure.suptitle(printable(title), parse_math=False, fontsize=12)
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False)
        if output is not None:
            canvas.save(figure, output)
    return figure


def _rows_of(results: Iterable[Result] | DataFrame | str | PathLike[str]) -> list[Result]:
    if isinstance(results, str | PathLike):
        if rows := read_results(results):
            return rows
        raise InputError(f"{results} holds no results")
    if isinstance(results, DataFrame):
        table = results.reset_index(allow_duplicates=True)  # an index may hold settings
        text = table.loc[:, ~table.columns.duplicated()].to_csv(index=False)
        results = parse_results(text.encode(errors="replace"), "the DataFrame")
    given = list(results) if isinstance(results, Iterable) else []
    if not given or not all(isinstance(row, Result) for row in given):
        raise InputError("plot needs a results file, or at least one result from simulate or read_results")
    return given
