"""Work out bounds on the mean blocklength with full feedback."""

from math import log2

from common.information import capacity, entropy


def sed_bound_blocklength(k: int, p: float, epsilon: float) -> float:
    """Return Yang and Wesel's upper bound on the SED encoder's mean blocklength. The formula is in docs/lab.md.

    >>> round(sed_bound_blocklength(100, 0.05, 1e-3), 2)
    145.56
    """
    q, c = 1 - p, capacity(p)
    c2, u = log2(q / p), p / q
    c1 = (q - p) * c2
    communication = k / c + log2(2 * q) / (q * c)
    confirmation = (log2((1 - epsilon) / epsilon) + c2) / c1
    per_fallback = c2 * ((1 + log2(2 * q) / (q * c2)) / c - 1 / c1)
    fallbacks = u * (1 - u * epsilon / (1 - epsilon)) / (1 - u)
    return communication + confirmation + fallbacks * per_fallback


def converse_blocklength(k: int, p: float, epsilon: float) -> float:
    """Return the mean blocklength that no code can beat, by Fano's inequality."""
    return max(((1 - epsilon) * k - entropy(epsilon)) / capacity(p), 0.0)
