"""How many frames a cohort opens. Each open frame takes a lane."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Protocol

from common.information import capacity
from common.link.mirrors.full import FullMirror
from common.wire.packets import Hello

# A paced channel is kept full by few lanes, whose frames end soon enough to watch. Whoever asks for a window has
# long round trips, and needs full rounds.
_BUDGET_PER_LANE = 32
_BUDGET_PER_LANE_WITH_A_WINDOW = 2
# These bound the symbols of all the frames in flight. More is faster, but a channel that has changed lately is
# likely to change again. It counts as steady once it has carried `_STEADY_AFTER` symbols without a change.
_IN_FLIGHT_WHEN_STEADY = 3_000_000
_IN_FLIGHT_AFTER_A_CHANGE = 1_500_000
_STEADY_AFTER = 30_000_000
_OPENING_BURST = 8  # A round may open this many frames beyond its even share.
_OPENING_MARGIN = 1.1  # Frames open this much faster than they end, so that the lanes do fill up.
# Bytes are delivered in order. New frames that ran far ahead of slow old ones would only pile up behind them.
_AHEAD_PER_LANE = 1.5


class LaneScheduler(Protocol):
    """Decides, round by round, how many first bits of new frames one cohort sends."""

    most_ahead: float  # A transfer goes no more than this many frames past its oldest unverified one.

    def fresh_allowed(self, design_p: float | None, position: int, budget: int) -> int:
        """Return how many first bits of new frames the lanes have room for. Call it once for each round."""

    def noise_changed(self, position: int) -> None:
        """Note that the receiver is measuring the noise anew, at this position of the job."""

    def opened(self, frames: float) -> None:
        """Note that the first bits of so many frames have gone into the round."""


class EagerScheduler:
    """Opens as many frames as there is room for."""

    most_ahead = math.inf

    def __init__(self, room: Callable[[float | None], int], k: int) -> None:
        """`room` tells how many more frames fit, given the design p."""
        self._room, self._k = room, k

    def fresh_allowed(self, design_p: float | None, position: int, budget: int) -> int:
        return self._room(design_p) * self._k

    def noise_changed(self, position: int) -> None:
        pass

    def opened(self, frames: float) -> None:
        pass


class CautiousScheduler:
    """Opens frames sparingly, for a scheme in which a change in the noise is dear for the frames in flight.

    While the link follows the noise, the symbols in flight are limited. Frames are also opened evenly, so that a
    change finds few of them in their first k symbols, where votes cannot protect them.
    """

    def __init__(self, mirror: FullMirror, lanes_given: bool) -> None:
        self._mirror, self._lanes_given = mirror, lanes_given
        self.most_ahead = math.inf
        self._may_open = float(_OPENING_BURST)  # This is a credit of frames, which each round adds to.
        self._steady_from = 0  # This is a position in the job's symbols.

    def fresh_allowed(self, design_p: float | None, position: int, budget: int) -> int:
        assert design_p is not None
        mirror, hello = self._mirror, self._mirror.hello
        lanes = _lanes_to_fill(hello, mirror.lanes, budget, self._lanes_given)
        if hello.design_p is None:
            symbols = _IN_FLIGHT_WHEN_STEADY if position >= self._steady_from else _IN_FLIGHT_AFTER_A_CHANGE
            slowest_p = max([design_p, *mirror.pools])  # Its frames hold up the delivery of all later ones.
            lanes, per_round = _spread_evenly(hello.k, slowest_p, lanes, symbols // hello.window)
            self.most_ahead = _AHEAD_PER_LANE * lanes * hello.window
            self._may_open = min(self._may_open, _OPENING_BURST) + per_round
            lanes = min(lanes, mirror.active + max(0, int(self._may_open)))
        frames = min(lanes - mirror.active, mirror.room(design_p)) if lanes > mirror.active else 0
        return max(0, frames * hello.k - len(mirror.partial))

    def noise_changed(self, position: int) -> None:
        self._steady_from = position + _STEADY_AFTER

    def opened(self, frames: float) -> None:
        self._may_open -= frames


def _lanes_to_fill(hello: Hello, lanes: int, budget: int, lanes_given: bool) -> int:
    """Return how many of a cohort's lanes it takes to fill rounds of this budget."""
    if hello.window > 1:
        return min(lanes, max(1, budget // _BUDGET_PER_LANE_WITH_A_WINDOW))
    return min(lanes, budget if lanes_given else max(1, budget // _BUDGET_PER_LANE))


@lru_cache(maxsize=256)
def _spread_evenly(k: int, design_p: float, lanes: int, symbols: int) -> tuple[int, float]:
    """Return how many frames to have open if they may total so many symbols, and how many to open in each round."""
    length = k / capacity(design_p)
    lanes = min(lanes, max(1, int(symbols / length)))
    return lanes, _OPENING_MARGIN * lanes / (length - k + 1)
