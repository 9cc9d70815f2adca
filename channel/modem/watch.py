"""Decide how long to wait for a modem, and whether it is in an outage.

A round is waited for as long as the modem makes *progress*. That is when symbols line up, or when any symbols return
while the round could still be among them. Once there has been none for a whole wait, the round is given up, and the
modem is in an outage of one of two kinds:

    outage     the modem returns     later rounds are given up
    NOISE      what does not fit     as soon as their length has returned, so the ends see a channel with p = 1/2
    SILENCE    nothing               after as long as the silence has lasted, so that the ends' timeouts fire

An outage ends when symbols line up again.
"""

from enum import Enum, auto

from common.link.core import NEVER

WAIT = 2.0  # This is the stated wait, in seconds.
_LONGEST_WAIT = 60.0  # A modem that was silent for longer than the wait, and lost nothing, is given up to this long.
_PACED_SYMBOLS = 128  # At a pace, the wait is longer by the time that so many symbols take.
_UNKNOWN_DELAY = 1024  # Before an outage, so many more symbols than a round's own may have to return first.


class Outage(Enum):
    NOISE = auto()
    SILENCE = auto()


class Watch:
    """Follows a modem's progress. All its times are readings of the medium's clock.

    Attributes:
        outage: The kind of outage that the modem is in, or None.
        unmatched: The number of symbols that have returned since any lined up, or a round was last answered.
    """

    def __init__(self) -> None:
        self.outage: Outage | None = None
        self._wait, self._paced_wait = WAIT, 0.0
        self._progress_at = self._returned_at = -NEVER
        self._silent_since = NEVER
        self.unmatched = 0

    def set_pace(self, pace: float | None) -> None:
        """Allow for the time that a slow pace takes."""
        self._paced_wait = 0.0 if pace is None else _PACED_SYMBOLS / pace

    def note_unmatched(self, count: int, *, expected: int, clock: float) -> None:
        """Take note of returned symbols that settled none. The oldest round accounts for `expected` of those."""
        if self.unmatched < expected + (0 if self.outage is Outage.NOISE else _UNKNOWN_DELAY):
            self._progress_at = clock
        self.unmatched += count
        self._returned_at, self._silent_since = clock, NEVER

    def note_lined_up(self, clock: float) -> None:
        """Take note that symbols have been settled, which ends any outage."""
        self._progress_at = self._returned_at = clock
        self.unmatched, self._silent_since, self.outage = 0, NEVER, None

    def note_late(self, seconds: float) -> None:
        """Wait longer from now on, since symbols that were given up have come out after so long."""
        self._wait = max(self._wait, min(2 * seconds, _LONGEST_WAIT))

    def note_answer(self) -> None:
        """Take note that the oldest round has been answered."""
        self.unmatched = 0

    def silent_for(self, clock: float) -> float:
        """Return the length of the present silent outage, with the wait that began it, or else 0."""
        return max(clock - self._silent_since, 0.0)

    def gives_up(self, *, since: float, expected: int, clock: float) -> bool:
        """Return whether to give up the oldest round, which came at `since`. If so, `outage` is set."""
        if self.outage is Outage.NOISE and self.unmatched >= expected:
            return True
        start, wait = max(since, self._progress_at), self._wait + self._paced_wait
        if clock < start + max(wait, self.silent_for(start)):
            return False
        if clock - self._returned_at < wait / 2:
            self.outage = Outage.NOISE
        else:
            self.outage, self._silent_since = Outage.SILENCE, min(self._silent_since, max(start, self._returned_at))
        return True
