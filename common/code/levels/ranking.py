"""This is enumerative ranking on wide integers, from a table of binomials that is filled as it is needed.

`common.code.ranking` is the same in plain Python.
"""

from functools import cache

import numpy as np

from common.code.bits import Bits
from common.code.compiled.jit import inlined
from common.code.compiled.records import LIMB_BITS, LIMB_MASK, LIMBS, Record, Records, untouched_zeros
from common.code.compiled.wide import clear_rank
from common.limits import MAX_K

# This is far more than the rounding error of the few thousand products that make `unrank`'s rough binomial.
_ROUGH_MARGIN = 1 + 1e-9
_TERMS_BETWEEN_CARRIES = 64  # A limb has seven spare bits, so the sum of so many still fits.
_FIRST_ONE = np.array([8 - byte.bit_length() for byte in range(256)])  # This gives the place of a byte's highest one.


@cache
def binomial_table() -> Records:
    """Return the shared table, in which table[j, i] is the limbs of C(i, j) for i ≥ 2j, once `_fill` has reached j.

    The other binomials follow by symmetry, or are zero.
    """
    return untouched_zeros((MAX_K // 2 + 1, MAX_K + 1, LIMBS), np.dtype(np.int64))


@inlined
def _fill(table: Records, d: int) -> None:
    """Fill the columns up to d by Pascal's rule. The last limb of a column's row 0 marks the column as filled."""
    last = min(d, len(table) - 1)
    if table[last, 0, LIMBS - 1]:
        return
    for j in range(last + 1):
        if table[j, 0, LIMBS - 1]:
            continue
        for i in range(2 * j, MAX_K + 1):
            if j == 0:
                table[0, i, 0] = 1
                continue
            carry = 0
            for limb in range(LIMBS):
                carry += table[min(j, i - 1 - j), i - 1, limb] + table[j - 1, i - 1, limb]
                table[j, i, limb] = carry & LIMB_MASK
                carry >>= LIMB_BITS
        table[j, 0, LIMBS - 1] = 1


@inlined
def _limbs_of(i: int) -> int:
    """Return how many limbs C(i, j) may need, as it is at most 2^i. For i = 0 this hides the mark of `_fill`."""
    return i // LIMB_BITS + 1


@inlined
def _subtract(lane: Record, table: Records, i: int, j: int) -> None:
    """Take C(i, j) from the rank."""
    if i < j:
        return
    column, used, carry = min(j, i - j), _limbs_of(i), 0
    for limb in range(LIMBS):
        carry += lane.rank[limb] - (table[column, i, limb] if limb < used else 0)
        lane.rank[limb] = carry & LIMB_MASK
        carry >>= LIMB_BITS


@inlined
def _add_without_carries(lane: Record, table: Records, i: int, j: int) -> None:
    """Add C(i, j) to the rank limb by limb. No limb waits for another, so the table's cache misses overlap."""
    if i >= j:
        column = min(j, i - j)
        for limb in range(_limbs_of(i)):
            lane.rank[limb] += table[column, i, limb]


@inlined
def _carry(lane: Record) -> None:
    """Pass what each limb of the rank holds beyond its bits on to the next."""
    carry = 0
    for limb in range(LIMBS):
        carry += lane.rank[limb]
        lane.rank[limb] = carry & LIMB_MASK
        carry >>= LIMB_BITS


@inlined
def _reaches(lane: Record, table: Records, i: int, j: int) -> bool:
    """Return whether the rank is at least C(i, j)."""
    if i < j:
        return True
    column, used = min(j, i - j), _limbs_of(i)
    for limb in range(max(lane.top, used - 1), -1, -1):
        difference = lane.rank[limb] - (table[column, i, limb] if limb < used else 0)
        if difference:
            return bool(difference > 0)
    return True


@inlined
def rank(lane: Record, table: Records, flips: Bits) -> None:
    """Set the lane's level to the weight of a packed flip pattern, and its rank to the pattern's index."""
    clear_rank(lane)
    lane.level, lane.top = 0, LIMBS - 1
    for byte in range(len(flips)):
        pattern = int(flips[byte])
        while pattern:
            bit = _FIRST_ONE[pattern]
            pattern ^= 128 >> bit
            lane.level += 1
            _fill(table, lane.level)
            _add_without_carries(lane, table, 8 * byte + bit, lane.level)
            if lane.level % _TERMS_BETWEEN_CARRIES == 0:
                _carry(lane)
    _carry(lane)


@inlined
def _roughly(lane: Record) -> float:
    """Return the rank as a double that is a little too high."""
    while lane.top and not lane.rank[lane.top]:
        lane.top -= 1
    value = 0.0
    for limb in range(lane.top, -1, -1):
        value = value * 2.0**LIMB_BITS + lane.rank[limb]
    return value * _ROUGH_MARGIN


@inlined
def unrank(lane: Record, table: Records, k: int, packed: Bits) -> bool:
    """Flip the packed bits that the lane's level and rank stand for, and use the rank up.

    Returns False, and flips nothing, if that is a spare rank, which no message holds.
    """
    if not 0 <= lane.level <= k:
        return False
    _fill(table, lane.level)
    if _reaches(lane, table, k, lane.level):
        return False
    position, binomial = k, 1.0
    for j in range(lane.level):
        binomial *= (k - j) / (j + 1)
    for j in range(lane.level, 0, -1):
        # Doubles find the position without touching the table, and the exact comparison has the last word.
        rough_rank = _roughly(lane)
        while position > j and (binomial > rough_rank or not _reaches(lane, table, position, j)):
            binomial *= (position - j) / position
            position -= 1
        if position == j and not _reaches(lane, table, j, j):
            position = j - 1
        _subtract(lane, table, position, j)
        packed[position >> 3] ^= 128 >> (position & 7)
        binomial *= j / max(position, 1)
        position = max(position - 1, j - 1)
    return True
