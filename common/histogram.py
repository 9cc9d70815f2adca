"""Keep the spread of a count over the frames, in a form that adds up exactly and fits in a spreadsheet's cell.

Values below 128 have a bin each. Above that there are 64 bins to an octave, so a bin's middle is within 0.8%
of all that it holds.
"""

from bisect import bisect_left
from itertools import accumulate, zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_BITS = 6  # An octave has 2**_BITS bins. Results files hold the bins, so this cannot change.


class Histogram(NamedTuple):
    """How many frames had each value of some count, such as their length."""

    counts: tuple[int, ...] = ()  # Each bin has its number of frames here.
    most: int = 0  # This is the largest value, exactly.

    def plus(self, other: "Histogram") -> "Histogram":
        """Return the histogram of both sets of frames together."""
        counts = tuple(map(sum, zip_longest(self.counts, other.counts, fillvalue=0)))
        return Histogram(counts, max(self.most, other.most))

    def percentile(self, percent: int) -> int:
        """Return the least value that `percent` per cent of the frames do not pass, as NumPy's `inverted_cdf` does."""
        at = bisect_left(list(accumulate(self.counts)), -(-percent * sum(self.counts) // 100))
        return (_least_in(at) + self._most_in(at)) // 2

    def tail(self) -> list[tuple[int, float]]:
        """Return pairs of n and the share of frames that pass n, at the upper edge of each bin that is not empty."""
        total = sum(self.counts)
        bins = enumerate(zip(self.counts, accumulate(self.counts), strict=True))
        return [(self._most_in(at), (total - so_far) / total) for at, (count, so_far) in bins if count]

    def _most_in(self, at: int) -> int:
        return min(_least_in(at + 1) - 1, self.most)


def histogram_of(values: NDArray[np.int64]) -> Histogram:
    """Count an array of values. It must not be empty, and none of them may be negative."""
    each = np.bincount(values)
    edges = [_least_in(at) for at in range(bin_of(len(each) - 1) + 1)]
    return Histogram(tuple(np.add.reduceat(each, edges).tolist()), len(each) - 1)


def bin_of(value: int) -> int:
    """Return the number of the bin that holds a value."""
    shift = max(value.bit_length() - _BITS - 1, 0)
    return (shift << _BITS) + (value >> shift)


def _least_in(at: int) -> int:
    """Return the least value that the bin of this number holds."""
    shift = max((at >> _BITS) - 1, 0)
    return at - (shift << _BITS) << shift
