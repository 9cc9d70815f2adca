"""The records that the compiled sparse code works on."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from common.code.compiled.records import LIMBS, Records, untouched_zeros
from common.code.parameters import Code
from common.limits import MAX_DESIGN_P, MAX_K

MOST_LENGTH = MAX_K  # of an increment
MOST_DESIGNS = 64  # a frame whose design p has changed this often keeps the last one
MOST_PIECES = 1 << 22  # in all of a frame's increments, which its decoding holds at once

# A list's weights add up to this, not to 1, so that no message's weight is a subnormal number.
WHOLE, LIGHTEST = 2.0**480, 2.0**-800
DIGITS = 26  # in `copies` and in a binomial, so that their product is exact

SPEC = np.dtype([("k", "i8"), ("epsilon", "f8"), ("slack", "f8")])

LANE = np.dtype(
    [
        ("number", "i8"),
        ("state", "i8"),
        ("digest", "u8"),
        ("symbols", "i8"),  # in the increments that are whole
        ("increments", "i8"),
        ("pieces", "i8"),  # cut so far
        ("length", "i8"),  # of the next increment
        ("offset", "i8"),  # how much of it has been heard
        ("heard_p", "f8"),  # the highest design p that any of that came with
        ("designs", "i8"),  # how many design p the frame has had
        ("wary_from", "i8"),  # a position
        ("p", "f8"),  # the last of them
        ("r", "f8"),
        ("capacity", "f8"),
        ("cap", "i8"),
        ("base", "i8"),  # the list's first level
        ("levels", "i8"),
        ("each", "f8"),  # the weight of one message there
        ("confirming", "i8"),
        ("inflation", "f8"),  # of the total mass, by spare ranks
        ("allowance", "f8"),  # the share of ε that is left for dropping levels
        ("residual", "f8"),
        ("level", "i8"),  # where the message is, or −1 where that is not known
        ("piece", "i8"),  # which one holds it
        ("top", "i8"),  # no limb of the rank above this one is set
        ("rank", "i8", (LIMBS + 1,)),  # once the increment is chosen: the message's copy within its piece
        ("sent", "i8", (LIMBS + 1,)),  # the increment, with its first symbol in the lowest bit
        ("heard", "i8", (LIMBS + 1,)),
    ]
)

# `copies` × 2^`free` consecutive ranks of a level. Those with `fewest` to `most` flips in their free bits are
# kept, and fall to the level `start` + flips.
PIECE = np.dtype(
    [
        ("copies", "f8"),
        ("level", "i4"),
        ("start", "i4"),
        ("free", "i2"),
        ("fewest", "i2"),
        ("most", "i2"),
        ("misses", "i2"),  # the symbols that its signature disagrees with
    ]
)

DESIGN = np.dtype([("position", "i8"), ("p", "f8")])  # from the increment that starts here on


def spec_of(code: Code) -> Records:
    return np.array([(code.k, code.epsilon, code.slack)], SPEC)


def most_levels(p: float) -> int:
    """No list is longer, since log₂(1/r) is over 2.885 (1 − 2p), and the weights span 1280 bits."""
    return math.floor(444 / (1 - 2 * p)) + 2


class Workspace(NamedTuple):
    """What an update needs, and leaves nothing in."""

    binomials: Records
    counts: Records
    masses: Records
    useful_lengths: Records
    pieces: Records


def new_workspace() -> Workspace:
    levels = most_levels(MAX_DESIGN_P)
    counts, masses, useful_lengths = np.zeros((3, levels + MOST_LENGTH + 2))
    # A level has at most 16 pieces that were not halved for their weight, and the whole list at most 512 that were.
    return Workspace(binomials(), counts, masses, useful_lengths, untouched_zeros((20 * levels,), PIECE))


@cache
def binomials() -> Records:
    """table[n, j] is C(n, j) by Pascal's rule, with each sum rounded up to 26 binary digits."""
    table = untouched_zeros((MOST_LENGTH + 1, MOST_LENGTH + 1), np.dtype(float))
    table[:, 0] = 1
    for n in range(1, MOST_LENGTH + 1):
        fractions, exponents = np.frexp(table[n - 1, :n] + table[n - 1, 1 : n + 1])
        table[n, 1 : n + 1] = np.ldexp(np.ceil(fractions * 2.0**DIGITS), exponents - DIGITS)
    return table


@cache
def binomials_by_weight() -> Records:
    """The transpose, along which unranking searches."""
    return np.ascontiguousarray(binomials().T)
