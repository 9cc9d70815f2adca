"""Decide how much filler to push behind a round, and when, for a modem that has no pace.

A modem holds back a tail, and a program may hold a whole buffer. Neither says how much. Too little filler costs a wait,
and too much costs a slow modem time. So a round is followed at once by the amount that has lately been enough. If the
modem then falls quiet with the round still inside, that amount is doubled, again and again. After a run of rounds
that needed no more, a little less is tried. Each time that more was needed, such a run must be twice as long.

A modem on a busy machine also falls quiet, though it holds nothing back. So a rise is on trial for a few rounds. It is
undone if the modem kept so little after most of them that the old amount would easily have done.
"""

from collections import deque
from dataclasses import dataclass

_FIRST = 256  # This is enough to find the alignment, if the modem is fairly clean and holds little back.
_LEAST = 64  # This is enough to vouch for a round's last symbols.
MOST_FILLER = 1 << 20
_SHRINK = 0.75
_FIRST_PATIENCE, _MOST_PATIENCE = 4, 512  # These count rounds.
_VERDICT = 3  # A trial ends once so many rounds have spoken for the rise, or so many against it.
_LEAST_QUIET = 0.15  # An idle GNU Radio source sleeps for 0.1 s, and that must not be taken for a want of filler.
_LATENCIES = 8  # The least of so many is of the modem itself, and not of a wait for filler or of a busy machine.


@dataclass
class _Trial:
    """What to go back to if a rise proves needless, and how many rounds have spoken for it and against it."""

    usual: int
    patience: int
    rounds_for: int = 0
    rounds_against: int = 0


class FillerPlan:
    """Learns how much filler a modem needs.

    Attributes:
        usual: The number of symbols to push straight behind a round.
    """

    def __init__(self) -> None:
        self.usual = _FIRST
        self._extra = 0  # This many have been pushed on top, since a round last came out.
        self._patience, self._successes = _FIRST_PATIENCE, 0
        self._trial: _Trial | None = None
        self._latencies: deque[float] = deque(maxlen=_LATENCIES)

    @property
    def quiet_seconds(self) -> float:
        """How long the modem must have been quiet before it is given more."""
        return max(_LEAST_QUIET, 2 * min(self._latencies, default=0.0))

    def note_latency(self, seconds: float) -> None:
        """Take note of how long a symbol was in the modem."""
        self._latencies.append(seconds)

    def note_kept(self, count: int) -> None:
        """Take note of how many symbols the modem still keeps, now that a new round finds no other under way."""
        if (trial := self._trial) is None:
            return
        was_needed = count > trial.usual // 2
        trial.rounds_for += was_needed
        trial.rounds_against += not was_needed
        if trial.rounds_for >= _VERDICT:
            self._trial = None
        elif trial.rounds_against >= _VERDICT:
            self.usual, self._patience, self._trial = trial.usual, trial.patience, None

    def more(self, *, may_double: bool) -> int:
        """Return the number of symbols to push because the modem has fallen quiet."""
        so_far = self.usual + self._extra
        count = min(so_far, MOST_FILLER - so_far) if may_double and so_far < MOST_FILLER else _FIRST
        self._extra += count
        return count

    def round_ended(self, *, is_typical: bool) -> None:
        """Learn from a round that has been answered, unless it waited for the modem to start or to come back."""
        extra, self._extra = self._extra, 0
        if is_typical and extra:
            self._trial = self._trial or _Trial(usual=self.usual, patience=self._patience)
            self.usual = min(self.usual + extra, MOST_FILLER)
            self._patience, self._successes = min(2 * self._patience, _MOST_PATIENCE), 0
        elif is_typical:
            self._successes += 1
            if self._successes >= self._patience:
                self.usual, self._successes = max(int(self.usual * _SHRINK), _LEAST), 0
