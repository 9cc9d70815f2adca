"""The records of every compiled codec are made of these types, constants and memory."""

import mmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

Record = Any  # This is one row of a structured array, whose fields Numba shows as attributes.
Records = NDArray[Any]

# A rank is an exact integer of up to 1008 bits. It is kept in limbs, the lowest first. A limb is seven whole
# bytes, and leaves room in a signed 64-bit word for carries. Eighteen of them hold a rank of the longest frame.
LIMB_BITS, LIMBS = 56, 18
LIMB_MASK = (1 << LIMB_BITS) - 1

# A frame is open until one message is sure enough, or until it reaches its cap.
OPEN, SURE, CAPPED = 0, 1, 2


def untouched_zeros(shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> Records:
    """Make an array of zeros that takes memory only where it is written.

    NumPy's own zeros ask for huge pages, so that one write would take megabytes.
    """
    return np.ndarray(shape, dtype, mmap.mmap(-1, int(np.prod(shape)) * dtype.itemsize, access=mmap.ACCESS_COPY))
