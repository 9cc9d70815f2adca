"""The capacity that an end works out from the flips that it sees."""

import numpy as np
import pytest

from common.information import capacity
from common.link.reporting.capacity_meter import CapacityMeter


def measured(ps, round_size, inverted=False, seed=1):
    flips, meter = np.random.default_rng(seed).random(len(ps)) < ps, CapacityMeter()
    for start in range(0, len(ps), round_size):
        part = flips[start : start + round_size]
        echoed = np.packbits(part ^ inverted).tobytes()
        assert meter.hear_round(bytes(len(echoed)), echoed, size=len(part), inverted=inverted) == part.sum()
    return meter


@pytest.mark.parametrize("p", [0, 0.002, 0.05, 0.5, 0.9])
@pytest.mark.parametrize("symbols", [1, 600, 300_000])
def test_steady_noise_has_the_capacity_of_its_flip_rate(p, symbols):
    for seed in range(5):
        meter = measured(np.full(symbols, p), 1001, inverted=p > 0.5, seed=seed)
        assert meter.is_steady and meter.capacity == capacity(meter.flips / symbols)


@pytest.mark.parametrize("round_size", [37, 1 << 17])
@pytest.mark.parametrize(
    "ps",
    [np.repeat([0.3, 0.01], 100_000), np.repeat([0.02, 0.5, 0.98], 70_000), np.linspace(0, 0.3, 200_000)],
    ids=["step", "outage and inversion", "drift"],
)
def test_changing_noise_has_the_mean_of_its_capacities(ps, round_size):
    meter = measured(ps, round_size)
    assert not meter.is_steady
    assert meter.capacity == pytest.approx(capacity(ps[::100]).mean(), rel=0.015)


def test_no_symbols_have_no_capacity():
    assert CapacityMeter().capacity is None
