"""Symbols in memory are one byte each; on the wire they are packed, the first in the highest bit."""

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]

NO_BITS: Bits = np.zeros(0, np.uint8)


def pack(bits: Bits) -> bytes:
    return np.packbits(bits).tobytes()


def unpack(packed: bytes, count: int) -> Bits:
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=count)


def as_text(bits: Bits) -> str:
    return (bits + ord("0")).tobytes().decode()
