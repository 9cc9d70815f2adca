"""Compute entropy and capacity, in bits.

Logarithms may round differently from one machine to another, so nothing that both ends derive may use these.
"""

from collections.abc import Sequence
from math import erfc, log2, sqrt
from numbers import Number
from typing import TYPE_CHECKING, Any, overload

from common.limits import check_number, check_probability

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

MOST_DECIBELS = 1000  # This is far beyond any channel, and keeps the power of ten within a float.


def cross_entropy(p: float, assumed: float) -> float:
    """Return the bits a symbol that it costs to describe flips of rate `p` with a code made for the rate `assumed`."""
    return -(p * log2(assumed) if p > 0 else 0.0) - ((1 - p) * log2(1 - assumed) if p < 1 else 0.0)


def entropy(p: float) -> float:
    """Return h(p), the binary entropy."""
    return cross_entropy(p, p)


@overload
def capacity(p: float) -> float: ...
@overload
def capacity(p: "Sequence[float] | NDArray[Any]") -> "NDArray[np.float64]": ...
def capacity(p: Any) -> Any:
    """Return 1 − h(p), the capacity of the binary symmetric channel, in bits a symbol.

    >>> round(capacity(0.11), 3)
    0.5

    Args:
        p: The flip probability. Given an array or a list of them, the result is an array of the same shape.

    Raises:
        InputError: A value is not a number from 0 to 1.
    """
    if isinstance(p, float | int) and 0 <= p <= 1:
        return 1 - entropy(p)
    if isinstance(p, Number | str) or p is None:
        return 1 - entropy(check_probability("p", p))
    import numpy as np

    values = np.asarray(p, object)
    return np.array([capacity(check_probability("p", each)) for each in values.flat], float).reshape(values.shape)[()]


def p_from_snr_db(snr_db: float) -> float:
    """Return Q(√(2 Es/N0)), the flip probability of BPSK in white Gaussian noise, with hard decisions.

    >>> round(p_from_snr_db(0), 4), round(p_from_snr_db(4), 4)
    (0.0786, 0.0125)

    Args:
        snr_db: Es/N0 in decibels.

    Raises:
        InputError: It is not a number from −1000 to 1000.
    """
    return erfc(sqrt(10 ** (check_number("the SNR in dB", snr_db, -MOST_DECIBELS, MOST_DECIBELS) / 10))) / 2
