"""Reliabilities on the wire: four bits each, two to a byte, with the first in the high half and zeros as padding."""

import numpy as np

from common.code.soft.reliabilities import Reliabilities


def packed_size(count: int) -> int:
    """Return how many bytes so many reliabilities take."""
    return (count + 1) // 2


def pack_reliabilities(reliabilities: Reliabilities) -> bytes:
    """Pack a row of reliabilities from 0 to 15.

    >>> pack_reliabilities(np.array([1, 15, 7], np.uint8)).hex()
    '1f70'
    """
    packed = reliabilities[::2] << 4
    packed[: len(reliabilities) // 2] |= reliabilities[1::2]
    return packed.tobytes()


def unpack_reliabilities(packed: bytes, count: int) -> Reliabilities:
    """Return the first `count` reliabilities in these bytes.

    >>> unpack_reliabilities(bytes.fromhex("1f70"), 3).tolist()
    [1, 15, 7]
    """
    pairs, reliabilities = np.frombuffer(packed, np.uint8), np.empty(2 * len(packed), np.uint8)
    reliabilities[::2], reliabilities[1::2] = pairs >> 4, pairs & 15
    return reliabilities[:count]
