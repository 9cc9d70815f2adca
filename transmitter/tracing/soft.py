"""The trace of soft decisions shows how sure the demodulator was of each symbol."""

from collections.abc import Iterator

from common.code.bits import Bits
from common.code.soft.frame import SoftFrame, Step
from common.code.soft.reliabilities import MOST_RELIABILITY, R
from common.link.inspection.soft import rebuild
from transmitter.tracing.increments import IncrementTrace
from transmitter.tracing.text import table

_SYMBOLS_IN_A_LINE = 9  # So many columns of percentages fit the terminal.


class SoftTrace(IncrementTrace[Step]):
    """Tells a frame in which each symbol counts as much as its reliability."""

    level_key = (
        f"Each symbol arrives with a reliability, from 0 (a pure guess) to {MOST_RELIABILITY} (all but certain). All "
        "messages start on level 0. One that would have sent the other bit falls by that many levels, so a doubtful "
        f"symbol does little harm when it is wrong. Each level has {R:.2f} times the posterior of the one before. "
        "All messages on a level have the same posterior, so both ends need only count them."
    )
    length_reason = (
        "The length is one more than the slack allows, if the symbols are as reliable as those so far. The slack grows "
        "if the frame runs late."
    )

    def rebuild(self, message: Bits | None) -> tuple[SoftFrame, Iterator[Step]]:
        return rebuild(self.code, self.history, message)

    def parameters(self) -> str:
        return "soft decisions"

    def costs(self, step: Step) -> list[int]:
        return list(step.reliabilities.tolist())

    def arrival(self, step: Step, sent: Bits) -> list[str]:
        columns = [
            (str(x), str(y), str(reliability), f"{1 / (1 + R**reliability):.1%}", "^" * (x != y))
            for x, y, reliability in zip(sent.tolist(), step.heard.tolist(), self.costs(step), strict=True)
        ]
        labels = ("sent", "received", "reliability", "how sure", "flipped")
        lines = []
        for start in range(0, len(columns), _SYMBOLS_IN_A_LINE):
            rows = zip(labels, *columns[start : start + _SYMBOLS_IN_A_LINE], strict=True)
            lines += table([row for row in rows if any(row[1:])], indent=2)
        return lines
