"""What the channel takes a modem's soft values to be worth, whatever their scale and law, and across changes."""

import numpy as np
import pytest

from channel.modem.calibration import Calibration, in_series
from common.gaussian import amplitude_of, demodulate, gaussian_capacity
from common.information import capacity, p_from_snr_db
from tests.support.soft_decisions import assert_not_overstated


def gaussian(decibels, count, seed):
    """Return the values for a run of ones, so that a negative one is wrong."""
    return 1 + np.random.default_rng(seed).standard_normal(count) / np.sqrt(2 * 10 ** (decibels / 10))


def judged(past, values):
    calibration = Calibration(origin=100)
    calibration.note(past.astype(np.float32), np.ones(len(past), bool))
    return calibration.judge(values.astype(np.float32), start=100 + len(past))


def carried(past, values):
    return assert_not_overstated(values < 0, judged(past, values))


def best(decibels):
    return gaussian_capacity(p_from_snr_db(decibels))


@pytest.mark.parametrize("decibels", [-8, -3, 0, 6])
@pytest.mark.parametrize("shape", [lambda v: v * 1e-20, lambda v: v * 3e4, np.tanh, lambda v: np.round(v * 20)])
def test_any_scale_and_shape_gives_nearly_the_capacity(decibels, shape):
    assert carried(shape(gaussian(decibels, 70_000, 1)), shape(gaussian(decibels, 100_000, 2))) > best(decibels) - 0.01


@pytest.mark.parametrize("p", [0.01, 0.082, 0.2])
def test_values_of_one_size_are_rounded_down(p):
    past, values = (np.where(np.random.default_rng(seed).random(200_000) < p, -1.0, 1.0) for seed in (1, 2))
    assert carried(past, values) > capacity(p) - 0.02


def test_spikes_are_not_taken_for_sure_symbols():
    def spiky(seed):
        rng = np.random.default_rng(seed + 10)
        return np.where(rng.random(100_000) < 0.05, rng.choice([-3e38, 3e38], 100_000), gaussian(0, 100_000, seed))

    assert carried(spiky(1), spiky(2)) > 0.85 * best(0)


SAME_POWER = -2, np.sqrt((1 + 0.5 / 10**0.2) / (1 + 0.5 * 10**0.2))  # An automatic gain control would choose this gain.


@pytest.mark.parametrize(
    ("decibels", "gain"), [(-5, 1), (0.5, 1), (2, 10), (2, 1.3), (2, 0.1), (-5, 0.45), (8, 1), SAME_POWER]
)
def test_a_change_within_a_round_is_not_overstated_and_the_next_round_has_followed_it(decibels, gain):
    before = gaussian(2, 70_000, 1)
    during = np.r_[gaussian(2, 30_000, 2), gain * gaussian(decibels, 30_000, 3)]
    reliabilities = judged(before, during)
    assert assert_not_overstated(during[:20_000] < 0, reliabilities[:20_000]) > best(2) - 0.015
    assert_not_overstated(during[30_000:] < 0, reliabilities[30_000:])
    assert carried(np.r_[before, during], gain * gaussian(decibels, 50_000, 4)) > best(decibels) - 0.015


def test_the_reliabilities_do_not_depend_on_what_was_sent_in_the_round():
    past, values = gaussian(0, 20_000, 1).astype(np.float32), gaussian(-2, 20_000, 2).astype(np.float32)
    answers = []
    for sent in (np.ones(20_000, bool), np.random.default_rng(3).random(20_000) < 0.5):
        calibration = Calibration(origin=0)
        calibration.note(past, np.ones(20_000, bool))
        calibration.note(values, sent)
        answers.append(calibration.judge(values, start=20_000))
    assert answers[0].any() and (answers[0] == answers[1]).all()


def test_lost_symbols_and_all_before_anything_is_known_are_erased():
    values = gaussian(6, 3000, 1)
    values[1000:2000] = 0
    assert not judged(values[:0], values).any()
    reliabilities = judged(gaussian(6, 9000, 2), values)
    assert not reliabilities[1000:2000].any() and reliabilities[2000:].mean() > 9


@pytest.mark.parametrize("p", [0, 0.02, 0.3])
def test_two_channels_in_series_give_true_reliabilities(p):
    rng = np.random.default_rng(1)
    first, second = (demodulate(amplitude_of(each), rng.standard_normal(300_000)) for each in (0.05, p))
    information = assert_not_overstated(first[0] ^ second[0], in_series(first[1], second[1]))
    assert information > max(capacity(0.05 + p - 0.1 * p), gaussian_capacity(0.05) - 0.004 if p == 0 else 0)
