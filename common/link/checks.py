"""Notice when blocks have stopped passing their checks, which under a fixed design p nothing else would tell."""

import math

from common.information import capacity
from common.link.schemes.base import Scheme

_FAILURES_IN_A_ROW = 8  # So many failed checks with no pass between them are no accident.
_OVERDUE = 1.5  # Blocks are overdue once the symbols exceed what all the frames in flight need by this factor.


class CheckWatch:
    """Watches a job's checks. It stays quiet if the receiver chooses the design p, since that reports an outage.

    On too noisy a channel a frame runs on to its cap, so a block is overdue long before it fails. Both count.
    """

    def __init__(self, scheme: Scheme) -> None:
        hello = scheme.hello
        self.failing = False
        self._failures = self._symbols = self._most_frames = 0  # These count from the last block that passed.
        self._frame_length = math.inf
        if hello.design_p is not None:
            self._frame_length = (hello.k - math.log2(hello.epsilon) + scheme.spare_bits()) / capacity(hello.design_p)

    def hear_round(self, symbols: int, passed: int, failed: int, frames_in_flight: int) -> bool:
        """Count one round, and return whether `failing` has changed.

        Args:
            symbols: The size of the round.
            passed: How many blocks have just passed their checks.
            failed: How many have just failed.
            frames_in_flight: The frames of all the blocks that await their checks.
        """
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
        self.failing = not passed and (was_failing or is_overdue or self._failures >= _FAILURES_IN_A_ROW)
        return self.failing != was_failing
