"""Work out how many bits n symbols carry with no feedback (Polyanskiy, Poor and Verdú, 2010)."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from common.information import capacity


def normal_approximation_bits(n: int, p: float, epsilon: float) -> float:
    """Return nC − √(nV) Q⁻¹(ε) + ½ log n. It is no bound, and means little where n is small."""
    dispersion = p * (1 - p) * math.log2((1 - p) / p) ** 2
    return n * capacity(p) + math.sqrt(n * dispersion) * NormalDist().inv_cdf(epsilon) + math.log2(n) / 2


def converse_bits(n: int, p: float, epsilon: float) -> float:
    """Return the meta-converse: −log β, for the best test of the channel against uniform noise at power 1 − ε.

    That test accepts fewer than `edge` flips, and `edge` of them by the toss of a coin.
    """
    flips = np.arange(n + 1)
    log_factorials = _log_factorials(1 << n.bit_length())[: n + 1]
    log_patterns = log_factorials[n] - log_factorials - log_factorials[::-1]
    chances = np.exp(log_patterns + flips * math.log(p) + (n - flips) * math.log1p(-p))
    at_least = np.append(chances[::-1].cumsum()[::-1], 0.0)  # Summing from the small end keeps 1e-30 exact.
    edge = int(np.count_nonzero(at_least > epsilon)) - 1
    accepted_at_edge = (at_least[edge] - epsilon) / chances[edge]
    log_accepted = np.append(log_patterns[:edge], log_patterns[edge] + math.log(accepted_at_edge))
    return max(n - float(np.logaddexp.reduce(log_accepted)) / math.log(2), 0.0)


def converse_length(k: int, p: float, epsilon: float) -> int:
    """Return the length below which no block carries k bits."""
    return _least_length(converse_bits, k, p, epsilon)


def normal_approximation_length(k: int, p: float, epsilon: float) -> int:
    return _least_length(normal_approximation_bits, k, p, epsilon)


def _least_length(bits: Callable[[int, float, float], float], k: int, p: float, epsilon: float) -> int:
    enough = k
    while bits(enough, p, epsilon) < k:
        enough *= 2
    return bisect_left(range(enough), True, lo=1, key=lambda n: bits(n, p, epsilon) >= k)


@cache
def _log_factorials(count: int) -> NDArray[np.float64]:
    return np.fromiter(map(math.lgamma, range(1, count + 1)), np.float64)
