"""Look for a stretch of returned symbols among the sent ones, at every shift and in both polarities.

The sent symbols are scrambled, so they are as good as fair coins. If the returned ones have nothing to do with them,
then the chance that n of them differ at a given shift in a share p or less is at most 2^(−n C(p)), where C is the
capacity. This is Chernoff's bound, and it holds whatever the returned symbols are. So n C(p) is the evidence for a
shift, in bits. A match must pay for all the shifts that were tried, and still have `OVERWHELMING_BITS` left.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.information import capacity

Flags = NDArray[np.bool_]

OVERWHELMING_BITS = 40  # A search of unrelated symbols finds a match less than once in 10^12 tries.
_REFINEMENTS = 3


class Match(NamedTuple):
    """The returned symbol `i + shift` is the sent symbol `i`, or its opposite if `inverted`.

    Attributes:
        correlation: The share of the compared symbols that agree, less the share that do not. It is 1 − 2p.
    """

    shift: int
    inverted: bool
    correlation: float


class Stretch(NamedTuple):
    """The symbols from `start` up to `stop` agree, with this correlation."""

    start: int
    stop: int
    correlation: float


def find_match(sent: Flags, returned: Flags) -> Match | None:
    """Return the best shift between two stretches of hard decisions, or None if its evidence is not overwhelming."""
    if min(len(sent), len(returned)) <= OVERWHELMING_BITS:
        return None
    shifts = np.arange(1 - len(sent), len(returned))
    size = 1 << (len(shifts) - 1).bit_length()
    spectrum = np.fft.rfft(_levels(returned), size) * np.fft.rfft(_levels(sent[::-1]), size)
    sums = np.fft.irfft(spectrum, size)[: len(shifts)]
    overlaps = np.minimum(len(sent), len(returned) - shifts) - np.maximum(-shifts, 0)
    best = int(np.argmax(sums * sums / overlaps))
    total, overlap = round(float(sums[best])), int(overlaps[best])
    correlation = min(abs(total) / overlap, 1.0)
    if overlap * capacity((1 - correlation) / 2) < OVERWHELMING_BITS + math.log2(2 * len(shifts)):
        return None
    return Match(shift=int(shifts[best]), inverted=total < 0, correlation=correlation)


def evidence_walk(agrees: Flags, correlation: float) -> NDArray[np.float64]:
    """Return a running total, from 0, that climbs where the symbols have this correlation and falls in noise."""
    return np.concatenate(([0.0], np.cumsum(np.where(agrees, 1.0, -1.0) - correlation / 2)))


def best_stretch(agrees: Flags, correlation: float) -> Stretch:
    """Return the stretch in which the symbols agree best.

    Args:
        agrees: For each symbol, whether it agrees under some match.
        correlation: The match's correlation. Junk in the search may have diluted it, so it is estimated again.
    """
    for _ in range(_REFINEMENTS):
        walk = evidence_walk(agrees, correlation)
        stop = int(np.argmax(walk - np.minimum.accumulate(walk)))
        start = int(np.argmin(walk[:stop]))
        correlation = 2 * np.count_nonzero(agrees[start:stop]) / (stop - start) - 1
    return Stretch(start, stop, float(correlation))


def _levels(bits: Flags) -> NDArray[np.float32]:
    return np.where(bits, np.float32(1), np.float32(-1))
