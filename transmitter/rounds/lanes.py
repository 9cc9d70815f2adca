"""How many frames a cohort opens."""

import math
from functools import lru_cache

from common.information import capacity
from common.link.mirrors.cohorts import AnyMirror
from common.link.mirrors.full import Mirror, code_for, sparse_lanes
from common.wire.packets import Hello
from transmitter.settings import DEFAULT_P

# A paced channel is kept full by few lanes, whose frames end soon enough to watch. Whoever asks for a window has
# long round trips, and needs full rounds.
_BUDGET_PER_LANE, _BUDGET_PER_LANE_WITH_A_WINDOW = 32, 2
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


def _lanes_for(parameters: Hello, lanes: int, budget: int, lanes_given: bool) -> int:
    if parameters.window > 1:
        return min(lanes, max(1, budget // _BUDGET_PER_LANE_WITH_A_WINDOW))
    return min(lanes, budget if lanes_given else max(1, budget // _BUDGET_PER_LANE))


def usual_lanes(parameters: Hello, design_p: float, budget: int, lanes_given: bool) -> int:
    """About how many frames all the cohorts have open, on a calm channel."""
    share, window = parameters.lanes_of(0), parameters.window
    if parameters.feedback == "sparse":
        return min(parameters.lanes, window * sparse_lanes(parameters, share, design_p))
    lanes = min(parameters.lanes, window * _lanes_for(parameters, share, budget, lanes_given))
    if parameters.design_p is None:
        lanes = _cautious_lanes(parameters.k, design_p, lanes, _IN_FLIGHT_WHEN_CALM)[0]
    return min(lanes, code_for(parameters, design_p).most_lanes)


class LaneScheduler:
    """Under sparse feedback: as many as there is room for, since frames in flight follow the noise."""

    most_ahead = math.inf

    def __init__(self, mirror: AnyMirror) -> None:
        self._mirror = mirror

    def fresh_allowed(self, design_p: float | None, position: int, budget: int) -> int:
        """How many first bits of new frames the lanes have room for. Call it once a round."""
        mirror = self._mirror
        lanes = sparse_lanes(mirror.parameters, mirror.lanes, design_p or DEFAULT_P)
        return max(lanes - mirror.active, 0) * mirror.parameters.k

    def noise_changed(self, position: int) -> None:
        pass

    def opened(self, frames: float) -> None:
        pass


class CautiousScheduler(LaneScheduler):
    """Under full feedback, where a change in the noise is dear for the frames in flight.

    So their symbols are limited, and they are opened evenly, so that a change finds few of them in their first k
    symbols. More is faster, but a channel that has changed is likely to change again.
    """

    _mirror: Mirror

    def __init__(self, mirror: Mirror, lanes_given: bool) -> None:
        super().__init__(mirror)
        self._lanes_given, self._may_open = lanes_given, float(_OPENING_BURST)
        self._calm_from = 0  # a position

    def fresh_allowed(self, design_p: float | None, position: int, budget: int) -> int:
        assert design_p is not None
        mirror, parameters = self._mirror, self._mirror.parameters
        lanes = _lanes_for(parameters, mirror.lanes, budget, self._lanes_given)
        if parameters.design_p is None:
            symbols = _IN_FLIGHT_WHEN_CALM if position >= self._calm_from else _IN_FLIGHT_AFTER_A_CHANGE
            slowest_p = max([design_p, *mirror.pools])  # its frames hold up the delivery of all later ones
            lanes, per_round = _cautious_lanes(parameters.k, slowest_p, lanes, symbols // parameters.window)
            self.most_ahead = _AHEAD_PER_LANE * lanes * parameters.window
            self._may_open = min(self._may_open, _OPENING_BURST) + per_round
            lanes = min(lanes, mirror.active + max(0, int(self._may_open)))
        frames = min(lanes - mirror.active, mirror.room(design_p)) if lanes > mirror.active else 0
        return max(0, frames * parameters.k - len(mirror.partial))

    def noise_changed(self, position: int) -> None:
        self._calm_from = position + _CALM_AFTER

    def opened(self, frames: float) -> None:
        self._may_open -= frames


def scheduler_for(mirror: AnyMirror, lanes_given: bool) -> LaneScheduler:
    return CautiousScheduler(mirror, lanes_given) if isinstance(mirror, Mirror) else LaneScheduler(mirror)
