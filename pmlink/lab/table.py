"""Results as a table for people, printed row by row as they come."""

from collections.abc import Callable

from pmlink.lab.point import BSC, SPARSE, is_counted
from pmlink.lab.results import Result

_ROW = "{:>5} {:>10} {:>12} {:>8}  {}"


class TablePrinter:
    """Settings other than k stand in a heading, which is printed again when they change."""

    def __init__(self, show: Callable[[str], None]) -> None:
        self._show = show
        self._heading = ""

    def __call__(self, result: Result) -> None:
        # Under full feedback the round trips follow from the blocklength.
        title, trips = (
            ("round trips  ", f"{result.mean_round_trips:11.2f}  ") if result.feedback == SPARSE else ("", "")
        )
        if (heading := _heading(result)) != self._heading:
            self._show(f"\n{heading}" if self._heading else heading)
            self._show(_ROW.format("k", "trials", "blocklength", "errors", f"{title}{'rate':27}frame error rate"))
            self._heading = heading
        rate = f"{result.rate:.4f} ({result.rate_low:.4f} to {result.rate_high:.4f})"
        mean = f"{result.mean_blocklength:.2f}"
        self._show(
            _ROW.format(result.k, result.trials, mean, result.frame_errors, f"{trips}{rate:27}{_errors(result)}")
        )


def _heading(result: Result) -> str:
    parts = [] if result.channel == BSC else [result.channel]
    if result.snr_db is not None:
        parts.append(f"{result.snr_db:g} dB")
    if not is_counted(result.channel):
        parts.append(f"p = {result.p:g}")
    if is_counted(result.channel) or result.design_p != result.p:
        parts.append(f"design p = {result.design_p:g}")
    parts.append(f"epsilon = {result.epsilon:g}")
    if result.feedback == SPARSE:
        return ", ".join([*parts, "sparse feedback", f"slack = {result.slack:g}"])
    return ", ".join([*parts, result.rule, f"{result.threshold} threshold", result.lists])


def _errors(result: Result) -> str:
    if not result.frame_errors:
        return f"< {result.fer_high:.1e}"
    capped = f", {result.capped_frames} capped" if result.capped_frames else ""
    return f"{result.frame_errors / result.trials:.1e} ({result.fer_low:.1e} to {result.fer_high:.1e}){capped}"
