"""The plots over time: the noise and the rate."""

import math
from collections.abc import Sequence

import numpy as np
from bokeh.models import BasicTicker, ColumnDataSource, CustomJSTickFormatter, Range1d
from bokeh.plotting import figure

from common.link.reporting.status import BSC, soft_capacity_name
from pmlink.dashboard import markup
from pmlink.dashboard.history import SPAN, Sample

_LINES = ("true_p", "design_p", "rate", "capacity")
_COLOURS = {
    "true_p": "#1d2733",
    "design_p": "#8b4fd1",
    "capacity": "#1d2733",
    "rate": "#14915b",
    "repeated": "#c98a00",
    "resynced": "#d42a45",
}
_MUTED, _RULE = "#5b6877", "#e6eaef"


class Plots:
    """The axis is seconds before now, so it stands still, and each update replaces a bounded set of points."""

    def __init__(self) -> None:
        self._lines = ColumnDataSource({name: [] for name in ("ago", *_LINES)}, name="history")
        self._marks = {name: ColumnDataSource({"ago": []}, name=name) for name in ("repeated", "resynced")}
        self._noise_range = Range1d(start=-0.02, end=_ceiling(0))
        self._newest: Sample | None = None
        self.noise = self._plot("noise_plot", self._noise_range, "true_p", "design_p")
        self.rate = self._plot("rate_plot", Range1d(start=-0.04, end=1.04), "capacity", "rate")
        repeated, resynced = self._marks.values()
        self.rate.scatter("ago", 0.03, source=repeated, marker="triangle", size=9, color=_COLOURS["repeated"])
        self.rate.vspan("ago", source=resynced, color=_COLOURS["resynced"], alpha=0.45)
        self.rate.scatter("ago", 0.96, source=resynced, marker="diamond", size=12, color=_COLOURS["resynced"])

    def show(self, samples: Sequence[Sample]) -> None:
        if not samples or samples[-1] is self._newest:
            return
        self._newest = samples[-1]
        now = self._newest.time
        columns = {name: [getattr(sample, name) for sample in samples] for name in _LINES}
        columns["ago"] = [sample.time - now for sample in samples]
        self._lines.data = {name: np.array(column, float) for name, column in columns.items()}  # None is NaN: a gap
        for name, marks in self._marks.items():
            ago = [sample.time - now for sample in samples if getattr(sample, name)]
            if ago or len(marks.data["ago"]):
                marks.data = {"ago": ago}
        self._noise_range.end = _ceiling(max(p or 0 for p in columns["true_p"] + columns["design_p"]))

    def _plot(self, name: str, y_range: Range1d, given: str, achieved: str) -> figure:
        plot = figure(
            name=name,
            x_range=Range1d(start=-SPAN, end=0.6),
            y_range=y_range,
            sizing_mode="stretch_both",
            tools="",
            toolbar_location=None,
            outline_line_color=None,
            min_border=4,
            min_border_left=34,
            min_border_right=12,
        )
        plot.step("ago", given, source=self._lines, mode="after", color=_COLOURS[given], line_width=1.5)
        plot.line("ago", achieved, source=self._lines, color=_COLOURS[achieved], line_width=2.5)
        for axis in plot.axis:
            axis.update(axis_line_color=None, major_tick_line_color=None, minor_tick_line_color=None)
            axis.update(major_label_text_color=_MUTED, major_label_standoff=0)
        plot.xaxis.formatter = CustomJSTickFormatter(code="return tick ? `−${-tick} s` : 'now'")
        plot.yaxis.ticker = BasicTicker(desired_num_ticks=3)
        plot.grid.grid_line_color = _RULE
        return plot


def noise_key(samples: Sequence[Sample]) -> str:
    p = "measured p" if samples and samples[-1].measured else "true p"
    design = {"design_p": "design p"} if _has_design_p(samples) else {}
    return _key(samples, ".3g", true_p=p, **design)


def noise_note(samples: Sequence[Sample]) -> str:
    """Draw the sentence that says what the noise plot shows."""
    belief = ", and what the receiver takes that to be" if _has_design_p(samples) else ""
    return f'<span class="note">How often the channel flips a symbol{belief}.</span>'


def _has_design_p(samples: Sequence[Sample]) -> bool:
    """Return whether the job's receiver assumes a p. With soft decisions it is told each symbol's reliability."""
    return all(each.capacity_of == BSC for each in samples) or any(each.design_p is not None for each in samples)


def rate_key(samples: Sequence[Sample]) -> str:
    marks = f'<span style="color:{_COLOURS["repeated"]}">▲ repeat</span>'
    marks += f'<span style="color:{_COLOURS["resynced"]}">◆ resync</span>'
    newest = samples[-1] if samples else Sample(0)
    hard_name = "capacity" if newest.memoryless else "capacity without bursts"
    capacity = soft_capacity_name(newest.capacity_of) or hard_name
    return _key(samples, ".2f", capacity=capacity, rate="rate") + marks


def _key(samples: Sequence[Sample], style: str, **labels: str) -> str:
    """Draw a legend that also gives each line's newest value."""
    newest = samples[-1] if samples else Sample(0)
    values = {name: markup.figure(getattr(newest, name), style) for name in labels}
    values |= {"rate": "settling"} if newest.settling else {}
    return "".join(
        f'<span class="key" id="{name}" style="color:{_COLOURS[name]}">{label} <b>{values[name]}</b></span>'
        for name, label in labels.items()
    )


def _ceiling(p: float) -> float:
    return 0.02 + max(0.3, math.ceil(10 * p) / 10)
