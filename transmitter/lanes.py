"""How many frames to open.

When the noise may change, frames in flight are at risk. So their symbols are limited, and they are opened
evenly, so that a change finds few of them in their first k symbols. More is faster, but a channel that has
changed is likely to change again.
"""

import math
from functools import lru_cache

from common.information import capacity
from common.link.mirror import Mirror

_BUDGET_PER_LANE = 32  # a paced channel is kept full by few lanes, whose frames end soon enough to watch
_IN_FLIGHT_WHEN_CALM, _IN_FLIGHT_AFTER_A_CHANGE = 3_000_000, 1_500_000
_CALM_AFTER = 30_000_000  # symbols since the last change
_OPENING_BURST = 8
# Bytes are delivered in order. New frames that ran far ahead of slow old ones would only pile up behind them.
_AHEAD_PER_LANE = 1.5


@lru_cache(maxsize=256)
def _cautious_lanes(k: int, design_p: float, lanes: int, symbols: int) -> tuple[int, float]:
    """How many frames to have open, and how many to open in a round."""
    length = k / capacity(design_p)
    lanes = min(lanes, max(1, int(symbols / length)))
    return lanes, 1.1 * lanes / (length - k + 1)


class LaneScheduler:
    def __init__(self, mirror: Mirror, lanes_given: bool) -> None:
        self._mirror, self._lanes_given = mirror, lanes_given
        self._may_open, self.most_ahead = float(_OPENING_BURST), math.inf
        self._calm_from = 0  # a position

    def noise_changed(self, position: int) -> None:
        self._calm_from = position + _CALM_AFTER

    def fresh_allowed(self, design_p: float, position: int, budget: int) -> int:
        """How many first bits of new frames the lanes have room for. Call it once a round."""
        mirror, parameters = self._mirror, self._mirror.parameters
        lanes = min(parameters.lanes, budget if self._lanes_given else max(1, budget // _BUDGET_PER_LANE))
        if parameters.design_p is None:
            symbols = _IN_FLIGHT_WHEN_CALM if position >= self._calm_from else _IN_FLIGHT_AFTER_A_CHANGE
            slowest_p = max([design_p, *mirror.pools])  # its frames hold up the delivery of all later ones
            lanes, per_round = _cautious_lanes(parameters.k, slowest_p, lanes, symbols)
            self.most_ahead = _AHEAD_PER_LANE * lanes
            self._may_open = min(self._may_open, _OPENING_BURST) + per_round
            lanes = min(lanes, mirror.active + max(0, int(self._may_open)))
        if lanes <= mirror.active:
            return 0
        frames = min(lanes - mirror.active, mirror.room(design_p))
        return max(0, frames * parameters.k - len(mirror.partial))

    def opened(self, frames: float) -> None:
        self._may_open -= frames
