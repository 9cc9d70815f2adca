"""The mathematics of BPSK in white Gaussian noise, for soft decisions.

A flip probability p stands for the Gaussian channel whose hard decisions are wrong that often. With the noise scaled
to a standard deviation of 1, a symbol arrives as a + n, where the *amplitude* a = √(2 Es/N0) solves p = Q(a). Its
log-likelihood ratio (LLR) is 2a(a + n), which is normal with the mean μ = 2a² and the variance 2μ. Above p = 1/2 the
amplitude is negative, and so the same formula inverts the symbol.

Everything here is stated for a 0 that was sent, since the channel is symmetric. It uses exp and log, which may round
differently from one machine to another, so nothing that both ends derive may use it.
"""

import math
from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from common.code.soft.reliabilities import MOST_RELIABILITY, STEP, Reliabilities
from common.limits import check_probability

Floats = NDArray[np.float64]

_NORMAL = NormalDist()
# This stands for p = 0. No float but 0 is as small as Q(40), and no draw of the noise comes near it.
_MOST_AMPLITUDE = 40.0
# The capacity is 1 to fourteen digits from this amplitude on. Below it, so many points keep a table within 3e-7.
_TABLE_END, _TABLE_POINTS = 8.0, 8193


def amplitude_of(p: float) -> float:
    """Return the amplitude, in standard deviations of the noise, at which hard decisions are wrong at the rate `p`."""
    return -_NORMAL.inv_cdf(p) if 0 < p < 1 else math.copysign(_MOST_AMPLITUDE, 0.5 - p)


def snr_db_from_p(p: float) -> float | None:
    """Return the Es/N0, in decibels, that `p` stands for. It is None at 0, 1/2 and 1, where it would be infinite.

    >>> round(snr_db_from_p(0.05), 2)
    1.31
    """
    return None if p in (0, 0.5, 1) else 10 * math.log10(amplitude_of(p) ** 2 / 2)


def gaussian_capacity(p: float) -> float:
    """Return the capacity of BPSK in white Gaussian noise, with unrounded soft decisions, in bits a symbol.

    >>> round(gaussian_capacity(0.05), 3)
    0.816

    Args:
        p: How often that channel's hard decisions are wrong. `p_from_snr_db` gives it for an Es/N0.

    Raises:
        InputError: It is not a number from 0 to 1.
    """
    return float(capacities_at(amplitude_of(check_probability("p", p))))


def capacities_at(amplitudes: Floats | float) -> Floats:
    """Return the capacity at each amplitude. A table makes this quick enough for a log of a million readings."""
    return np.asarray(np.interp(np.abs(amplitudes), *_capacity_table()))


@cache
def _capacity_table() -> tuple[Floats, Floats]:
    # The capacity is 1 − E[log₂(1 + exp(−LLR))]. For so smooth an integrand, a plain sum on a grid converges quickly.
    amplitudes, noise = np.linspace(0, _TABLE_END, _TABLE_POINTS), np.linspace(-8, 8, 81)
    weights = np.exp(-(noise**2) / 2)
    llrs = 2 * amplitudes[:, None] * (amplitudes[:, None] + noise)
    capacities = 1 - (np.logaddexp(0, -llrs) * weights).sum(axis=1) / weights.sum() / math.log(2)
    capacities[0], capacities[-1] = 0, 1
    return amplitudes, capacities


def rounding_factor(mean_llr: Floats | float) -> Floats | float:
    """Return the factor by which LLRs are shrunk before they are rounded, so that no reliability is overstated.

    In strong noise most of the values that round to a reliability lie in the lower half of its bin. Dividing by
    1 + x + 4x², where x = 1/(96 μ), widens the bins until each one's true log odds are at least what its reliability
    claims. The term x is exact to the first order. Without the last term, m = 1 would be 9% too sure at −20 dB.

    Args:
        mean_llr: μ, the mean LLR of a symbol that was sent as a 0.
    """
    bias = STEP**2 / 24  # This is x times μ, which keeps the formula finite at μ = 0.
    return mean_llr**2 / (mean_llr**2 + bias * mean_llr + 4 * bias**2)


def reliabilities_of(llrs: NDArray[np.floating]) -> Reliabilities:
    """Round the sizes of LLRs to reliabilities. It is `round_llrs` without the checks and the bits, for speed."""
    steps = np.abs(llrs)
    steps *= 1 / STEP
    steps += 0.5
    return np.asarray(np.minimum(steps, MOST_RELIABILITY, out=steps).astype(np.uint8))


def demodulate(amplitudes: Floats | float, noise: Floats) -> tuple[NDArray[np.bool_], Reliabilities]:
    """Make soft decisions, as a demodulator does that knows each symbol's amplitude.

    Args:
        amplitudes: One amplitude for all the symbols, or one for each. See `amplitude_of`.
        noise: A standard normal draw for each symbol.

    Returns:
        For each symbol, whether its bit is wrong, and its reliability.
    """
    sizes = np.abs(amplitudes)
    values = noise + sizes
    wrong = values < 0
    values *= 2 * sizes * rounding_factor(2 * sizes**2)
    return wrong, reliabilities_of(values)


def reliability_law(p: float) -> Floats:
    """Return the probabilities of the soft decisions that `demodulate` makes on the channel that `p` stands for.

    Returns:
        An array of shape (2, 16). The entry [0, m] is the probability of a right bit with the reliability m, and the
        entry [1, m] is that of a wrong one. Flattened, its index is `wrong << 4 | reliability`.
    """
    size = abs(amplitude_of(p))
    scale = 2 * size * float(rounding_factor(2 * size**2))
    edges = [0.0, *((m + 0.5) * STEP / scale if scale else math.inf for m in range(MOST_RELIABILITY)), math.inf]
    tails = [[math.erfc((edge - sign * size) / math.sqrt(2)) / 2 for edge in edges] for sign in (1, -1)]
    return np.abs(np.diff(tails))
