"""What is known about a point so far.

Every sum is a whole number, so that it does not matter how the trials were divided into batches.
"""

from operator import add
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.histogram import Histogram, histogram_of

MOST_OUTCOMES = 1 << 14  # at one time, which keeps the sums below within 64 bits

OUTCOME = np.dtype(
    [
        ("symbols", "i8"),
        ("wrong", "i8"),  # 1 if the winner is not the true message, or if there is none
        ("capped", "i8"),
        ("residual", "f8"),  # 1 − the winner's posterior; 0 if there is none
        ("fed_back", "i8"),  # the symbols, or increments, that needed feedback; the next three are sums over them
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
    flips: int = 0  # not counted on the binary symmetric channel
    microseconds: int = 0
    extra_symbols: Histogram = Histogram()  # of a frame, beyond k
    updates: Histogram = Histogram()  # a frame's `fed_back`

    @property
    def has_spread(self) -> bool:
        """Trials from a file of format 1 are in no histogram."""
        return sum(self.extra_symbols.counts) == sum(self.updates.counts) == self.trials > 0

    def plus(self, other: "Tally") -> "Tally":
        sums = map(add, self[:-2], other[:-2])
        return Tally._make([*sums, self.extra_symbols.plus(other.extra_symbols), self.updates.plus(other.updates)])


def tally_of(outcomes: Outcomes, k: int, epsilon: float) -> Tally:
    def total(field: str) -> int:
        return int(outcomes[field].sum())

    symbols, fed_back = outcomes["symbols"].copy(), outcomes["fed_back"].copy()  # contiguous, for several passes
    fine, coarse = np.modf(outcomes["residual"] * (2**_COARSE_BITS / epsilon))
    residual = int(coarse.astype(np.int64).sum()) << _FINE_BITS
    residual += int((fine * 2.0**_FINE_BITS).astype(np.int64).sum())
    return Tally(
        trials=len(outcomes),
        errors=total("wrong"),
        capped=total("capped"),
        symbols=int(symbols.sum()),
        squared_symbols=int(symbols @ symbols),
        residual=residual,
        fed_back=int(fed_back.sum()),
        updated=total("updated"),
        held=total("held"),
        splits=total("splits"),
        extra_symbols=histogram_of(symbols - k),
        updates=histogram_of(fed_back),
    )
