"""This is the one place where the encoders and decoders choose a code's scheme."""

from collections.abc import Callable
from typing import Any, NamedTuple

from common.code.bits import Bits
from common.code.frame import BaseFrame, Frame
from common.code.frame_batch import FrameBatch
from common.code.full_batch import FullBatch
from common.code.parameters import Code
from common.errors import InputError
from pmlink.codec.inputs import received_bits


class Scheme(NamedTuple):
    """A scheme is all that the encoders and decoders need to know of a kind of code.

    Attributes:
        new_frame: Makes one frame from the code, the message (None at a decoder) and the seed.
        new_batch: Makes many frames from the code, their number, their messages (None at a decoder) and the seed.
        bytes_per_frame: Tells how much memory one frame of a batch may take.
        read: Checks what a user's channel delivered, and returns it as the frames take it, one byte to a symbol.
        hear: Gives one such byte to a frame that `new_frame` made.
    """

    new_frame: Callable[[Code, Bits | None, int], BaseFrame]
    new_batch: Callable[[Code, int, Bits | None, int], FrameBatch]
    bytes_per_frame: Callable[[Code], int]
    read: Callable[[object], Bits]
    hear: Callable[[Any, int], None]


def scheme_of(code: Code) -> Scheme:
    """Return the scheme that a code asks for. Its kernels are imported only now, so `ranges` never loads Numba.

    Raises:
        InputError: `code` is not a `Code`.
    """
    if not isinstance(code, Code):
        raise InputError(f"the first argument must be a pmlink.Code, not a value of type {type(code).__name__}")
    if code.decisions == "soft":
        return _soft_scheme()
    if code.feedback == "sparse":
        return _sparse_scheme()
    return Scheme(
        new_frame=Frame,
        new_batch=FullBatch,
        bytes_per_frame=FullBatch.bytes_per_frame,
        read=received_bits,
        hear=Frame.hear,
    )


def _sparse_scheme() -> Scheme:
    from common.code.sparse.frame import SparseFrame
    from common.code.sparse.frame_batch import SparseBatch

    return Scheme(
        new_frame=lambda code, message, seed: SparseFrame(code, message),
        new_batch=lambda code, count, messages, seed: SparseBatch(code, count, messages),
        bytes_per_frame=SparseBatch.bytes_per_frame,
        read=received_bits,
        hear=SparseFrame.hear,
    )


def _soft_scheme() -> Scheme:
    from common.code.soft.frame import SoftFrame
    from pmlink.codec.soft import SoftBatch, hear_byte, received_llrs

    return Scheme(
        new_frame=lambda code, message, seed: SoftFrame(code, message),
        new_batch=lambda code, count, messages, seed: SoftBatch(code, count, messages),
        bytes_per_frame=SoftBatch.bytes_per_frame,
        read=received_llrs,
        hear=hear_byte,
    )
