"""Enumerative ranking on wide integers, from a table of binomials that is filled as it is needed."""

import mmap
from functools import cache

import numpy as np

from common.code.bits import Bits
from common.code.jit import inlined
from common.code.levels.layout import LIMB_BITS, LIMB_MASK, LIMBS, Record, Records
from common.code.levels.wide import clear_rank
from common.limits import MAX_K


def untouched_zeros(shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> Records:
    """Zeros that take memory only where written. NumPy's own ask for huge pages, which defeats that."""
    return np.ndarray(shape, dtype, mmap.mmap(-1, int(np.prod(shape)) * dtype.itemsize, access=mmap.ACCESS_COPY))


@cache
def binomial_table() -> Records:
    """table[j, i] is C(i, j), for i ≥ 2j. The rest follows by symmetry, or is zero."""
    return untouched_zeros((MAX_K // 2 + 1, MAX_K + 1, LIMBS), np.dtype(np.int64))


@inlined
def _fill(table: Records, d: int) -> None:
    """Pascal's rule, up to column d. A column's row 0 is otherwise unused, and says that it is filled."""
    for j in range(min(d, len(table) - 1) + 1):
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
    """C(i, j) is below 2^i. For i = 0 this also hides the mark that `_fill` leaves."""
    return i // LIMB_BITS + 1


@inlined
def _accumulate(lane: Record, table: Records, i: int, j: int, sign: int) -> None:
    """rank += sign × C(i, j)."""
    if i < j:
        return
    column, used, carry = min(j, i - j), _limbs_of(i), 0
    for limb in range(LIMBS):
        carry += lane.rank[limb] + (sign * table[column, i, limb] if limb < used else 0)
        lane.rank[limb] = carry & LIMB_MASK
        carry >>= LIMB_BITS


@inlined
def _reaches(lane: Record, table: Records, i: int, j: int) -> bool:
    """Is the rank at least C(i, j)?"""
    if i < j:
        return True
    column, used = min(j, i - j), _limbs_of(i)
    for limb in range(max(lane.top, used - 1), -1, -1):
        difference = lane.rank[limb] - (table[column, i, limb] if limb < used else 0)
        if difference:
            return bool(difference > 0)
    return True


@inlined
def rank(lane: Record, table: Records, message: Bits, heard: Bits) -> None:
    """Put the message at its distance from the first k received symbols, and at its index there."""
    d = 0
    for position in range(len(message)):
        d += message[position] != heard[position]
    _fill(table, d)
    clear_rank(lane)
    lane.level, lane.top = 0, LIMBS - 1
    for position in range(len(message)):
        if message[position] != heard[position]:
            lane.level += 1
            _accumulate(lane, table, position, lane.level, 1)


@inlined
def unrank(lane: Record, table: Records, k: int, packed: Bits) -> bool:
    """Flip the bits that (level, rank) stands for. False if that is a spare rank, which no message holds."""
    if not 0 <= lane.level <= k:
        return False
    _fill(table, lane.level)
    if _reaches(lane, table, k, lane.level):
        return False
    too_high = k
    for j in range(lane.level, 0, -1):
        position = j - 1
        while too_high - position > 1:
            middle = (position + too_high) // 2
            if _reaches(lane, table, middle, j):
                position = middle
            else:
                too_high = middle
        _accumulate(lane, table, position, j, -1)
        packed[position >> 3] ^= 128 >> (position & 7)
        too_high = position
    return True
