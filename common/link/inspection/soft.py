"""How a frame with soft decisions is rebuilt for a watcher."""

from collections.abc import Iterator

from common.code.bits import Bits
from common.code.parameters import Code
from common.code.pool import History
from common.code.soft.frame import SoftFrame, Step, steps_of


def rebuild(code: Code, history: History, message: Bits | None) -> tuple[SoftFrame, Iterator[Step]]:
    """Return a new frame, and the steps that lead it through this history."""
    frame = SoftFrame(code, message, history.number)
    return frame, steps_of(frame, history)
