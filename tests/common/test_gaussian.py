"""The Gaussian channel's capacity, and the law of its soft decisions."""

import math

import numpy as np
import pytest

from common.code.soft.reliabilities import CAPACITY, STEP, round_llrs
from common.errors import InputError
from common.gaussian import amplitude_of, demodulate, gaussian_capacity, reliabilities_of, reliability_law
from common.information import capacity, p_from_snr_db


@pytest.mark.parametrize("decibels", [-25, -10, -2.82, 0, 4, 9])
def test_the_capacity_is_the_entropy_of_the_output_less_that_of_the_noise(decibels):
    amplitude = math.sqrt(2 * 10 ** (decibels / 10))
    y, step = np.linspace(-16, 16, 20_001, retstep=True)
    density = (np.exp(-((y - amplitude) ** 2) / 2) + np.exp(-((y + amplitude) ** 2) / 2)) / math.sqrt(8 * math.pi)
    expected = -(density * np.log2(density)).sum() * step - math.log2(2 * math.pi * math.e) / 2
    assert gaussian_capacity(p_from_snr_db(decibels)) == pytest.approx(expected, abs=3e-7)


def test_the_capacity_at_the_ends_and_above_one_half():
    assert [gaussian_capacity(p) for p in (0, 1e-300, 0.5, 1)] == [1, 1, 0, 1]
    assert gaussian_capacity(0.8) == pytest.approx(gaussian_capacity(0.2))
    assert capacity(0.2) < gaussian_capacity(0.2)
    with pytest.raises(InputError):
        gaussian_capacity(1.5)


@pytest.mark.parametrize("p", [0, 0.001, 0.11, 0.4, 0.5, 0.89, 1])
def test_the_demodulator_follows_the_law(p):
    count = 200_000
    wrong, reliabilities = demodulate(amplitude_of(p), np.random.default_rng(1).standard_normal(count))
    expected = reliability_law(p).ravel() * count
    assert expected.sum() == pytest.approx(count)
    assert expected[16:].sum() == pytest.approx(min(p, 1 - p) * count)
    assert (abs(np.bincount(wrong * 16 + reliabilities, minlength=32) - expected) <= 5 * np.sqrt(expected) + 1).all()


@pytest.mark.parametrize("decibels", [-23, -20, -17, -14, -10, -4.5, 0, 4, 10])
def test_no_reliability_is_overstated_and_little_is_lost(decibels):
    p = p_from_snr_db(decibels)
    right, wrong = reliability_law(p)
    met = np.flatnonzero(right > 1e-9)
    assert (np.log(right[met] / wrong[met]) >= met * STEP * (1 - 1e-4)).all()
    share = (right + wrong) @ CAPACITY / gaussian_capacity(p)
    assert (0.97 if decibels >= -10 else 0) < share <= 1


def test_the_quick_rounding_is_the_codecs():
    llrs = np.r_[np.arange(-40, 40) / 4, np.random.default_rng(2).normal(0, 4, 1000), np.inf]
    assert (reliabilities_of(llrs) == round_llrs(llrs)[1]).all()
