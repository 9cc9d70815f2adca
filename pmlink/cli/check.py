"""Define the command `pmlink check`."""

import json
import time
from collections import Counter
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

from typer import Option

from common.code.parameters import Decisions, Feedback
from common.errors import LinkError
from common.limits import MAX_SECONDS, MAX_WINDOW, MIN_TIMEOUT
from common.settings import SEED, Choice, Number, Whole
from common.terminal import options
from common.terminal.text import printable, say, show

if TYPE_CHECKING:
    from pmlink.sync.check.matrix import Outcome

_ROW = "{:20}{:8}{:>7}  {}"  # A row of the table has the scenario, its result, its seconds, and what was seen.


@options.with_flags
def check(
    *,
    transmitter: Annotated[
        str | None,
        Option(
            metavar="CMD", help="Test this transmitter, which is given INPUT or --frames N, --seed N and --port BASE."
        ),
    ] = None,
    receiver: Annotated[
        str | None, Option(metavar="CMD", help="Test this receiver, which is given -o OUT and --port BASE.")
    ] = None,
    feedback: Annotated[Feedback | None, Choice(Feedback, "Give the transmitter this --feedback.")] = None,
    decisions: Annotated[Decisions | None, Choice(Decisions, "Give the transmitter this --decisions.")] = None,
    window: Annotated[int | None, Whole("N", "Give the transmitter this --window.", 1, MAX_WINDOW)] = None,
    only: Annotated[list[str] | None, Option(metavar="NAME", help="Run only this scenario. Repeatable.")] = None,
    seed: Annotated[int | None, SEED] = None,
    timeout: Annotated[
        float | None,
        Number(
            "S",
            "Fail a scenario that stands still for S seconds. Default: 15.",
            MIN_TIMEOUT,
            MAX_SECONDS,
            label="the timeout",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Break a link of real processes in every way, and show that it recovers.

    \b
    Examples:
      pmlink check
      pmlink check --feedback sparse --window 8
      pmlink check --receiver "python my_receiver.py" --only kill-receiver
    """
    from common.code.codecs import warm_up
    from common.net.lifetime import dedicate_process
    from pmlink.sync.check.matrix import Check
    from pmlink.sync.check.scenarios import SPARSE_WINDOW

    matrix = Check(
        seed=seed,
        only=[name.lower() for name in only or ()],
        transmitter=transmitter,
        receiver=receiver,
        timeout=timeout,
        feedback=feedback,
        window=window,
        decisions=decisions,
    )
    dedicate_process()
    # The kernels are compiled now, so that no scenario's time limit has to allow for that.
    warm_up("full", say, decode=False)
    warm_up(matrix.scheme, say, decode=False)
    if SPARSE_WINDOW in matrix.names:
        warm_up("sparse", say, decode=False)
    began = time.monotonic()
    if not as_json:
        show(_ROW.format("scenario", "result", "seconds", "what was seen"))
    outcomes = matrix.run() if as_json else matrix.run(_show_row)
    seconds, counts = time.monotonic() - began, Counter(outcome.result for outcome in outcomes)
    if as_json:
        scenarios = [asdict(outcome) for outcome in outcomes]
        show(
            json.dumps({"passed": not counts["fail"], "seed": matrix.seed, "seconds": seconds, "scenarios": scenarios})
        )
    else:
        skipped = f", {counts['skip']} not run" if counts["skip"] else ""
        show(
            f"\n{counts['pass']} passed, {counts['fail']} failed{skipped}, in {seconds:.0f} s, with seed {matrix.seed}."
        )
    if counts["fail"]:
        raise LinkError(f"failed: {', '.join(outcome.name for outcome in outcomes if outcome.result == 'fail')}")


def _show_row(outcome: "Outcome") -> None:
    """Print a scenario's row as soon as it is known. The scenarios that were skipped are only counted."""
    if outcome.result == "skip":
        return
    result = "FAIL" if outcome.result == "fail" else "pass"
    show(_ROW.format(outcome.name, result, f"{outcome.seconds:.1f}", printable(outcome.detail)))
    if outcome.repeat is not None:
        show(f"    repeat with: {printable(outcome.repeat)}")
