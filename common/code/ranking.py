"""Enumerative ranking (the paper's section II-C) gives a flip pattern its index among those of the same weight.

This is the readable form, which `ranges` uses. `levels.ranking` is the compiled one.
"""

from bisect import bisect_right
from collections.abc import Iterable
from functools import partial
from math import comb


def rank(flips: Iterable[int]) -> int:
    """Return the index of the flipped positions i₁ < i₂ < …, which is C(i₁, 1) + C(i₂, 2) + …

    >>> rank([1, 4])
    7
    """
    return sum(comb(position, j) for j, position in enumerate(flips, 1))


def unrank(k: int, d: int, index: int) -> list[int]:
    """Return the d flipped positions, out of k, that have this index, in ascending order.

    >>> unrank(8, 2, 7)
    [1, 4]

    Raises:
        ValueError: The index is not from 0 to C(k, d) − 1.
    """
    if not 0 <= index < comb(k, d):
        raise ValueError(f"no pattern of {d} flips in {k} bits has the index {index}")
    flips = []
    position = k
    for j in range(d, 0, -1):
        position = bisect_right(range(position), index, key=partial(_choose, j)) - 1
        index -= comb(position, j)
        flips.append(position)
    return flips[::-1]


def _choose(j: int, position: int) -> int:
    return comb(position, j)
