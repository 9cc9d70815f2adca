"""How the channel gets the link to keep its pace in an outage, and tells the user when the link cannot keep it.

A schedule is kept by position, so that runs repeat, and the times in a log become positions at the pace. They come
true only while the ends keep the channel busy.
"""

from common.link.reporting.events import PaceMissed
from common.wire.packets import MOST_SYMBOLS, Round

# The link must have lost this many seconds, so that a hiccup or the small rounds at a job's start get no notice.
_LEAST_LOST_SECONDS = 2.0
# It must also have taken this many times as long as the pace allows.
_LEAST_STRETCH = 1.25
# A round of this many pilots and nothing else is sent only on a channel that is out, or nearly so.
_PILOTS_OF_AN_OUTAGE = 4096


def paced_budget_after(round_: Round, budget: int) -> int:
    """Return the budget that a paced channel writes into this round.

    A transmitter takes the largest budget for a channel with no pace, and rests through an outage on it. A very fast
    pace has that budget too, so in an outage it is written as one symbol less.
    """
    is_out = round_.pilots == round_.size >= _PILOTS_OF_AN_OUTAGE
    return min(budget, MOST_SYMBOLS - 1) if is_out else budget


class PaceWatch:
    """Compares one job's symbols with the time that they took, and tells at most once that they fell behind."""

    def __init__(self) -> None:
        self._has_told = False
        self._since: float | None = None
        self._symbols = 0

    def start_over(self) -> None:
        """Count afresh from the next round. Call this when the user pauses the channel or changes its pace."""
        self._since = None

    def hear(self, *, size: int, pace: float, is_noise_scheduled: bool, now: float) -> PaceMissed | None:
        """Count a round that crosses now, and return the notice if it is due.

        Args:
            size: The symbols in the round.
            pace: The symbols a second that the channel allows.
            is_noise_scheduled: A change of the noise lies ahead, and will come late if the link is slow.
            now: The time.
        """
        if self._since is None or not is_noise_scheduled:
            self._since, self._symbols = now, 0
            return None
        self._symbols += size
        taken, allowed = now - self._since, self._symbols / pace
        if self._has_told or not allowed or taken < max(allowed + _LEAST_LOST_SECONDS, allowed * _LEAST_STRETCH):
            return None
        self._has_told = True
        return PaceMissed(pace=pace, symbols_per_second=self._symbols / taken)
