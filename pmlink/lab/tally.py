"""What is known about a point so far.

Every sum is a whole number, so that it does not matter how the trials were divided into batches.
"""

from operator import add
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

MOST_OUTCOMES = 1 << 14  # at one time, which keeps the sums below within 64 bits

OUTCOME = np.dtype(
    [
        ("symbols", "i8"),
        ("wrong", "i8"),  # 1 if the winner is not the true message, or if there is none
        ("capped", "i8"),
        ("residual", "f8"),  # 1 − the winner's posterior; 0 if there is none
        ("fed_back", "i8"),  # the symbols that needed feedback; the next three are sums over them
        ("updated", "i8"),  # groups that the symbol rewrote
        ("held", "i8"),  # groups in the list
        ("splits", "i8"),
    ]
)
Outcomes = NDArray[Any]

# Residuals are summed in fixed point, as multiples of ε. One is within a factor of about 10^6 of ε.
_COARSE_BITS, _FINE_BITS = 20, 40
RESIDUAL_BITS = _COARSE_BITS + _FINE_BITS


class Tally(NamedTuple):
    trials: int = 0
    errors: int = 0
    capped: int = 0
    symbols: int = 0
    squared_symbols: int = 0
    residual: int = 0  # in units of ε / 2^RESIDUAL_BITS
    fed_back: int = 0
    updated: int = 0
    held: int = 0
    splits: int = 0
    microseconds: int = 0

    def plus(self, other: "Tally") -> "Tally":
        return Tally(*map(add, self, other))


def tally_of(outcomes: Outcomes, epsilon: float) -> Tally:
    def total(field: str) -> int:
        return int(outcomes[field].sum())

    fine, coarse = np.modf(outcomes["residual"] * (2**_COARSE_BITS / epsilon))
    residual = int(coarse.astype(np.int64).sum()) << _FINE_BITS
    residual += int((fine * 2.0**_FINE_BITS).astype(np.int64).sum())
    return Tally(
        trials=len(outcomes),
        errors=total("wrong"),
        capped=total("capped"),
        symbols=total("symbols"),
        squared_symbols=int((outcomes["symbols"] ** 2).sum()),
        residual=residual,
        fed_back=total("fed_back"),
        updated=total("updated"),
        held=total("held"),
        splits=total("splits"),
    )
