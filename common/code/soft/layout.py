"""The records that the compiled soft code works on. Most fields are those of sparse feedback with hard decisions."""

from typing import NamedTuple

import numpy as np

from common.code.compiled.records import LIMBS, Records, untouched_zeros
from common.code.parameters import Code
from common.code.soft.reliabilities import MOST_RELIABILITY
from common.code.sparse.layout import LIST_FIELDS, MOST_LENGTH

# Kernels hold a soft symbol in one byte: the reliability in the low bits, and the bit above them.
RELIABILITY_BITS = 4

MOST_LEVELS = 1776  # A list spans at most 1280 bits of weight, and each level takes 0.7213 of them.
VECTOR = 8  # A split adds this many entries at once.
# A row of counts has this many zeros before the list's first level, since a split reads that far back.
MARGIN = 3 * VECTOR
ROW = MARGIN + MOST_LEVELS + MOST_LENGTH * MOST_RELIABILITY + 2 * VECTOR  # No message can fall further than this.
TRIM_EVERY = 16  # The far end of the row is trimmed after every so many symbols.

# A count has 53 significant bits, each of which may become a piece, and a whole list has at most 512 more by halving.
_MOST_PIECES_PER_LEVEL = 56

SPEC = np.dtype([("k", "i8"), ("epsilon", "f8"), ("slack", "f8"), ("cap", "i8"), ("information_cap", "f8")])

LANE = np.dtype(
    [
        *LIST_FIELDS,
        ("information", "f8"),  # The symbols of the whole increments carried this many bits.
        ("evidence", "f8"),  # Their drifts add up to this many nats.
        ("slack", "f8"),  # This begins as the code's slack, and grows once the frame is late.
        ("short", "i8"),  # So many of the increments were short. A frame that has had many is late.
    ]
)

# A piece is `copies` × 2^`free` consecutive ranks of a level.
PIECE = np.dtype(
    [
        ("copies", "f8"),
        ("level", "i4"),
        ("start", "i4"),  # It joins the row at this index, or never if this is LEFT_OUT.
        ("next", "i4"),  # This is the next piece with as many free bits, or NO_PIECE.
        ("free", "i2"),
    ],
    align=True,
)
LEFT_OUT = NO_PIECE = -1


def spec_of(code: Code) -> Records:
    return np.array([(code.k, code.epsilon, code.slack, code.cap, code.information_cap)], SPEC)


class Workspace(NamedTuple):
    """The scratch memory of an update. All of a pool's lanes share one.

    Attributes:
        row: The counts of the list that is being made. It is all zeros between updates.
        masses: The mass of each level of the new list.
        useful_lengths: The planner's scratch.
        pieces: Room for the pieces of one increment.
        planes: For each word of the increment, one word for each bit of the symbols' reliabilities.
        gains: For each i, the logarithm of the factor by which the first i symbols' splits multiply a mass.
        heads: For each number of free bits, the first piece that has so many.
        ends: Where the row ended after each trim, at the index of the next symbol to split it.
    """

    row: Records
    masses: Records
    useful_lengths: Records
    pieces: Records
    planes: Records
    gains: Records
    heads: Records
    ends: Records


def new_workspace() -> Workspace:
    return Workspace(
        row=untouched_zeros((ROW,), np.dtype(float)),  # It starts on a page, so its vectors are aligned.
        masses=np.zeros(MOST_LEVELS),
        useful_lengths=np.zeros(MOST_LEVELS),
        pieces=untouched_zeros((_MOST_PIECES_PER_LEVEL * MOST_LEVELS,), PIECE),
        planes=np.zeros((LIMBS, RELIABILITY_BITS), np.int64),
        gains=np.zeros(MOST_LENGTH + 1, np.int64),
        heads=np.zeros(MOST_LENGTH + 1, np.int32),
        ends=np.zeros(MOST_LENGTH, np.int16),
    )
