"""These functions do exact arithmetic between a lane's rank, a wide integer, and counts, which are doubles.

The rank is the number of messages that stand ahead of the lane's own message on its level.
"""

import numpy as np

from common.code.compiled.jit import inlined
from common.code.compiled.records import LIMB_BITS, LIMB_MASK, LIMBS, Record

EXACT = 2.0**53  # Doubles hold every whole number below this.

# An IEEE 754 double is its 52 bits of fraction, under a leading 1, times 2 to the power of its exponent less the bias.
_FRACTION_BITS, _EXPONENT_BIAS = 52, 1023
_LEADING_ONE = 1 << _FRACTION_BITS


@inlined
def bits_of(value: float) -> int:
    """Return a double's 64 bits as an integer. Those of positive doubles are ordered as the doubles are."""
    return int(np.float64(value).view(np.int64))


@inlined
def as_limbs(count: float) -> tuple[int, int, int]:
    """Split a whole count into (i, low, high), such that count = (low + high × 2^56) × 2^(56 i)."""
    if count < EXACT:
        return 0, int(count), 0
    bits = bits_of(count)
    digits = bits & (_LEADING_ONE - 1) | _LEADING_ONE
    shift = (bits >> _FRACTION_BITS) - _EXPONENT_BIAS - _FRACTION_BITS
    offset = shift % LIMB_BITS
    return shift // LIMB_BITS, (digits << offset) & LIMB_MASK, digits >> (LIMB_BITS - offset)


@inlined
def clear_rank(lane: Record) -> None:
    """Set the rank to zero."""
    for i in range(LIMBS):
        lane.rank[i] = 0
    lane.top = 0


@inlined
def _accumulate(lane: Record, i: int, low: int, high: int) -> None:
    """Add `low` to the rank's limb i and `high` to the next, and carry. Both may be negative."""
    carry = lane.rank[i] + low
    lane.rank[i] = carry & LIMB_MASK
    carry = (carry >> LIMB_BITS) + high
    while carry and i + 1 < LIMBS:
        i += 1
        carry += lane.rank[i]
        lane.rank[i] = carry & LIMB_MASK
        carry >>= LIMB_BITS
    lane.top = max(lane.top, i)


@inlined
def add(lane: Record, count: float) -> None:
    """Add `count` to the rank, which puts so many more messages ahead of the lane's own."""
    i, low, high = as_limbs(count)
    _accumulate(lane, i, low, high)


@inlined
def is_among(lane: Record, count: float) -> bool:
    """Return whether the message is among the first `count` of its level."""
    i, low, high = as_limbs(count)
    while lane.top > i + 1 and lane.rank[lane.top] == 0:
        lane.top -= 1
    return bool(lane.top <= i + 1 and lane.rank[i + 1] - high + ((lane.rank[i] - low) >> LIMB_BITS) < 0)


@inlined
def skip(lane: Record, count: float) -> bool:
    """Subtract `count` from the rank if the message is behind so many others, and return whether it was."""
    if is_among(lane, count):
        return False
    i, low, high = as_limbs(count)
    _accumulate(lane, i, -low, -high)
    return True
