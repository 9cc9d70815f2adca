"""Check soft decisions against the errors that they really made."""

import numpy as np

from common.code.soft.reliabilities import STEP


def assert_not_overstated(wrong, reliabilities):
    """Assert that no reliability is wrong more often than it claims, and return the bits a symbol that they carry."""
    claimed = 1 / (1 + np.exp(STEP * np.arange(16)))
    expected = np.bincount(reliabilities, minlength=16) * claimed
    counted = np.bincount(reliabilities[wrong], minlength=16)
    assert (counted <= expected + 4.5 * np.sqrt(expected) + 2).all(), (counted, expected.round())
    llrs = STEP * reliabilities * np.where(wrong, -1, 1)
    return float(np.mean(1 - np.logaddexp(0, -llrs) / np.log(2)))
