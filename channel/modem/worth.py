"""Learn what a modem's soft values are worth, from values whose sent symbols are known.

A modem's values may have any scale and any law, so no shape is assumed. They are ranked by size and cut into groups,
and each group's log odds of being right are counted. A value's log-likelihood ratio (LLR) is then read off a line
through those groups. Every step leans low, since reliabilities that are too low cost a little rate, while ones that
are too high make frames wrong.

Throughout, an *agreement* is a value whose sign has been turned so that it is positive if the value was right.
"""

import math

import numpy as np
from numpy.typing import NDArray

from channel.modem.lining_up import Values
from common.code.soft.reliabilities import MOST_RELIABILITY, STEP, Reliabilities
from common.gaussian import Floats, reliabilities_of, rounding_factor

# A size is filed under the leading bits of its float: the exponent, and five more. So the bins are at most 3% wide at
# any scale, and they are in the order of the sizes.
_DROPPED_BITS = 18
_BINS = 1 << (31 - _DROPPED_BITS)
# Each group's count is off by chance, which costs about a bit for each group in all. So few values make few groups.
_MOST_GROUPS, _ROOT_FOR_A_GROUP = 24, 6
_LEANING = 0.98  # This share of each LLR is kept, after one standard error has been taken off.
_UNSEEN = 0.5  # This is added to each count, so that a group with no errors does not pass for perfect.


class Worth:
    """The reliability that each size of value deserves, by the record of some agreements, none of which may be 0."""

    def __init__(self, agreements: Values) -> None:
        bins = _bins_of(agreements)
        seen, wrong = np.bincount(bins, minlength=_BINS), np.bincount(bins[agreements < 0], minlength=_BINS)
        ranks = np.cumsum(seen) - seen / 2
        llrs = _llrs_at(ranks, seen=seen, wrong=wrong)
        mean_llr = float((llrs * np.tanh(llrs / 2) * seen).sum()) / len(agreements)
        self._table = _confirmed(reliabilities_of(llrs * rounding_factor(mean_llr)), seen=seen, wrong=wrong)

    def reliabilities(self, values: Values) -> Reliabilities:
        """Return the reliability of each value. That of a 0 is 0, since it stands for a lost symbol."""
        return np.where(values == 0, np.uint8(0), self._table[_bins_of(values)])


def _bins_of(values: Values) -> NDArray[np.int32]:
    return np.abs(values).view(np.int32) >> _DROPPED_BITS


def _llrs_at(ranks: Floats, *, seen: NDArray[np.intp], wrong: NDArray[np.intp]) -> Floats:
    """Return a cautious LLR for each bin, given its middle rank, its count of values, and its count of wrong ones."""
    total = int(seen.sum())
    groups = (ranks * (min(math.sqrt(total) / _ROOT_FOR_A_GROUP, _MOST_GROUPS) / total)).astype(np.intp)
    sizes, errors = np.bincount(groups, seen), np.bincount(groups, wrong)
    sizes, errors = sizes[sizes > 0], errors[sizes > 0]
    standard_errors = np.sqrt(1 / (sizes - errors + _UNSEEN) + 1 / (errors + _UNSEEN))
    llrs = _LEANING * np.maximum(_log_odds(sizes, errors) - standard_errors, 0)
    return np.asarray(np.interp(ranks, np.cumsum(sizes) - sizes / 2, llrs))


def _confirmed(table: Reliabilities, *, seen: NDArray[np.intp], wrong: NDArray[np.intp]) -> Reliabilities:
    """Lower each reliability that the values which get it did not live up to.

    Rounding to the nearest evens out over values that vary smoothly. It does not if a modem has only a few levels.
    """
    sizes, errors = (np.bincount(table, counts, MOST_RELIABILITY + 1) for counts in (seen, wrong))
    earned = np.clip(np.floor(_log_odds(sizes, errors) / STEP), 0, np.arange(MOST_RELIABILITY + 1))
    return np.asarray(earned.astype(np.uint8)[table])


def _log_odds(sizes: NDArray[np.number], errors: NDArray[np.number]) -> Floats:
    return np.asarray(np.log((sizes - errors + _UNSEEN) / (errors + _UNSEEN)))
