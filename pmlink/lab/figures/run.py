"""A run against time, from its log."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from common.errors import InputError
from common.files.writing import PathName
from common.limits import check_whole
from common.link.reporting.live_rate import live_rate
from common.link.reporting.status import State, Status, is_memoryless, is_modem, is_own_model, soft_capacity_name
from common.terminal.text import printable
from pmlink.lab.figures import canvas
from pmlink.lab.logs.clock import in_steady_time
from pmlink.lab.logs.reading import Line, read_log
from pmlink.lab.logs.runs import runs_in

_GIVEN, _DESIGN, _ACHIEVED, _SHADE = "#1d2733", "#8b4fd1", "#14915b", "0.88"
_SPANS = {"outage": "outage", "failing": "failing checks", "modem": "modem out"}
_MARKS = {  # by event: its row's label, its marker and its colour
    "noise": ("noise change", "|", _GIVEN),
    "slip": ("modem slips", "|", "#c9650a"),
    "fault": ("fault set", "v", "#c9650a"),
    "resync": ("resync", "D", "#d42a45"),
    "repeat": ("repeat", "^", "#c98a00"),
    "dropped": ("dropped packet", "x", "#d42a45"),
    "refused": ("refused", "x", "#d42a45"),
    "restart": ("restart", "s", "#2470c9"),
    "resume": ("resume", ">", "#2470c9"),
    "done": ("done", "*", _ACHIEVED),
}
_STATUSES = ("sample", "done", "stop")
_WAITING = Status(state=State.WAITING).words


def plot_run(logs: Sequence[PathName], output: PathName | None, title: str | None, run: int | None) -> Figure:
    """Draw one of the runs in these logs, by default the last, and save the figure if `output` is given."""
    runs = runs_in(in_steady_time(map(read_log, logs)))
    if not runs:
        raise InputError(f"no job began in {', '.join(map(str, logs))}, so there is nothing to draw")
    number = len(runs) if run is None else check_whole("run", run, 1, len(runs))
    start = next((line.time for line in runs[number - 1] if line.job), 0.0)
    lines = [_without_guesses(line)._replace(time=max(line.time - start, 0.0)) for line in runs[number - 1]]
    spans, marks = _spans(lines), _marks(lines)
    rows = max(len(spans) + len(marks), 1)
    with canvas.new_figure(7.0, 5.6 + 0.17 * rows) as figure:
        noise, rate, progress, strip = figure.subplots(4, sharex=True, height_ratios=[9, 9, 9, rows + 1])
        _draw_noise(noise, lines)
        _draw_rate(rate, lines)
        _draw_progress(progress, lines)
        _draw_events(strip, spans, marks)
        for axes in (noise, rate, progress):
            for since, length in spans.get("outage", ()):
                axes.axvspan(since, since + length, color=_SHADE, linewidth=0, zorder=0)
        strip.set(xlabel="Time (s)", xlim=(-0.01 * lines[-1].time, 1.01 * max(lines[-1].time, 1e-3)))
        figure.align_ylabels([noise, rate, progress])
        if len(runs) > 1:
            noise.set_title(f"Run {number} of {len(runs)} in the log", loc="left")
        if title:
            figure.suptitle(printable(title), parse_math=False, fontsize=12)
        if output is not None:
            canvas.save(figure, output)
    return figure


def _without_guesses(line: Line) -> Line:
    """The p that a channel logs leaves out the flips of a user's own model, so it is not the true p."""
    return line._replace(p=None, capacity=None) if is_own_model(line.model) else line


def _draw_noise(axes: Axes, lines: list[Line]) -> None:
    label = "measured p" if any(is_modem(line.model) for line in lines) else "true p"
    _curve(axes, _of(lines, "channel", "noise", *_STATUSES), "p", label, _GIVEN, drawstyle="steps-post")
    designs = _of(lines, "receiver", "design_p", *_STATUSES) or _of(lines, "transmitter", "design_p", *_STATUSES)
    _curve(axes, designs, "design_p", "design p", _DESIGN, drawstyle="steps-post", linewidth=1.6, zorder=1.9)
    _finish(axes, "Flip probability", lines, "channel")


def _draw_rate(axes: Axes, lines: list[Line]) -> None:
    label = "capacity" if all(is_memoryless(line.model) for line in lines) else "capacity if flips were independent"
    told = _of(lines, "channel", "noise", *_STATUSES)
    if told:  # Before a job's first round, the channel still tells the kind of capacity that it had before.
        kind = told[-1].capacity_of
        told, label = [line for line in told if line.capacity_of == kind], soft_capacity_name(kind) or label
    _curve(axes, told, "capacity", label, _GIVEN, drawstyle="steps-post")
    if not _curve(axes, _live_rates(lines), "rate", "rate", _ACHIEVED, marker=".", markersize=3):
        for line in _of(lines, "transmitter", "done")[-1:]:  # too short a job for the live rate to settle
            axes.axhline(line.rate or 0, color=_ACHIEVED, linestyle="--", label="rate of the whole job")
    axes.set_ylim(top=1.03)
    _finish(axes, "Bits per symbol", lines, "channel", "receiver")


