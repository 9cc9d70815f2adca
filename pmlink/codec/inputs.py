"""These functions check what users give the encoders and decoders. Each error says what was wanted."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.code.bits import Bits
from common.code.frame_batch import Flags, Integers
from common.errors import InputError

_INTEGERS = "iu"  # These are NumPy's letters for signed and unsigned integers.
_INTEGERS_OR_BOOLEANS = "iub"


def as_array(name: str, values: object) -> NDArray[Any]:
    """Return the values as a NumPy array, without copying one that already is."""
    try:
        return np.asarray(values)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers, with rows of equal length") from None


def bits(name: str, values: NDArray[Any]) -> Bits:
    """Return a copy of an array of zeros and ones, as the contiguous bytes that compiled code takes."""
    if values.size and values.dtype.kind not in _INTEGERS_OR_BOOLEANS:
        raise InputError(f"{name} must be 0 or 1, of an integer or boolean type, not of type {values.dtype}")
    if values.size and (values.min() < 0 or values.max() > 1):
        raise InputError(f"{name} must be 0 or 1, not {values[(values < 0) | (values > 1)][0]}")
    return np.array(values, np.uint8, order="C")


def received_bits(values: object) -> Bits:
    """Return what a channel with hard decisions delivered, in the shape that it came in."""
    if _is_bit(values):  # A lone frame gets its symbols one by one, and the checks of an array would slow it down.
        return np.array(values, np.uint8)
    array = as_array("the received symbols", values)
    # NumPy turns some mixtures of integer types into floats or objects, so those are looked at one by one.
    if array.dtype.kind in "fO" and all(map(_is_bit, values if isinstance(values, list | tuple) else array.flat)):
        return array.astype(np.uint8)
    return bits("a symbol", array)


def one_message(message: Iterable[int] | str | int, k: int) -> Bits:
    """Return the k bits of a message that is given as bits, as a string of them, or as the number that they spell."""
    if isinstance(message, int | np.integer):
        if not 0 <= int(message) < 2**k:
            raise InputError(f"as a number, a message of k = {k} bits is from 0 to 2**{k} - 1")
        message = f"{int(message):0{k}b}"
    if (isinstance(message, bytes) and set(message) - {0, 1}) or not np.iterable(message):
        raise InputError('a message is a list of bits, a string like "1011", or a whole number')
    given = ["01".find(character) for character in message] if isinstance(message, str) else list(message)
    if not all(map(_is_bit, given)):
        raise InputError("each bit of a message must be 0 or 1")
    if len(given) != k:
        raise InputError(f"the message has {len(given)} bits, and the code has k = {k}")
    return np.array(given, np.uint8)


def shares(values: object, lacking: Integers) -> Integers:
    """Return a count of symbols for each frame, which may be no more than what the frame's increment lacks."""
    lengths = _one_for_each_frame("lengths", values, len(lacking), _INTEGERS, "integers")
    if (wrong := (lengths < 0) | (lengths > lacking)).any():
        row = int(wrong.argmax())
        wanted = f"from 0 to {lacking[row]}, which is what that frame's increment lacks at this end"
        raise InputError(
            f"lengths[{row}] is {lengths[row]}, and must be {wanted if lacking[row] else '0: that frame has ended'}"
        )
    return lengths.astype(np.int64)


def frame_mask(values: object, count: int) -> Flags:
    """Return a flag for each frame. Integers are refused, since they might be meant as the frames' numbers."""
    return _one_for_each_frame("the mask", values, count, "b", "booleans")


def _is_bit(value: object) -> bool:
    return isinstance(value, int | np.integer | np.bool_) and value in (0, 1)


def _one_for_each_frame(name: str, values: object, count: int, kinds: str, kinds_in_words: str) -> NDArray[Any]:
    array = as_array(name, values)
    if array.shape != (count,) or array.dtype.kind not in kinds:
        raise InputError(
            f"{name} must be {count} {kinds_in_words}, one for each frame, "
            f"not an array of shape {array.shape} and type {array.dtype}"
        )
    return array
