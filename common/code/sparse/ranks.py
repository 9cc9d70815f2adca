"""Exact arithmetic on a lane's rank, and the enumerative index of an increment's flips."""

import numpy as np

from common.code.compiled.jit import inlined
from common.code.compiled.records import LIMB_BITS, LIMB_MASK, LIMBS, Record, Records
from common.code.compiled.wide import add, bits_of, clear_rank, skip
from common.code.sparse.layout import DIGITS
from common.code.sparse.words import count_ones, mask_below, word_at, words_for

_HALF_BITS = LIMB_BITS // 2  # Half a limb times a binomial's digits fits in 63 bits.
_HALF_MASK = (1 << _HALF_BITS) - 1
_FRACTION_BITS, _EXPONENT_BIAS = 52, 1023  # These describe the bit pattern of an IEEE 754 double.
_A_LITTLE_MORE = 1 + 2.0**-40  # This factor more than makes up for the limbs and the digits that `roughly` leaves out.


@inlined
def exponent_of(value: float) -> int:
    """Return the floor of log₂ of a positive number, exactly."""
    return (bits_of(value) >> _FRACTION_BITS) - _EXPONENT_BIAS


@inlined
def power_of_two(exponent: int) -> float:
    return float(np.int64(exponent + _EXPONENT_BIAS << _FRACTION_BITS).view(np.float64))


@inlined
def _trim(lane: Record) -> None:
    while lane.top and not lane.rank[lane.top]:
        lane.top -= 1


@inlined
def shift_down(lane: Record, source: Record, bits: int) -> None:
    """Give the lane the source's rank, without its lowest bits. The source may be the lane itself."""
    kept = source.top - bits // LIMB_BITS
    for i in range(max(lane.top, kept) + 1):
        lane.rank[i] = word_at(source.rank, bits + i * LIMB_BITS) if i <= kept else 0
    lane.top = max(kept, 0)


@inlined
def shift_up(lane: Record, bits: int) -> None:
    limbs, shift = divmod(bits, LIMB_BITS)
    lane.top = min(lane.top + limbs + 1, LIMBS - 1)
    for i in range(lane.top, -1, -1):
        high = lane.rank[i - limbs] if i >= limbs else 0
        low = lane.rank[i - limbs - 1] if i > limbs else 0
        lane.rank[i] = (high << shift | low >> LIMB_BITS - shift) & LIMB_MASK
    _trim(lane)


@inlined
def _digits_and_zeros(binomial: float) -> tuple[int, int]:
    zeros = max(exponent_of(binomial) + 1 - DIGITS, 0)
    return int(binomial * power_of_two(-zeros)), zeros


@inlined
def multiply(lane: Record, binomial: float) -> None:
    digits, zeros = _digits_and_zeros(binomial)
    lane.top, carry = min(lane.top + 1, LIMBS - 1), 0
    for i in range(lane.top + 1):
        low = (lane.rank[i] & _HALF_MASK) * digits + carry
        high = (lane.rank[i] >> _HALF_BITS) * digits + (low >> _HALF_BITS)
        lane.rank[i], carry = low & _HALF_MASK | (high & _HALF_MASK) << _HALF_BITS, high >> _HALF_BITS
    shift_up(lane, zeros)


@inlined
def divide(lane: Record, binomial: float, remainder: Record) -> None:
    """Divide the lane's rank. The lane keeps the quotient, and the other record gets the remainder."""
    digits, zeros = _digits_and_zeros(binomial)
    clear_rank(remainder)
    remainder.top = min(lane.top, zeros // LIMB_BITS)
    for i in range(remainder.top + 1):
        remainder.rank[i] = lane.rank[i] & mask_below(zeros, i)
    shift_down(lane, lane, zeros)
    rest = 0
    for i in range(lane.top, -1, -1):
        high, rest = divmod(rest << _HALF_BITS | lane.rank[i] >> _HALF_BITS, digits)
        low, rest = divmod(rest << _HALF_BITS | lane.rank[i] & _HALF_MASK, digits)
        lane.rank[i] = high << _HALF_BITS | low
    _trim(lane)
    add(remainder, rest * power_of_two(zeros))


@inlined
def count_flips(lane: Record, free: int) -> int:
    weight = 0
    for word in range(words_for(free)):
        weight += count_ones((lane.sent[word] ^ lane.heard[word]) & mask_below(free, word))
    return weight


@inlined
def add_index(lane: Record, binomials: Records, free: int) -> None:
    """Add the index of the flips in the free bits, among the patterns of their weight."""
    weight = 0
    for word in range(words_for(free)):
        flips = (lane.sent[word] ^ lane.heard[word]) & mask_below(free, word)
        while flips:
            weight += 1
            add(lane, binomials[word * LIMB_BITS + count_ones((flips & -flips) - 1), weight])
            flips &= flips - 1


@inlined
def roughly(lane: Record) -> float:
    """Return the rank as a double that is a little too high."""
    _trim(lane)
    value = float(lane.rank[lane.top])
    if lane.top:
        value = (value * 2.0**LIMB_BITS + lane.rank[lane.top - 1]) * power_of_two(LIMB_BITS * (lane.top - 1))
    return value * _A_LITTLE_MORE


@inlined
def unrank(index: Record, by_weight: Records, free: int, weight: int, words: Records) -> bool:
    """Flip the bits that the index stands for, and use it up. Return False if no pattern has that index."""
    position = free
    for j in range(weight, 0, -1):
        # Doubles find the position, and the exact comparison has the last word. C(j − 1, j) is 0, which ends both.
        column, rough_index = by_weight[j], roughly(index)
        position -= 1
        while column[position] > rough_index or not skip(index, column[position]):
            position -= 1
        words[position // LIMB_BITS] ^= 1 << position % LIMB_BITS
    return roughly(index) == 0
