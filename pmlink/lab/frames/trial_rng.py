"""Draw the random numbers of a trial, which depend on the seed, k, p and the trial's number alone.

So it does not matter who runs a trial, or when; and two schemes meet the same messages and noise, which
makes their difference far more exact than either figure. `compiled_rng` draws the same numbers as this file.
"""

import math
from bisect import bisect_right
from functools import lru_cache
from hashlib import blake2b
from itertools import accumulate

import numpy as np

from channel.noise.flips import Flips
from common.code import ranking
from common.code.compiled.records import LIMB_BITS
from common.code.parameters import NEVER_EARLY
from pmlink.lab.point import Point

# These are SplitMix64's. Its stream can start anywhere at no cost, which NumPy's cannot do inside a kernel.
STRIDE, FIRST_MIXER, SECOND_MIXER = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
_MASK = 2**64 - 1


def key_of(point: Point, seed: int) -> int:
    """Return the number from which all of a point's trials take their random streams."""
    return int.from_bytes(blake2b(f"{seed} {point.k} {point.p.hex()}".encode(), digest_size=8).digest())


@lru_cache(maxsize=16)
def distance_distribution(k: int, p: float) -> tuple[float, ...]:
    """Return the chance of at most d flips in the first k symbols, for d from 0 to k."""
    binomials = accumulate(range(k - 1), lambda size, d: size * (k - d) // (d + 1), initial=1)
    chances = (size * p**d * (1 - p) ** (k - d) for d, size in enumerate(binomials))
    return (*accumulate(chances), math.inf)


def _mix(z: int) -> int:
    z = (z ^ z >> 30) * FIRST_MIXER & _MASK
    z = (z ^ z >> 27) * SECOND_MIXER & _MASK
    return z ^ z >> 31


class TrialRng:
    """This draws one trial's message and noise. Given `flips`, the frame meets those, and draws none."""

    def __init__(self, point: Point, key: int, trial: int, flips: Flips | None = None) -> None:
        self._point, self._flips, self._position = point, flips, 0
        self._state = _mix((key + trial * STRIDE) & _MASK)

    def start(self) -> tuple[int, int, float]:
        """Draw the message's (d, index) after the first k symbols, and the threshold's coin."""
        point = self._point
        d = bisect_right(distance_distribution(point.k, point.p), self.uniform())
        coin = self.uniform()
        if self._flips is None:
            index = self.below(math.comb(point.k, d))
        else:
            flipped, self._position = np.flatnonzero(self._flips[: point.k]).tolist(), point.k
            d, index = len(flipped), ranking.rank(flipped)
        return d, index, NEVER_EARLY if point.threshold == "fixed" else coin

    def flip(self) -> bool:
        if self._flips is None:
            return self.uniform() < self._point.p
        self._position += 1
        return bool(self._flips[self._position - 1])

    def uniform(self) -> float:
        return self._bits(53) / 2**53

    def below(self, limit: int) -> int:
        width = limit.bit_length()
        while True:
            starts = range(0, width, LIMB_BITS)
            value = sum(self._bits(min(LIMB_BITS, width - start)) << start for start in starts)
            if value < limit:
                return value

    def _bits(self, count: int) -> int:
        self._state = (self._state + STRIDE) & _MASK
        return _mix(self._state) >> 64 - count
