"""Spread each part of a round over the whole of it, so that a burst looks like independent flips."""

import math

import numpy as np
from numpy.typing import NDArray

from common.code.bits import Bits
from common.code.compiled.jit import kernel

_GOLDEN_SHARE = 40503  # This is 2^16 over the golden ratio.


def stride_for(size: int) -> int:
    """Choose the stride of a round, whose symbol i crosses at i × stride mod size.

    It is near the size over the golden ratio, so that neighbours end up evenly spaced.
    """
    stride = size * _GOLDEN_SHARE >> 16
    while math.gcd(stride, size) > 1:
        stride += 1
    return stride


def places(size: int, first: int) -> NDArray[np.int64]:
    """Tell where in a round each symbol crosses, from the symbol `first` on."""
    return np.arange(first, size) * stride_for(size) % max(size, 1)


def interleave(symbols: Bits) -> Bits:
    return _every(symbols, pow(stride_for(len(symbols)), -1, len(symbols))) if len(symbols) else symbols


def deinterleave(symbols: Bits) -> Bits:
    return _every(symbols, stride_for(len(symbols)))


def _every(symbols: Bits, stride: int) -> Bits:
    picked = np.empty_like(symbols)
    _pick(symbols, stride, picked)
    return picked


@kernel
def _pick(symbols: Bits, stride: int, picked: Bits) -> None:
    size, step, place = np.uint64(len(symbols)), np.uint64(stride), np.uint64(0)
    for i in range(size):
        picked[i] = symbols[place]
        place = min(place + step, place + step - size)  # The second wraps to a huge number unless it is due.
