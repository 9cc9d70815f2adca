"""What a soft decision is: a bit, and a reliability m from 0 to 15 that stands for a log-likelihood ratio of m/2.

A symbol of reliability m is wrong with odds R^m, so an erasure has m = 0. The constants are written out, and not
computed, because exp and log may round differently at the two ends of a link. This module does not load Numba.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from common.code.bits import Bits
from common.errors import InputError

Reliabilities = NDArray[np.uint8]

STEP = 0.5  # One step of reliability is a log-likelihood ratio of this many nats.
MOST_RELIABILITY = 15  # The highest reliability fits in four bits.
R = 0.6065306597126334  # This is the double nearest to exp(−STEP).

# Both tables are whole numbers of this unit, so that their sums are exact in any order.
_UNIT = 2.0**-16
_CAPACITY_UNITS = (
    0, 2865, 10490, 20621, 30994, 40146, 47490, 53023, 57018, 59817, 61737, 63034, 63899, 64471, 64847, 65092,
)  # fmt: skip
_DRIFT_UNITS = (
    0, 8025, 30285, 62438, 99824, 138983, 177959, 215929,
    252714, 288432, 323294, 357514, 391271, 424705, 457916, 490977,
)  # fmt: skip

CAPACITY = np.array(_CAPACITY_UNITS) * _UNIT
"""CAPACITY[m] is the bits that a symbol of reliability m carries: 1 − h(w), where w = 1 / (1 + exp(m/2))."""

DRIFT = np.array(_DRIFT_UNITS) * _UNIT
"""DRIFT[m] is the nats that such a symbol adds, on average, to the log odds of a right guess: (1 − 2w) m/2."""

# The update compares masses by their logarithms, as whole numbers of 2^−16 bits.
LOG_SHIFT = 16
LOG_OF_LEVEL = 47274  # This is −log₂ R.
LOG_OF_SPLIT = np.array(
    (65536, 44823, 29618, 19043, 12001, 7459, 4594, 2813, 1716, 1045, 635, 386, 234, 142, 86, 52)
)  # fmt: skip
"""LOG_OF_SPLIT[m] is log₂(1 + R^m): how much mass an entry gains when a symbol of reliability m splits it in two."""


def round_llrs(llrs: ArrayLike) -> tuple[Bits, Reliabilities]:
    """Round log-likelihood ratios to the nearest soft decisions.

    >>> round_llrs([2.1, -0.6, 0.0, -40.0])
    (array([0, 1, 0, 1], dtype=uint8), array([ 4,  1,  0, 15], dtype=uint8))

    Args:
        llrs: Real numbers in an array of any shape. Each is ln(P(0) / P(1)), so it is positive for a 0.

    Returns:
        The bits and the reliabilities, in two `uint8` arrays of that shape.

    Raises:
        InputError: If a value is NaN, or is not a real number.
    """
    try:
        values = np.asarray(llrs)
    except ValueError:
        raise InputError("LLRs must be real numbers, in rows of one length") from None
    if values.dtype.kind not in "fiu":
        raise InputError(f"LLRs must be real numbers, not {values.dtype.name}")
    values = values.astype(float, copy=False)
    if np.isnan(values).any():
        raise InputError("an LLR is NaN; give 0 for a symbol that was erased")
    steps = np.minimum(np.abs(values), MOST_RELIABILITY * STEP) / STEP
    return np.asarray(values < 0, np.uint8), np.asarray(steps + 0.5).astype(np.uint8)


def information_of(reliabilities: Reliabilities) -> float:
    """Add up the bits that symbols of these reliabilities carry. The sum is exact, so both ends may rely on it."""
    return float(np.bincount(reliabilities.ravel(), minlength=len(CAPACITY)) @ CAPACITY)
