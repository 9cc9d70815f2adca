"""A tally is what is known about a point so far.

Every sum is a whole number, so that it does not matter how the trials were divided into batches.
"""

from operator import add
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.histogram import Histogram, histogram_of

MOST_OUTCOMES = 1 << 14  # Adding up no more than this at one time keeps the sums within 64 bits.

OUTCOME = np.dtype(
    [
        ("symbols", "i8"),
        ("wrong", "i8"),  # This is 1 if the winner is not the true message, or if there is none.
        ("capped", "i8"),
        ("residual", "f8"),  # This is 1 − the winner's posterior, or 0 if there is none.
        ("fed_back", "i8"),  # So many symbols, or increments, needed feedback. The next three are sums over them.
        ("updated", "i8"),  # The symbol rewrote so many groups.
        ("held", "i8"),  # The list had so many groups.
        ("splits", "i8"),
    ]
)
Outcomes = NDArray[Any]

# Residuals are summed in fixed point, as multiples of ε. One is within a factor of about 10^6 of ε.
_COARSE_BITS, _FINE_BITS = 20, 40
RESIDUAL_BITS = _COARSE_BITS + _FINE_BITS


class Tally(NamedTuple):
    """These are the sums of the fields of `OUTCOME` over a point's trials, and two histograms."""

    trials: int = 0
    errors: int = 0
    capped: int = 0
    symbols: int = 0
    squared_symbols: int = 0
    residual: int = 0  # Its unit is ε / 2^RESIDUAL_BITS.
    fed_back: int = 0
    updated: int = 0
    held: int = 0
    splits: int = 0
    flips: int = 0  # The wrong bits are counted only where the noise is a stream.
    microseconds: int = 0
    extra_symbols: Histogram = Histogram()  # It counts each frame's symbols beyond k.
    updates: Histogram = Histogram()  # It counts each frame's `fed_back`.

    @property
    def has_spread(self) -> bool:
        """Whether the histograms cover every trial. Those from a file of format 1 are in none."""
        return sum(self.extra_symbols.counts) == sum(self.updates.counts) == self.trials > 0

    def plus(self, other: "Tally") -> "Tally":
        sums = map(add, self[:-2], other[:-2])
        return Tally._make([*sums, self.extra_symbols.plus(other.extra_symbols), self.updates.plus(other.updates)])


def tally_of(outcomes: Outcomes, k: int, epsilon: float) -> Tally:
    """Add up the outcomes of at most `MOST_OUTCOMES` trials."""

    def total(field: str) -> int:
        return int(outcomes[field].sum())

    symbols, fed_back = outcomes["symbols"].copy(), outcomes["fed_back"].copy()  # Copies are quicker to read.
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
