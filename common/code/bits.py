"""Convert symbols between memory, where each is a byte, and the wire, which packs them from a byte's highest bit."""

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]

NO_BITS: Bits = np.zeros(0, np.uint8)


def pack(bits: Bits) -> bytes:
    """Pack bits eight to a byte, and fill the last byte with zeros."""
    return np.packbits(bits).tobytes()


def unpack(packed: bytes, count: int) -> Bits:
    """Return the first `count` bits of packed bytes."""
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=count)


def as_text(bits: Bits) -> str:
    """Return the bits as a string such as "1011"."""
    return (bits + ord("0")).tobytes().decode()
