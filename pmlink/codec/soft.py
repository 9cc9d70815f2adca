"""This module fits soft decisions to the encoders and decoders, which pass on one byte for each received symbol.

An LLR is rounded to a bit and a reliability, and the byte holds the reliability above the bit.
"""

import numpy as np

from common.code.bits import Bits
from common.code.frame_batch import Integers
from common.code.parameters import Code
from common.code.soft.frame import SoftFrame
from common.code.soft.pool import SoftPool
from common.code.soft.reliabilities import round_llrs
from common.code.sparse.frame_batch import IncrementBatch
from common.errors import InputError
from pmlink.codec.inputs import as_array


def received_llrs(values: object) -> Bits:
    """Round what a channel with soft decisions delivered, and return a byte for each LLR, in the same shape."""
    llrs = as_array("the received LLRs", values)
    # Booleans and unsigned numbers cannot favour a 1. They are surely bits, and would all be read as zeros.
    if llrs.dtype.kind in "bu":
        raise InputError(
            f"with soft decisions a symbol is an LLR, positive for 0 and negative for 1, not a value of type "
            f"{llrs.dtype}; for bits that are wrong with probability p, give (1 - 2.0 * bits) * log((1 - p) / p)"
        )
    bits, reliabilities = round_llrs(llrs)
    return np.asarray(reliabilities << 1 | bits, np.uint8)


def hear_byte(frame: SoftFrame, byte: int) -> None:
    """Give one frame a byte of `received_llrs`."""
    frame.hear(byte & 1, reliability=byte >> 1)


class SoftBatch(IncrementBatch[SoftPool]):
    """This is the `FrameBatch` of soft decisions, which hears the bytes of `received_llrs`."""

    def __init__(self, code: Code, count: int, messages: Bits | None) -> None:
        super().__init__(SoftPool(code, count, room_for=code.cap), count, messages)

    @staticmethod
    def bytes_per_frame(code: Code) -> int:
        """Return how much memory one frame may take. On a channel that erases all, its history grows to the cap."""
        return SoftPool.bytes_per_lane(code) + code.cap

    def hear(self, rows: Integers, lengths: Integers, heard: Bits) -> None:
        self._pool.hear_in(rows, lengths, heard & np.uint8(1), heard >> np.uint8(1))
