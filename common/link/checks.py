"""Whether blocks have stopped passing their checks, under a fixed design p."""

import math

from common.information import capacity
from common.wire.packets import Hello

_FAILURES_TO_TELL = 8  # in a row
_OVERDUE = 1.5  # times what all the frames in flight should need


class CheckWatch:
    """On too noisy a channel a frame runs on to its cap, so a block is overdue long before it fails."""

    def __init__(self, parameters: Hello) -> None:
        self.failing = False
        self._failures = self._symbols = self._most_frames = 0  # since the last block passed
        self._frame_length = math.inf
        if parameters.design_p is not None:
            spare = 10 * parameters.slack if parameters.feedback == "sparse" else 0
            self._frame_length = (parameters.k - math.log2(parameters.epsilon) + spare) / capacity(parameters.design_p)

    def hear_round(self, symbols: int, passed: int, failed: int, frames_in_flight: int) -> bool:
        """Returns whether `failing` has changed. The frames are those of blocks that await their checks."""
        if self._frame_length == math.inf:
            return False
        if passed:
            self._failures = self._symbols = self._most_frames = 0
        else:
            self._failures += failed
            self._symbols += symbols
        self._most_frames = max(self._most_frames, frames_in_flight)
        is_overdue = self._symbols > _OVERDUE * self._most_frames * self._frame_length > 0
        was_failing = self.failing
        self.failing = not passed and (was_failing or is_overdue or self._failures >= _FAILURES_TO_TELL)
        return self.failing != was_failing
