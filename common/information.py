"""Entropy and capacity, in bits. They use logarithms, so nothing that both ends derive may use them."""

from math import erfc, log2, sqrt

from common.limits import check_number, check_probability


def cross_entropy(p: float, assumed: float) -> float:
    """What a flip pattern of rate p costs to describe, per symbol, with a code made for `assumed`."""
    return -(p * log2(assumed) if p > 0 else 0.0) - ((1 - p) * log2(1 - assumed) if p < 1 else 0.0)


def entropy(p: float) -> float:
    return cross_entropy(p, p)


def capacity(p: float) -> float:
    """1 − h(p), the capacity of the binary symmetric channel.

    >>> round(capacity(0.11), 3)
    0.5
    """
    return 1 - entropy(p if 0 <= p <= 1 else check_probability("p", p))


def p_from_snr_db(snr_db: float) -> float:
    """Q(√(2 Es/N0)): the flip probability of BPSK in white Gaussian noise, with hard decisions.

    >>> round(p_from_snr_db(0), 4), round(p_from_snr_db(4), 4)
    (0.0786, 0.0125)
    """
    return erfc(sqrt(10 ** (check_number("the SNR in dB", snr_db, -1000, 1000) / 10))) / 2
