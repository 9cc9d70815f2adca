"""The rate for the plot. The receiver's own figure lags a change by seconds, and counts wrong frames."""

from collections import deque
from typing import NamedTuple

from common.link.status import LinkStatus

_WINDOW = 5.0  # seconds, unless it takes longer to get the least marks
_LEAST_MARKS, _MOST_MARKS = 3, 32
_STEADY_FRAMES, _STEADY_FRAMES_PER_LANE = 200, 5  # with so many, a shorter window will do


class _Mark(NamedTuple):
    time: float
    right_bits: int
    symbols: int


class Rate:
    """Bits come in lumps, so it is measured from one delivery to a later one."""

    def __init__(self) -> None:
        self._marks: deque[_Mark] = deque(maxlen=_MOST_MARKS)
        self._deliveries: object = None
        self._conditions: object = None

    def update(self, status: LinkStatus, now: float) -> float | None:
        sent = status.transmitter
        bits, repeats, k, lanes = sent.bits, sent.repeated_frames, sent.k or 0, sent.active_lanes or 0
        outage, marks = status.receiver.outage, self._marks
        # Each of these fills or empties the lanes, which would pass for a change in the rate.
        conditions = (status.channel.pace, outage, *(answer.pid for answer in status))
        if conditions != self._conditions:
            marks.clear()
        elif (bits, repeats) != self._deliveries and not status.channel.paused:
            marks.append(_Mark(now, bits - k * (sent.frame_errors or 0), sent.symbols))
        self._conditions, self._deliveries = conditions, (bits, repeats)
        if outage:
            return 0.0
        steady = k * max(_STEADY_FRAMES, _STEADY_FRAMES_PER_LANE * lanes)
        while len(marks) > 2 and (
            marks[-1].right_bits - marks[1].right_bits >= steady
            or (len(marks) > _LEAST_MARKS and marks[-1].time - marks[0].time > _WINDOW)
        ):
            marks.popleft()
        if not marks or marks[-1].symbols <= marks[0].symbols:
            return None
        return (marks[-1].right_bits - marks[0].right_bits) / (marks[-1].symbols - marks[0].symbols)
