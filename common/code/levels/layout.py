"""These are the records that the compiled `levels` list works on. `level_list` explains their terms."""

from functools import lru_cache
from math import inf, nextafter

import numpy as np

from common.code.compiled.records import LIMBS, Records
from common.code.parameters import Code

# Beside its levels, a list needs an empty slot under each stack, and two for one symbol's growth.
_EXTRA_SLOTS = 4

# These are a code's constants. `sed` is 0 under the relaxed rule, and `most_steps` is the cap less the first k symbols.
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
        ("mass", "f8"),  # This sums the level and all under it on its stack, where its own messages weigh 1.
        ("take", "f8"),  # On a level that is cut, S0 gets this many of its messages.
    ]
)

# This is all of a frame's state but for its levels and its received symbols.
LANE = np.dtype(
    [
        ("tail", "i8"),  # This is the top of the lower stack, which grows up from slot 0.
        ("head", "i8"),  # This is the top of the upper stack, which grows down from the last slot.
        ("filled", "i8"),  # The slots under this one are not yet copied from the first list.
        ("cursor", "i8"),  # This is the level on top of the lower stack, which holds the median.
        ("cuts", "i8"),  # This many levels, from the cursor down, have a `take`.
        ("steps", "i8"),  # This many symbols have been heard after the first k.
        ("state", "i8"),
        ("coin", "f8"),
        ("number", "i8"),
        ("digest", "u8"),
        ("tally", "i8"),  # This is the ones minus the zeros, among the votes on the next symbol.
        ("level", "i8"),  # The message is on this level. A receiver, which does not know, has −1.
        ("symbol", "i8"),  # This is the next symbol to send: 0 if the message is in S0, and otherwise 1.
        ("top", "i8"),  # No limb of the rank above this one is set.
        ("rank", "i8", (LIMBS,)),
    ]
)

# A kernel describes a frame that has ended in this record. `EndedFrame` explains the fields.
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
    """Return a code's constants as one SPEC, in an array so that a kernel can take it."""
    row = (code.k, code.r, 1 / code.r, code.epsilon, code.rule == "sed", code.cap - code.k, code.span)
    return np.array([row], SPEC)


def slots_for(code: Code) -> int:
    """Return how many LEVEL records one list needs."""
    return code.span + _EXTRA_SLOTS


@lru_cache(maxsize=16)
def first_list(code: Code) -> Records:
    """Return the lower stack as it is after the first k symbols: level d holds C(k, d) messages, rounded up."""
    rows = [(0.0, 0.0, 0.0)]
    for count in _binomials_rounded_up(code.k):
        rows.append((count, count + code.r * rows[-1][1], 0.0))
    return np.array(rows, LEVEL)


@lru_cache(maxsize=4)
def _binomials_rounded_up(k: int) -> list[float]:
    """Return C(k, 0) to C(k, k), each as the smallest double that is no less."""
    sizes = [1]
    for d in range(k):
        sizes.append(sizes[-1] * (k - d) // (d + 1))
    return [float(size) if float(size) >= size else nextafter(float(size), inf) for size in sizes]
