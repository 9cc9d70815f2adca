import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.histogram import histogram_of
from pmlink.lab import simulate
from pmlink.lab.frames.batch import runner_for
from pmlink.lab.frames.trial_rng import key_of
from pmlink.lab.point import SETTINGS, Point
from pmlink.lab.tally import OUTCOME

VALUES = st.lists(st.integers(0, 300) | st.integers(0, 1_500_000), min_size=1).map(np.array)


@given(VALUES, VALUES)
def test_histograms_add_up_exactly_and_give_numpys_percentiles_to_one_percent(first, second):
    values = np.concatenate((first, second))
    histogram = histogram_of(first).plus(histogram_of(second))
    assert histogram == histogram_of(values)
    for percent in (50, 99):
        exact = np.percentile(values, percent, method="inverted_cdf")
        assert histogram.percentile(percent) == pytest.approx(exact, rel=0.008)
    assert all(share == np.mean(values > n) for n, share in histogram.tail())


@pytest.mark.parametrize("settings", [{"k": 8}, {"k": 20, "p": 0.35}, {"k": 1000, "feedback": "sparse"}])
def test_the_quantiles_are_those_of_the_very_frames(settings):
    (result,) = simulate(**settings, trials=3001, jobs=3)
    point, outcomes = Point(*(getattr(result, name) for name in SETTINGS)), np.zeros(3001, OUTCOME)
    runner_for(point)(point, key_of(point, 0), 0, outcomes)
    for name, values in (("blocklength", outcomes["symbols"]), ("round_trips", outcomes["fed_back"] + 1)):
        found = [getattr(result, f"{which}_{name}") for which in ("median", "p99")]
        assert found == pytest.approx(np.percentile(values, (50, 99), method="inverted_cdf"), rel=0.008)
        assert getattr(result, f"max_{name}") == values.max()
        assert getattr(result, f"mean_{name}") == pytest.approx(values.mean())
