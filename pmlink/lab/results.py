"""A point's result is one row of a results file."""

import math
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pmlink.lab import resume
from pmlink.lab.decisions import HARD
from pmlink.lab.point import BSC, SETTINGS, Point, is_counted
from pmlink.lab.tally import RESIDUAL_BITS, Tally

# This is the newest format. A new one is due when a column changes its meaning, or a seed its trials. Each row states
# the oldest format that can hold it, so that an older pmlink refuses just the rows that it would misread.
FORMAT = 3

_Z = NormalDist().inv_cdf(0.975)


class Result(NamedTuple):
    """A result is what a sweep found at one point. Its fields are the results file's columns: see docs/lab.md.

    Intervals, from `…_low` to `…_high`, are at 95% confidence.
    """

    k: int
    p: float
    design_p: float | None  # Soft decisions have none.
    epsilon: float
    rule: str
    threshold: str
    lists: str
    seed: int
    trials: int
    mean_blocklength: float
    sd_blocklength: float
    rate: float
    rate_low: float
    rate_high: float
    frame_errors: int  # These are counted, and the capped frames are among them.
    capped_frames: int
    fer_low: float
    fer_high: float
    mean_residual: float
    mean_list_size: float
    mean_list_held: float
    mean_splits: float
    seconds: float
    format: int
    resume: str  # This holds the exact sums, for a later run to go on from.
    feedback: str = "full"
    slack: float | None = None
    channel: str = BSC
    snr_db: float | None = None
    mean_round_trips: float = math.nan
    # These are None where some of the trials come from a file of format 1.
    median_blocklength: int | None = None
    p99_blocklength: int | None = None
    max_blocklength: int | None = None
    median_round_trips: int | None = None
    p99_round_trips: int | None = None
    max_round_trips: int | None = None
    decisions: str = HARD.name


SPREAD = tuple(name for name in Result._fields if name.startswith(("median_", "p99_", "max_")))


class Results(list[Result]):
    """A list of results. `pandas.DataFrame(results)` and `numpy.asarray(results)` keep the columns' names."""

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        longest = max((len(cell) for result in self for cell in result if isinstance(cell, str)), default=1)
        kinds = {int: "i8", str: f"U{longest}"}  # The rest are floats, in which None becomes NaN.
        fields = [(name, kinds.get(kind, "f8")) for name, kind in Result.__annotations__.items()]
        return np.array(list(self), fields if dtype is None else dtype)


def result_of(point: Point, seed: int, tally: Tally) -> Result:
    """Work out a point's result from the sums of its trials."""
    n, fed_back = tally.trials, max(tally.fed_back, 1)
    variance = (n * tally.squared_symbols - tally.symbols**2) / (n * max(n - 1, 1))
    measured = {
        "mean_blocklength": tally.symbols / n,
        "sd_blocklength": math.sqrt(variance),
        "mean_residual": (tally.residual / 2**RESIDUAL_BITS * point.epsilon + tally.capped) / n,
        "mean_list_size": tally.updated / fed_back,
        "mean_list_held": tally.held / fed_back,
        "mean_splits": tally.splits / fed_back,
        "mean_round_trips": point.first_round_trips + tally.fed_back / n,
        "seconds": tally.microseconds / 1e6,
    }
    if is_counted(point.channel):
        measured["p"] = tally.flips / tally.symbols
    spread = [
        start + value
        for start, histogram in ((point.k, tally.extra_symbols), (point.first_round_trips, tally.updates))
        if tally.has_spread
        for value in (histogram.percentile(50), histogram.percentile(99), histogram.most)
    ]
    return with_intervals(
        point,
        seed=seed,
        trials=n,
        frame_errors=tally.errors,
        capped_frames=tally.capped,
        format=resume.format_of(point, tally),
        resume=resume.cell_of(point, seed, tally),
        **dict(zip(SPREAD, spread, strict=False)),
        **{name: short(value) for name, value in measured.items()},
    )


def with_intervals(point: Point, **measured: Any) -> Result:
    """Complete a result with the columns that follow from the others."""
    k, n, mean = point.k, measured["trials"], measured["mean_blocklength"]
    # No frame is shorter than k, and one trial says nothing about the spread.
    margin = _Z * measured["sd_blocklength"] / math.sqrt(n) if n > 1 else math.inf
    fer_low, fer_high = wilson_interval(measured["frame_errors"], n)
    return Result(
        rate=k / mean,
        rate_low=k / (mean + margin),
        rate_high=k / max(mean - margin, k),
        fer_low=short(fer_low),
        fer_high=short(fer_high),
        **dict(zip(SETTINGS, point.settings(), strict=True)) | measured,
    )


def wilson_interval(errors: int, trials: int) -> tuple[float, float]:
    """Return Wilson's 95% interval of an error rate. With no errors, it is from 0 to about 3.84 / trials."""
    centre = errors + _Z**2 / 2
    spread = _Z * math.sqrt(errors * (trials - errors) / trials + _Z**2 / 4)
    low, high = ((centre + sign * spread) / (trials + _Z**2) for sign in (-1, 1))
    return low if errors else 0.0, high if errors < trials else 1.0


def short(value: float) -> float:
    """Round to nine digits, which a spreadsheet keeps."""
    return float(f"{value:.9g}")
