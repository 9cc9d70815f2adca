"""Simulated noise gives a soft job true reliabilities, which depend only on the seed and the position."""

import numpy as np
import pytest

from channel.noise.models import BinarySymmetric, GilbertElliott
from channel.noise.timeline import Change
from channel.settings import ChannelSettings
from channel.simulated_medium import SimulatedMedium
from common.gaussian import gaussian_capacity
from tests.support.soft_decisions import assert_not_overstated

BURSTY = GilbertElliott(good=0.01, bad=0.4, enter=0.002, leave=0.006)


def soft_medium(**settings):
    medium = SimulatedMedium(ChannelSettings(**settings), None)
    medium.begin_job(soft=True)
    return medium


def mixed_schedule():
    levels = np.random.default_rng(1).random(3000)
    log = [Change(1000 + 7 * row, BinarySymmetric(float(p))) for row, p in enumerate(levels)]
    return [*log, Change(30_000, BURSTY), Change(65_000, BinarySymmetric(0.5), 2000)]


def test_the_decisions_do_not_depend_on_how_rounds_are_cut_or_ordered():
    whole, in_parts = soft_medium(schedule=mixed_schedule()), soft_medium(schedule=mixed_schedule())
    wrong, reliabilities = whole.demodulate(0, 150_000)
    for start, stop in [(1, 1003), (0, 1), (65_537, 150_000), (1003, 29_999), (29_999, 65_537)]:
        part = in_parts.demodulate(start, stop - start)
        assert (part[0] == wrong[start:stop]).all()
        assert (part[1] == reliabilities[start:stop]).all()
    assert in_parts.status().flips == whole.status().flips
    assert in_parts.status().mean_capacity == pytest.approx(whole.status().mean_capacity)
    assert (soft_medium(schedule=mixed_schedule(), seed=1).demodulate(0, 150_000)[0] != wrong).any()


@pytest.mark.parametrize(
    "settings", [{"p": 0.11}, {"p": 0.89}, {"schedule": [Change(0, BURSTY)]}, {"schedule": mixed_schedule()}]
)
def test_the_reliabilities_are_true_and_carry_the_capacity_shown(settings):
    medium = soft_medium(**settings)
    information = assert_not_overstated(*medium.demodulate(0, 400_000))
    status = medium.status()
    assert information == pytest.approx(status.mean_capacity, abs=0.006)
    assert status.flips / status.symbols == pytest.approx(status.mean_p, abs=0.003)


@pytest.mark.parametrize(("p", "reliability", "share_wrong"), [(0, 15, 0), (1, 15, 0), (0.5, 0, 0.5)])
def test_a_perfect_channel_is_sure_and_a_useless_one_erases(p, reliability, share_wrong):
    wrong, reliabilities = soft_medium(p=p).demodulate(0, 50_000)
    assert (reliabilities == reliability).all()
    assert wrong.mean() == pytest.approx(share_wrong, rel=0.03)


def test_the_capacity_of_bursty_noise_is_the_mean_over_its_states():
    expected = 0.75 * gaussian_capacity(0.01) + 0.25 * gaussian_capacity(0.4)
    assert soft_medium(schedule=[Change(0, BURSTY)]).status().capacity == pytest.approx(expected)


def test_a_live_burst_holds_for_its_symbols_and_moves_no_other_draw():
    medium, (_, undisturbed) = soft_medium(), soft_medium().demodulate(0, 300)
    medium.demodulate(0, 100)
    medium.change(BinarySymmetric(0.5), 50)
    _, reliabilities = medium.demodulate(100, 200)
    assert not reliabilities[:50].any()
    assert (reliabilities[50:] == undisturbed[150:]).all()
