"""Read a results file, as pmlink wrote it or as a spreadsheet saved it again."""

import math
from os import PathLike

from common import limits
from common.errors import InputError
from common.files.spreadsheet import Row, parse_table
from common.terminal.text import say
from pmlink.lab import resume
from pmlink.lab.decisions import HARD
from pmlink.lab.point import BSC, Point, is_counted
from pmlink.lab.results import FORMAT, SPREAD, Result, Results, short, with_intervals
from pmlink.lab.schemes import scheme_with
from pmlink.lab.storage.layout import content_of, without_unfinished_row

_REQUIRED = (
    *("k", "p", "epsilon", "rule", "threshold", "lists"),
    *("trials", "mean_blocklength", "sd_blocklength", "frame_errors"),
)
_LAST_DIGIT = 1e-15  # Before version 3.1, pandas saves 1e-30 again as 9.999999999999999e-31, just past the limit.
_FIRST_FORMAT_WITH_DECISIONS = 3
_NOT_ALWAYS_KEPT = ("mean_residual", "mean_list_size", "mean_list_held", "mean_splits", "seconds")


def read_results(path: str | PathLike[str]) -> Results:
    """Read a results file, as `simulate` wrote it or as a spreadsheet saved it again.

    The rate and the intervals are worked out afresh from the counts. A last row that was cut short is left out, with
    a word on stderr.

    Args:
        path: The CSV file, which may be compressed. It may be of any format that pmlink has written.

    Returns:
        A list with a `Result` for each row, in the file's order.

    Raises:
        InputError: The file cannot be read, lacks a column that is needed, has a bad cell, or is of a newer format.
    """
    return parse_results(content_of(path, uncompress=True), str(path))


def parse_results(content: bytes, name: str) -> Results:
    """Return the results in a file's content. Errors call the file `name`."""
    whole_rows = without_unfinished_row(content)
    table = parse_table(whole_rows or content, name, _REQUIRED)
    if whole_rows != content and table.rows:
        say(f"{name}: the last row is unfinished, and is left out")
    return Results(_result_in(row, table.columns) for row in table.rows)


def point_in(row: Row) -> Point:
    """Return the point that a row's settings describe. A column that an older format lacks has its default."""
    if not 1 <= (version := _format_of(row)) <= FORMAT:
        raise row.error(f"this is results format {version}, and this pmlink knows formats 1 to {FORMAT}; upgrade it")
    k, p, epsilon, channel = row.whole("k"), row.number("p"), row.number("epsilon"), row.text("channel") or BSC
    if math.isclose(epsilon, limits.MIN_EPSILON, rel_tol=_LAST_DIGIT):
        epsilon = max(epsilon, limits.MIN_EPSILON)
    if version >= _FIRST_FORMAT_WITH_DECISIONS and not row.text("decisions"):
        raise row.error(f"a row of format {version} needs its column decisions")
    feedback, decisions = row.text("feedback") or "full", row.text("decisions") or HARD.name
    design_p, slack, snr_db = (row.number(name) if row.text(name) else None for name in ("design_p", "slack", "snr_db"))
    try:
        if "design_p" not in row.cells and scheme_with(feedback=feedback, decisions=decisions).takes("design_p"):
            design_p = p
        return Point(
            k=k,
            p=0.0 if is_counted(channel) else p,
            design_p=design_p,
            epsilon=epsilon,
            rule=row.text("rule"),
            threshold=row.text("threshold"),
            lists=row.text("lists"),
            feedback=feedback,
            slack=slack,
            channel=channel,
            snr_db=snr_db,
            decisions=decisions,
        )
    except InputError as error:
        raise row.error(str(error)) from None


def _format_of(row: Row) -> int:
    return row.whole("format") if row.text("format") else 1


def _result_in(row: Row, columns: list[str]) -> Result:
    def within(column: str, low: float, high: float, whole: bool = False) -> float:
        value = row.whole(column) if whole else row.number(column)
        if not low <= value <= high:
            raise row.error(f"{column} must be from {low:g} to {high:g}, not {row.text(column)[:40]}")
        return value

    point = point_in(row)
    trials = within("trials", 1, 2**53, whole=True)
    errors = within("frame_errors", 0, trials, whole=True)
    blocklength = within("mean_blocklength", point.k, 1e15)
    if row.text("mean_round_trips"):
        round_trips = within("mean_round_trips", 1, 1e15)
    else:
        fed_back = blocklength - point.k * point.first_round_trips
        round_trips = short(point.first_round_trips + fed_back) if point.scheme.echoes_every_symbol else math.nan
    return with_intervals(
        point,
        p=abs(within("p", 0, 1)),
        seed=within("seed", 0, 2**63 - 1, whole=True) if "seed" in columns else 0,
        trials=trials,
        mean_blocklength=blocklength,
        sd_blocklength=within("sd_blocklength", 0, 1e15),
        mean_round_trips=round_trips,
        frame_errors=errors,
        format=_format_of(row),
        resume=row.text("resume") if resume.CELL.fullmatch(row.text("resume")) else "",
        capped_frames=within("capped_frames", 0, errors, whole=True) if "capped_frames" in columns else 0,
        **{name: within(name, 0, 1e15) if name in columns else math.nan for name in _NOT_ALWAYS_KEPT},
        **{name: within(name, 1, 1e15, whole=True) for name in SPREAD if row.text(name)},
    )
