"""The records that the compiled sparse code works on."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from common.code.compiled.records import LIMBS, Records, untouched_zeros
from common.code.parameters import Code
from common.limits import MAX_DESIGN_P, MAX_K

MOST_LENGTH = MAX_K  # No increment is longer than the longest first one, which is a whole message.
MOST_DESIGN_CHANGES = 64  # A frame whose design p has changed this often keeps the last one.
MOST_PIECES = 1 << 22  # A frame is capped after this many pieces in all, since decoding holds them all at once.

# A list's weights add up to WHOLE, not to 1, and a message that weighs less than LIGHTEST is dropped.
# So no weight is a subnormal number, which some processors would round to zero.
WHOLE, LIGHTEST = 2.0**480, 2.0**-800
DIGITS = 26  # `copies` and the binomials have at most this many significant bits, so that their product is exact.

# A list spans at most 1280 bits of weight, and a level takes log₂(1/r) of them, which is over 2.885 × (1 − 2p).
_MOST_LEVELS_TIMES_BIAS = 444
# A level has at most 16 pieces that were not halved for their weight, and the whole list at most 512 that were.
_MOST_PIECES_PER_LEVEL = 20

SPEC = np.dtype([("k", "i8"), ("epsilon", "f8"), ("slack", "f8")])

# A lane is the state of one frame. It has these fields under both hard and soft decisions.
LIST_FIELDS = [
    ("number", "i8"),
    ("state", "i8"),
    ("digest", "u8"),
    ("symbols", "i8"),  # This counts only the symbols of whole increments.
    ("increments", "i8"),
    ("pieces", "i8"),  # So many pieces have been cut in all the increments so far.
    ("length", "i8"),  # The next increment has this many symbols.
    ("offset", "i8"),  # So many of them have been heard.
    ("r", "f8"),  # A message weighs this many times as much as one on the level before.
    ("capacity", "f8"),
    ("base", "i8"),  # This is the list's first level.
    ("levels", "i8"),
    ("each", "f8"),  # One message on the first level weighs this much.
    ("heavy", "f8"),  # A piece that is heavier is halved, so that no signature has much of the mass.
    ("fine", "f8"),  # A remainder that is lighter is rounded up, which adds spare ranks but saves pieces.
    ("confirming", "i8"),
    ("inflation", "f8"),  # Spare ranks have multiplied the total mass by this much.
    ("allowance", "f8"),  # This much of ε is left for dropping levels.
    ("residual", "f8"),
    ("level", "i8"),  # The true message is on this level. It is −1 at a receiver, or if the level was dropped.
    ("piece", "i8"),  # The true message is in this piece.
    ("top", "i8"),  # No limb of the rank above this one is set.
    ("rank", "i8", (LIMBS + 1,)),  # Once the increment is chosen, this is the message's copy within its piece.
    ("sent", "i8", (LIMBS + 1,)),  # This is the increment, with its first symbol in the lowest bit.
    ("heard", "i8", (LIMBS + 1,)),
]

LANE = np.dtype(
    [
        *LIST_FIELDS,
        ("heard_p", "f8"),  # This is the highest design p that any part of the unfinished increment came with.
        ("designs", "i8"),  # The frame has had this many design p.
        ("p", "f8"),  # This is the last of them.
        ("wary_from", "i8"),  # The list is wary from the increment that starts at this symbol.
        ("cap", "i8"),
    ]
)

# A piece is `copies` × 2^`free` consecutive ranks of a level. Those with `fewest` to `most` flips in their free bits
# are kept, and fall to the level `start` + flips.
PIECE = np.dtype(
    [
        ("copies", "f8"),
        ("level", "i4"),
        ("start", "i4"),
        ("free", "i2"),
        ("fewest", "i2"),
        ("most", "i2"),
        ("misses", "i2"),  # Its signature disagrees with this many symbols.
    ]
)

# A design p holds from the increment that starts at `position` until the next design.
DESIGN = np.dtype([("position", "i8"), ("p", "f8")])


def spec_of(code: Code) -> Records:
    return np.array([(code.k, code.epsilon, code.slack)], SPEC)


def most_levels(p: float) -> int:
    """Tell the most levels that a list of this design p can have."""
    return math.floor(_MOST_LEVELS_TIMES_BIAS / (1 - 2 * p)) + 2


class Workspace(NamedTuple):
    """The scratch memory of an update. It holds nothing between updates, so all of a pool's lanes share one."""

    binomials: Records
    counts: Records
    masses: Records
    useful_lengths: Records
    pieces: Records


def new_workspace() -> Workspace:
    levels = most_levels(MAX_DESIGN_P)
    counts, masses, useful_lengths = np.zeros((3, levels + MOST_LENGTH + 2))
    pieces = untouched_zeros((_MOST_PIECES_PER_LEVEL * levels,), PIECE)
    return Workspace(binomials(), counts, masses, useful_lengths, pieces)


@cache
def binomials() -> Records:
    """Make the table whose entry [n, j] is C(n, j) by Pascal's rule, with each sum rounded up to 26 binary digits."""
    table = untouched_zeros((MOST_LENGTH + 1, MOST_LENGTH + 1), np.dtype(float))
    table[:, 0] = 1
    for n in range(1, MOST_LENGTH + 1):
        fractions, exponents = np.frexp(table[n - 1, :n] + table[n - 1, 1 : n + 1])
        table[n, 1 : n + 1] = np.ldexp(np.ceil(fractions * 2.0**DIGITS), exponents - DIGITS)
    return table


@cache
def binomials_by_weight() -> Records:
    """Transpose the binomials, so that unranking searches along rows."""
    return np.ascontiguousarray(binomials().T)
