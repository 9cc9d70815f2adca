"""The highest p that sparse frames can bear, given that no design p is above `MAX_DESIGN_P`.

A list keeps only the levels that are likely under its design p. On a channel that is a little worse, the message
drifts towards the list's far end, by more the longer the frame is, and once it falls off the frame is wrong. A block
needs all its frames, so a little above this p hardly any block passes, and the link does better to wait.
"""

import math

from common.information import capacity
from common.limits import MAX_DESIGN_P
from receiver.adaptation.estimate import Evidence

# Each cut-off of a list may lose the message with this share of ε, which the wire's arithmetic fixes.
_CUT_OFF_SHARE = 1 / 16 / 512
# The message is to stay this many standard deviations inside the list, so that about 99 frames of 100 keep it.
_MARGIN = 2.8
# The estimate must be this many standard errors above the ceiling, so that a channel at `MAX_DESIGN_P` never waits.
_SURE = 2.5


def highest_bearable_p(k: int, epsilon: float) -> float:
    """Return the p at which a frame's excess flips bring its message within `_MARGIN` of the list's far end.

    >>> round(highest_bearable_p(1000, 1e-6), 3), round(highest_bearable_p(160, 1e-6), 3)
    (0.455, 0.46)
    """
    deviations = math.sqrt(-2 * math.log(epsilon * _CUT_OFF_SHARE)) - _MARGIN
    # Near one half, the capacity goes with (0.5 − p)². The standard deviation of a frame's flip rate therefore goes
    # with 0.5 − p, and this is their ratio.
    frame_length = (k - math.log2(epsilon)) / capacity(MAX_DESIGN_P)
    spread = math.sqrt(MAX_DESIGN_P * (1 - MAX_DESIGN_P) / frame_length) / (0.5 - MAX_DESIGN_P)
    return (MAX_DESIGN_P + 0.5 * deviations * spread) / (1 + deviations * spread)


class Ceiling:
    """Decides whether the channel is too noisy for a session's sparse frames.

    Args:
        k: The bits in a frame.
        epsilon: The target frame error rate.

    Attributes:
        is_exceeded: The estimate was surely above the highest bearable p, and has not come back to it since.
    """

    def __init__(self, *, k: int, epsilon: float) -> None:
        self.is_exceeded = False
        self._highest_p = highest_bearable_p(k, epsilon)

    def hear(self, evidence: Evidence) -> None:
        """Take the latest estimate of p. The two thresholds differ, so that an outage does not come and go."""
        doubt = 0.0 if self.is_exceeded else _SURE * evidence.deviation
        self.is_exceeded = evidence.p - doubt > self._highest_p
