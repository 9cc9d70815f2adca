"""The window that hides a path's round trip, and the hint that a window chosen at the start no longer does."""

import math
import statistics
from itertools import pairwise

from common import limits
from common.link.reporting.events import WindowTooSmall
from common.wire.packets import MOST_SYMBOLS, ROUNDS_PER_SECOND

# `--window auto` takes two more handshakes: one that is timed, and one that agrees on the window.
HANDSHAKES_FOR_WINDOW = 2
# The ends take about this many seconds to work through a full round of an unpaced channel.
_UNPACED_ROUND_SECONDS = 0.01
# The path must stay slow for this many seconds, and turns of the window, so that a hiccup gets no hint.
_WATCHED_SECONDS, _WATCHED_TURNS = 2.0, 3
# The hint comes once the window's rounds fill less than this share of a round trip.
_LEAST_BUSY = 2 / 3


def window_for(round_trip: float, budget: int) -> int:
    """Return enough full rounds to last a round trip, plus the one that is crossing.

    A paced channel gets one more to spare.

    Args:
        round_trip: The seconds that a small packet and its answer take.
        budget: The most symbols in a round.
    """
    if budget < MOST_SYMBOLS:
        return min(math.ceil(round_trip * ROUNDS_PER_SECOND) + 2, limits.MAX_WINDOW)
    return min(math.ceil(round_trip / _UNPACED_ROUND_SECONDS) + 1, limits.MAX_WINDOW)


class WindowWatch:
    """Tells once that the path has become too slow for the window that `--window auto` chose.

    A long round trip does not show that by itself, since rounds also queue for the pace, for a busy receiver and
    for a slow reader. Behind such a queue the echoes come evenly, and more rounds would only lengthen it. When the
    window is the limit, they come in a bunch, and then the link stands idle.

    Attributes:
        has_told: The hint has been given, so there is no need to call `hear` again.
    """

    def __init__(self) -> None:
        self.has_told = False
        self._echoed_at: list[float] = []
        self._least_round_trip = math.inf

    def start_over(self) -> None:
        """Forget the echoes so far. Call this when the link lacks work, and a larger window would stay empty."""
        self._echoed_at, self._least_round_trip = [], math.inf

    def hear(self, *, round_trip: float, window: int, budget: int, now: float) -> WindowTooSmall | None:
        """Take the timing of an echo that came while the window was full, and return the hint if it is due."""
        times, full_round = self._echoed_at, 1 / ROUNDS_PER_SECOND
        if window * full_round >= _LEAST_BUSY * round_trip:
            self.start_over()
            return None
        times.append(now)
        self._least_round_trip = least = min(self._least_round_trip, round_trip)
        if now - times[0] < _WATCHED_SECONDS or len(times) <= _WATCHED_TURNS * window:
            return None
        self.start_over()
        # With a window of 2 every other gap is the idle one, so the median would not do.
        gap_in_a_bunch = statistics.quantiles([later - earlier for earlier, later in pairwise(times)], n=4)[0]
        better = window_for(least, budget)
        if window * gap_in_a_bunch >= _LEAST_BUSY * least or better <= window:
            return None
        self.has_told = True
        return WindowTooSmall(window=window, round_trip=least, better_window=better)
