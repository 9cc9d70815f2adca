"""The records that the compiled code works on."""

from functools import lru_cache
from math import inf, nextafter

import numpy as np

from common.code.compiled.records import LIMBS, Records
from common.code.parameters import Code

SPEC = np.dtype(
    [
        ("k", "i8"),
        ("r", "f8"),
        ("inverse_r", "f8"),
        ("epsilon", "f8"),
        ("sed", "i8"),
        ("most_steps", "i8"),
        ("span", "i8"),
    ]
)

LEVEL = np.dtype(
    [
        ("count", "f8"),
        ("mass", "f8"),  # of this level and all beyond it on its stack, where its own messages weigh 1
        ("take", "f8"),  # how many of them S0 gets, on the levels that are cut
    ]
)

LANE = np.dtype(
    [
        ("tail", "i8"),  # the top of the lower stack, which grows up from slot 0
        ("head", "i8"),  # the top of the upper stack, which grows down from the last slot
        ("filled", "i8"),  # the slots under this one are not yet copied from the first list
        ("cursor", "i8"),  # the level on top of the lower stack: the median
        ("cuts", "i8"),  # how many levels, from the cursor down, have a `take`
        ("steps", "i8"),  # fed-back symbols so far
        ("state", "i8"),
        ("coin", "f8"),
        ("number", "i8"),
        ("digest", "u8"),
        ("tally", "i8"),  # ones minus zeros, among the votes on the next symbol
        ("level", "i8"),  # where the message is, or −1 where it is not known
        ("symbol", "i8"),  # which half holds it
        ("top", "i8"),  # no limb of the rank above this one is set
        ("rank", "i8", (LIMBS,)),
    ]
)

# What is left to tell of a frame that has ended.
ENDING = np.dtype(
    [
        ("slot", "i8"),
        ("number", "i8"),
        ("symbols", "i8"),
        ("capped", "?"),
        ("flips", "i8"),
        ("residual", "f8"),
    ],
    align=True,
)


def spec_of(code: Code) -> Records:
    row = (code.k, code.r, 1 / code.r, code.epsilon, code.rule == "sed", code.cap - code.k, code.span)
    return np.array([row], SPEC)


def slots_for(code: Code) -> int:
    """A list's levels, an empty slot under each stack, and room for one symbol's growth."""
    return code.span + 4


@lru_cache(maxsize=16)
def first_list(code: Code) -> Records:
    """The lower stack after the first k symbols: level d holds C(k, d) messages, rounded up."""
    rows = [(0.0, 0.0, 0.0)]
    for count in _binomials_rounded_up(code.k):
        rows.append((count, count + code.r * rows[-1][1], 0.0))
    return np.array(rows, LEVEL)


@lru_cache(maxsize=4)
def _binomials_rounded_up(k: int) -> list[float]:
    sizes = [1]
    for d in range(k):
        sizes.append(sizes[-1] * (k - d) // (d + 1))
    return [float(size) if float(size) >= size else nextafter(float(size), inf) for size in sizes]
