"""Results as a table for people, printed row by row as they come."""

from collections.abc import Callable

from pmlink.lab.results import Result

_ROW = "{:>5} {:>10} {:>12} {:>8}  {}"


class TablePrinter:
    """Settings other than k stand in a heading, which is printed again when they change."""

    def __init__(self, show: Callable[[str], None]) -> None:
        self._show = show
        self._heading = ""

    def __call__(self, result: Result) -> None:
        design = "" if result.design_p == result.p else f", design p = {result.design_p:g}"
        heading = (
            f"p = {result.p:g}{design}, epsilon = {result.epsilon:g}, "
            f"{result.rule}, {result.threshold} threshold, {result.lists}"
        )
        if heading != self._heading:
            self._show(f"\n{heading}" if self._heading else heading)
            self._show(_ROW.format("k", "trials", "blocklength", "errors", f"{'rate':27}frame error rate"))
            self._heading = heading
        rate = f"{result.rate:.4f} ({result.rate_low:.4f} to {result.rate_high:.4f})"
        mean = f"{result.mean_blocklength:.2f}"
        self._show(_ROW.format(result.k, result.trials, mean, result.frame_errors, f"{rate:27}{_errors(result)}"))


def _errors(result: Result) -> str:
    if not result.frame_errors:
        return f"< {result.fer_high:.1e}"
    capped = f", {result.capped_frames} capped" if result.capped_frames else ""
    return f"{result.frame_errors / result.trials:.1e} ({result.fer_low:.1e} to {result.fer_high:.1e}){capped}"
