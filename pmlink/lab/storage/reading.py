"""Read a results file, as pmlink wrote it or as a spreadsheet saved it again."""

import math
from os import PathLike

from common.errors import InputError
from common.spreadsheet import Row, parse_table
from common.terminal.text import say
from pmlink.lab import resume
from pmlink.lab.point import Point
from pmlink.lab.results import FORMAT, Result, Results, with_intervals
from pmlink.lab.storage.layout import content_of, without_unfinished_row

_REQUIRED = (
    *("k", "p", "epsilon", "rule", "threshold", "lists"),
    *("trials", "mean_blocklength", "sd_blocklength", "frame_errors"),
)
_NOT_ALWAYS_KEPT = ("mean_residual", "mean_list_size", "mean_list_held", "mean_splits", "seconds")


def read_results(path: str | PathLike[str]) -> Results:
    """The rows of a results file. The rate and the intervals are worked out afresh from the counts."""
    return parse_results(content_of(path), str(path))


def parse_results(content: bytes, name: str) -> Results:
    whole_rows = without_unfinished_row(content)
    table = parse_table(whole_rows or content, name, _REQUIRED)
    if whole_rows != content and table.rows:
        say(f"{name}: the last row is unfinished, and is left out")
    return Results(_result_in(row, table.columns) for row in table.rows)


def point_in(row: Row) -> Point:
    if row.text("format") and (version := row.whole("format")) != FORMAT:
        raise row.error(f"this is results format {version}, and this pmlink knows format {FORMAT}; upgrade it")
    k, p, epsilon = row.whole("k"), row.number("p"), row.number("epsilon")
    design_p = row.number("design_p") if "design_p" in row.cells else p
    try:
        return Point(k, p, design_p, epsilon, row.text("rule"), row.text("threshold"), row.text("lists"))
    except InputError as error:
        raise row.error(str(error)) from None


def _result_in(row: Row, columns: list[str]) -> Result:
    def within(column: str, low: float, high: float, whole: bool = False) -> float:
        value = row.whole(column) if whole else row.number(column)
        if not low <= value <= high:
            raise row.error(f"{column} must be from {low:g} to {high:g}, not {row.text(column)[:40]}")
        return value

    point = point_in(row)
    trials = within("trials", 1, 2**53, whole=True)
    errors = within("frame_errors", 0, trials, whole=True)
    return with_intervals(
        point,
        seed=within("seed", 0, 2**63 - 1, whole=True) if "seed" in columns else 0,
        trials=trials,
        mean_blocklength=within("mean_blocklength", point.k, 1e15),
        sd_blocklength=within("sd_blocklength", 0, 1e15),
        frame_errors=errors,
        resume=row.text("resume") if resume.CELL.fullmatch(row.text("resume")) else "",
        capped_frames=within("capped_frames", 0, errors, whole=True) if "capped_frames" in columns else 0,
        **{name: within(name, 0, 1e15) if name in columns else math.nan for name in _NOT_ALWAYS_KEPT},
    )
