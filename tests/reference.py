"""Mean blocklengths from a separate simulator, itself checked against one posterior per message for k ≤ 8."""

from typing import NamedTuple

from common.code.parameters import Rule, Threshold


class ReferenceRate(NamedTuple):
    k: int
    p: float
    epsilon: float
    rule: Rule
    threshold: Threshold
    trials: int
    mean_blocklength: float
    sd_blocklength: float
    rate: float
    mean_residual: float  # the mean of 1 − posterior at the stop: the expected frame error rate


REFERENCE_RATES = [
    ReferenceRate(1, 0.05, 0.001, "sed", "fixed", 1_000_000, 3.334, 0.88, 0.2999, 1.46e-04),
    ReferenceRate(1, 0.05, 0.001, "relaxed", "fixed", 1_000_000, 3.332, 0.88, 0.3001, 1.46e-04),
    ReferenceRate(1, 0.05, 0.001, "sed", "randomized", 1_000_000, 2.965, 0.97, 0.3372, 1.00e-03),
    ReferenceRate(4, 0.05, 0.001, "sed", "fixed", 1_000_000, 7.104, 2.15, 0.5630, 6.05e-04),
    ReferenceRate(4, 0.05, 0.001, "relaxed", "fixed", 1_000_000, 7.156, 2.26, 0.5590, 5.51e-04),
    ReferenceRate(4, 0.05, 0.001, "sed", "randomized", 1_000_000, 7.045, 2.11, 0.5678, 1.00e-03),
    ReferenceRate(6, 0.05, 0.001, "sed", "fixed", 1_000_000, 9.776, 3.00, 0.6137, 8.13e-04),
    ReferenceRate(6, 0.05, 0.001, "relaxed", "fixed", 1_000_000, 9.778, 3.04, 0.6136, 8.15e-04),
    ReferenceRate(6, 0.05, 0.001, "sed", "randomized", 1_000_000, 9.732, 2.94, 0.6165, 1.00e-03),
    ReferenceRate(7, 0.05, 0.001, "sed", "fixed", 1_000_000, 11.868, 2.98, 0.5898, 2.08e-04),
    ReferenceRate(7, 0.05, 0.001, "relaxed", "fixed", 1_000_000, 11.912, 3.07, 0.5876, 1.64e-04),
    ReferenceRate(7, 0.05, 0.001, "sed", "randomized", 1_000_000, 11.204, 3.24, 0.6248, 1.00e-03),
    ReferenceRate(11, 0.05, 0.001, "sed", "fixed", 1_000_000, 17.247, 4.32, 0.6378, 2.84e-04),
    ReferenceRate(11, 0.05, 0.001, "relaxed", "fixed", 1_000_000, 17.340, 4.46, 0.6344, 2.02e-04),
    ReferenceRate(11, 0.05, 0.001, "sed", "randomized", 1_000_000, 16.919, 4.44, 0.6502, 1.00e-03),
    ReferenceRate(32, 0.05, 0.001, "sed", "fixed", 1_000_000, 46.666, 8.24, 0.6857, 3.32e-04),
    ReferenceRate(32, 0.05, 0.001, "relaxed", "fixed", 1_000_000, 46.754, 8.34, 0.6844, 2.63e-04),
    ReferenceRate(32, 0.05, 0.001, "sed", "randomized", 1_000_000, 46.343, 8.38, 0.6905, 1.00e-03),
    ReferenceRate(100, 0.05, 0.001, "sed", "fixed", 200_000, 141.909, 15.19, 0.7047, 4.07e-04),
    ReferenceRate(100, 0.05, 0.001, "relaxed", "fixed", 200_000, 142.001, 15.21, 0.7042, 3.04e-04),
    ReferenceRate(100, 0.05, 0.001, "sed", "randomized", 200_000, 141.651, 15.18, 0.7060, 9.96e-04),
    ReferenceRate(300, 0.05, 0.001, "sed", "fixed", 200_000, 422.079, 26.50, 0.7108, 3.98e-04),
    ReferenceRate(300, 0.05, 0.001, "relaxed", "fixed", 200_000, 422.196, 26.55, 0.7106, 3.06e-04),
    ReferenceRate(300, 0.05, 0.001, "sed", "randomized", 200_000, 421.978, 26.49, 0.7109, 1.00e-03),
    ReferenceRate(99, 0.11, 0.001, "sed", "fixed", 200_000, 200.769, 26.29, 0.4931, 4.98e-04),
    ReferenceRate(99, 0.11, 0.001, "relaxed", "fixed", 200_000, 200.899, 26.39, 0.4928, 4.00e-04),
    ReferenceRate(16, 0.3, 0.001, "sed", "fixed", 1_000_000, 148.276, 52.19, 0.1079, 6.55e-04),
    ReferenceRate(64, 0.01, 1e-06, "sed", "fixed", 200_000, 72.046, 6.16, 0.8883, 5.17e-07),
    ReferenceRate(285, 0.05, 0.001, "relaxed", "fixed", 200_000, 401.283, 25.83, 0.7102, 3.06e-04),
    ReferenceRate(285, 0.05, 1e-06, "relaxed", "fixed", 200_000, 403.831, 25.86, 0.7057, 3.83e-07),
    ReferenceRate(285, 0.05, 1e-09, "relaxed", "fixed", 200_000, 406.602, 25.89, 0.7009, 2.17e-10),
    ReferenceRate(285, 0.05, 1e-12, "relaxed", "fixed", 200_000, 409.138, 25.92, 0.6966, 3.12e-13),
]
