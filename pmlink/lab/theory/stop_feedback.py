"""Work out the VLF bound of Polyanskiy, Poor and Verdú (2011): what random codes achieve with stop feedback alone.

S walks from 0, up by log 2q with probability q and down by −log 2p with probability p, until it first reaches
γ, at time τ. The bound is E[τ] for the smallest γ with (M − 1) E[2^−S_τ] ≤ ε.

S_τ overshoots γ by less than one step up, so γ lies within one step below log((M − 1)/ε). We find where the
walk first enters that window, and then raise γ through it, moving on the walks that it leaves behind.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from common.information import capacity

Floats = NDArray[np.float64]

_NEGLIGIBLE = 1e-17


@lru_cache(maxsize=4096)
def vlf_blocklength(k: int, p: float, epsilon: float) -> float:
    """Return the mean blocklength within which stop feedback can send k bits with the error rate ε.

    >>> round(vlf_blocklength(100, 0.05, 1e-3), 2)
    154.23
    """
    top = math.log2(2**k - 1) - math.log2(epsilon)
    stops, chances = _first_passage(top - math.log2(2 * (1 - p)), p)
    rises, rise_chances = _rises(p)
    mean_rise, mean_shrink = rise_chances @ rises, rise_chances @ 2.0**-rises
    mean_stop, errors_over_epsilon = chances @ stops, chances @ 2.0 ** (top - stops)
    for i in np.argsort(stops):
        if errors_over_epsilon <= 1:
            break
        moved = chances[i]
        mean_stop += moved * mean_rise
        errors_over_epsilon -= moved * 2.0 ** (top - stops[i]) * (1 - mean_shrink)
        # With j more flips a walk lands on stops[i + j], or above the window if γ has passed that already.
        landing = chances[i : i + len(rises)]
        landing += moved * rise_chances[: len(landing)]
    return float(mean_stop / capacity(p))  # This is Wald's identity.


@lru_cache(maxsize=16)
def _rises(p: float) -> tuple[Floats, Floats]:
    """Return by how much the walk may rise from one record height to the next, and with what chances."""
    return _first_passage(0.0, p)


def _first_passage(level: float, p: float) -> tuple[Floats, Floats]:
    """Return where the walk first lies above `level`, and with what chance, for consecutive counts of flips."""
    up, drop, step = math.log2(2 * (1 - p)), math.log2((1 - p) / p), np.array([1 - p, p])
    stops: list[float] = []
    chances: list[float] = []
    walking, fewest_flips, symbols = np.ones(1), 0, 0  # The entry i has had fewest_flips + i flips.
    while len(walking):
        walking, symbols = np.convolve(walking, step), symbols + 1
        height = symbols * up - fewest_flips * drop
        if height > level:
            stops.append(height)
            chances.append(walking[0])
        if height > level or (not stops and walking[0] < _NEGLIGIBLE):
            walking, fewest_flips = walking[1:], fewest_flips + 1
        while len(walking) and walking[-1] < _NEGLIGIBLE:
            walking = walking[:-1]
    return np.array(stops), np.array(chances)
