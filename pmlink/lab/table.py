"""Print results as a table for people, row by row as they come."""

from collections.abc import Callable

from pmlink.lab.point import BSC, is_counted
from pmlink.lab.results import Result
from pmlink.lab.schemes import scheme_of

_ROW = "{:>5} {:>10} {:>12} {:>8}  {}"


class TablePrinter:
    """This prints each result that it is called with.

    Settings other than k stand in a heading, which is printed again when they change.
    """

    def __init__(self, show: Callable[[str], None]) -> None:
        self._show = show
        self._heading = ""

    def __call__(self, result: Result) -> None:
        title, trips = "round trips  ", f"{result.mean_round_trips:11.2f}  "
        if scheme_of(result).echoes_every_symbol:  # The round trips follow from the blocklength.
            title = trips = ""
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
    scheme = scheme_of(result)
    parts = [] if result.channel == BSC else [result.channel]
    if result.snr_db is not None:
        parts.append(f"{result.snr_db:g} dB")
    if not is_counted(result.channel):
        parts.append(f"p = {result.p:g}")
    if result.design_p is not None and (is_counted(result.channel) or result.design_p != result.p):
        parts.append(f"design p = {result.design_p:g}")
    parts.append(f"epsilon = {result.epsilon:g}")
    if scheme.takes("rule"):
        parts += [result.rule, f"{result.threshold} threshold", result.lists]
    if scheme.takes("slack"):
        parts += [scheme.title, f"slack = {result.slack:g}"]
    if result.channel == BSC and not scheme.bounds:  # `pmlink bounds` would not tell this one.
        parts.append(f"{scheme.decisions.capacity_name} = {scheme.decisions.capacity(result.p):.4f}")
    return ", ".join(parts)


def _errors(result: Result) -> str:
    if not result.frame_errors:
        return f"< {result.fer_high:.1e}"
    capped = f", {result.capped_frames} capped" if result.capped_frames else ""
    return f"{result.frame_errors / result.trials:.1e} ({result.fer_low:.1e} to {result.fer_high:.1e}){capped}"
