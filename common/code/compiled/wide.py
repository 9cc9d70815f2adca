"""Exact arithmetic between a lane's rank, which is a wide integer, and counts, which are doubles."""

import numpy as np

from common.code.compiled.jit import inlined
from common.code.compiled.records import LIMB_BITS, LIMB_MASK, LIMBS, Record

EXACT = 2.0**53  # doubles hold every whole number below this


@inlined
def bits_of(value: float) -> int:
    return int(np.float64(value).view(np.int64))


@inlined
def as_limbs(count: float) -> tuple[int, int, int]:
    """(i, low, high), where count = (low + high × 2^56) × 2^(56 i)."""
    if count < EXACT:
        return 0, int(count), 0
    bits = bits_of(count)
    digits, shift = bits & (2**52 - 1) | 2**52, (bits >> 52) - 1075
    offset = shift % LIMB_BITS
    return shift // LIMB_BITS, (digits << offset) & LIMB_MASK, digits >> (LIMB_BITS - offset)


@inlined
def clear_rank(lane: Record) -> None:
    for i in range(LIMBS):
        lane.rank[i] = 0
    lane.top = 0


@inlined
def _accumulate(lane: Record, i: int, low: int, high: int) -> None:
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
    """Put `count` messages ahead of this one."""
    i, low, high = as_limbs(count)
    _accumulate(lane, i, low, high)


@inlined
def is_among(lane: Record, count: float) -> bool:
    """Is the message among the first `count` of its level?"""
    i, low, high = as_limbs(count)
    while lane.top > i + 1 and lane.rank[lane.top] == 0:
        lane.top -= 1
    return bool(lane.top <= i + 1 and lane.rank[i + 1] - high + ((lane.rank[i] - low) >> LIMB_BITS) < 0)


@inlined
def skip(lane: Record, count: float) -> bool:
    """Is the message behind the first `count` of its level? If so, rank it from there."""
    if is_among(lane, count):
        return False
    i, low, high = as_limbs(count)
    _accumulate(lane, i, -low, -high)
    return True
