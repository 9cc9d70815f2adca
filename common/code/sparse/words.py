"""Strings of bits in 56-bit words, the first bit lowest: increments, signatures, and the limbs of a rank."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from common.code.compiled.jit import inlined
from common.code.compiled.records import LIMB_BITS, LIMB_MASK, Records

# These are the constants of the SplitMix64 generator.
_STRIDE, _FIRST_MIXER, _SECOND_MIXER = map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


def _count_ones(typing_context: Any, word: Any) -> Any:
    return numba.int64(numba.int64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


count_ones: Callable[[int], int] = intrinsic(_count_ones)


@inlined
def words_for(bits: int) -> int:
    return int(np.int64(np.uint64(bits + LIMB_BITS - 1) // np.uint64(LIMB_BITS)))


@inlined
def mask_below(position: int, word: int) -> int:
    """Return a mask of the bits of this word that come before this position."""
    return (1 << min(max(position - word * LIMB_BITS, 0), LIMB_BITS)) - 1


@inlined
def word_at(words: Records, position: int) -> int:
    """Read the 56 bits from this position on. There must be a word after the position's."""
    word, shift = divmod(position, LIMB_BITS)
    return int((words[word] >> shift | words[word + 1] << LIMB_BITS - shift) & LIMB_MASK)


@inlined
def append(words: Records, position: int, bits: int) -> None:
    """Write up to 56 bits at this position, as the string's last. There must be a word after the position's."""
    word, shift = divmod(position, LIMB_BITS)
    words[word] = (words[word] & (1 << shift) - 1 | bits << shift) & LIMB_MASK
    words[word + 1] = bits >> LIMB_BITS - shift


@inlined
def signature(increment: int, piece: int, word: int) -> int:
    """Return one word of a piece's pseudorandom signature.

    Eight neighbouring pieces share a word of SplitMix64, and differ by Walsh patterns. So they balance each other,
    and are as far apart as eight short words can be.
    """
    z = np.uint64((increment << 32) + (piece >> 3 << 8) + word + 1) * _STRIDE
    z = (z ^ z >> np.uint64(30)) * _FIRST_MIXER
    z = (z ^ z >> np.uint64(27)) * _SECOND_MIXER
    walsh = -(piece & 1) ^ -(piece >> 1 & 1) & 0xAAAAAAAAAAAAAA ^ -(piece >> 2 & 1) & 0xCCCCCCCCCCCCCC
    return int((np.int64(z ^ z >> np.uint64(31)) ^ walsh) & LIMB_MASK)