def _live_rates(lines: list[Line]) -> list[Line]:
    """Return the receiver's samples, each with the rate that `pmlink status` would have shown then."""
    samples, capacity, error_rate = [], None, None
    for line in lines:
        if line.role == "channel" and line.capacity is not None:
            capacity = line.capacity if is_memoryless(line.model) else None
        elif line.role == "transmitter" and line.event == "sample":
            error_rate = line.recent_error_rate
        elif line.role == "receiver" and line.event == "sample":
            rate = None if line.state == _WAITING else live_rate(line.recent_rate, error_rate, capacity)
            samples.append(line._replace(rate=rate))
    return samples


def _draw_progress(axes: Axes, lines: list[Line]) -> None:
    statuses = _of(lines, "receiver", *_STATUSES) or _of(lines, "transmitter", *_STATUSES)
    counts_frames = any(line.mode == "frames" for line in statuses)
    resumed_at = min((line.time for line in lines if line.event == "resume"), default=math.inf)
    if statuses and statuses[0].time < resumed_at:  # a short job is well on by its first sample
        statuses.insert(0, statuses[0]._replace(time=0.0, bytes=0, frames=0))
    _curve(axes, statuses, "frames" if counts_frames else "bytes", None, _ACHIEVED, linewidth=1.6)
    axes.yaxis.set(major_formatter=EngFormatter(sep=""), major_locator=MaxNLocator(5, integer=True))
    _finish(axes, "Frames decoded" if counts_frames else "Verified bytes", lines, *(() if statuses else ["receiver"]))


def _draw_events(axes: Axes, spans: dict[str, list[tuple[float, float]]], marks: dict[str, list[float]]) -> None:
    for row, stretches in enumerate(spans.values()):
        axes.broken_barh(stretches, (row - 0.3, 0.6), color="0.55")
    for row, (event, times) in enumerate(marks.items(), len(spans)):
        _, marker, colour = _MARKS[event]
        axes.plot(times, [row] * len(times), marker, color=colour, markersize=7 if marker in "|*" else 5)
    labels = [*map(_SPANS.get, spans), *(_MARKS[event][0] for event in marks)] or ["no events"]
    axes.set(yticks=range(len(labels)), yticklabels=labels, ylim=(len(labels) - 0.3, -0.7))


def _of(lines: list[Line], role: str, *events: str) -> list[Line]:
    return [line for line in lines if line.role == role and line.event in events]


def _curve(axes: Axes, lines: list[Line], key: str, label: str | None, colour: str, **style: Any) -> bool:
    """Draw one key, with gaps where it is null or its process was away. Return whether there was anything to draw."""
    points: list[tuple[float, float]] = []
    for before, line in zip([*lines[:1], *lines], lines, strict=False):
        if line.pid != before.pid:
            points.append((before.time, math.nan))
        points.append((line.time, math.nan if (value := getattr(line, key)) is None else value))
    if all(math.isnan(value) for _, value in points):
        return False
    axes.plot(*zip(*points, strict=True), color=colour, label=label, **style)
    return True


def _finish(axes: Axes, label: str, lines: list[Line], *needed: str) -> None:
    top = axes.get_ylim()[1]
    axes.set(ylabel=label, ylim=(-0.04 * top, 1.04 * top))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderpad=0, borderaxespad=0.2)
    if missing := [role for role in needed if not any(line.role == role for line in lines)]:
        words = f"Give the log of the {' and the '.join(missing)} too."
        axes.text(0.5, 0.5, words, transform=axes.transAxes, ha="center", color="0.4")


def _spans(lines: list[Line]) -> dict[str, list[tuple[float, float]]]:
    """Return each span's start and length. The transmitter's word counts first, since it outlives the receiver."""
    spans: dict[str, list[tuple[float, float]]] = {}
    for event in _SPANS:
        told = _of(lines, "transmitter", event) or _of(lines, "receiver", event) or _of(lines, "channel", event)
        since: float | None = None
        for line in [*told, lines[-1]._replace(active=False)]:
            if line.active and since is None:
                since = line.time
            elif not line.active and since is not None:
                spans.setdefault(event, []).append((since, line.time - since))
                since = None
    return spans


def _marks(lines: list[Line]) -> dict[str, list[float]]:
    times = {event: [line.time for line in lines if line.event == event] for event in _MARKS}
    del times["noise"][:1]  # the noise that the job began with
    counts = [line for line in _of(lines, "channel", *_STATUSES) if line.job]
    before = [0.0, *(line.slips or 0 for line in counts)]
    times["slip"] = [line.time for line, slips in zip(counts, before, strict=False) if (line.slips or 0) > slips]
    firsts: dict[tuple[str, float | None], Line] = {}
    for line in lines:
        firsts.setdefault((line.role, line.pid), line)
    for role in ("transmitter", "channel") if times["restart"] else ("transmitter", "channel", "receiver"):
        times["restart"] += [line.time for line in firsts.values() if line.role == role][1:]
    times["done"] = times["done"][:1]
    return {event: found for event, found in times.items() if found}
