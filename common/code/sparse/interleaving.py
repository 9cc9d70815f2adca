"""Spread each part of a round over the whole of it, so that a burst looks like independent flips."""

import math

import numpy as np
from numpy.typing import NDArray

from common.code.bits import Bits
from common.code.compiled.jit import kernel


def stride_for(size: int) -> int:
    """Symbol i crosses at i × stride mod size. Near the golden ratio, neighbours end up evenly spaced."""
    stride = size * 40503 >> 16
    while math.gcd(stride, size) > 1:
        stride += 1
    return stride


def places(size: int, first: int) -> NDArray[np.int64]:
    """Where the symbols from this one on cross."""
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
        place = min(place + step, place + step - size)  # the second wraps to a huge number unless it is due
