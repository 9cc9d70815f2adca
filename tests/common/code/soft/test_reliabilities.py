"""Soft decisions' constants are what they claim to be, and LLRs round to the nearest."""

import math

import numpy as np
import pytest

from common.code.parameters import Code
from common.code.soft.reliabilities import (
    CAPACITY,
    DRIFT,
    LOG_OF_LEVEL,
    LOG_OF_SPLIT,
    STEP,
    R,
    information_of,
    round_llrs,
)
from common.errors import InputError
from common.information import capacity


def test_the_constants_are_their_formulas():
    assert pytest.approx(math.exp(-STEP), rel=1e-15) == R
    assert round(-65536 * math.log2(R)) == LOG_OF_LEVEL
    for m in range(16):
        assert LOG_OF_SPLIT[m] == round(65536 * math.log2(1 + R**m))
        wrong = 1 / (1 + math.exp(m * STEP))
        assert abs(CAPACITY[m] - capacity(wrong)) <= 2**-17
        assert abs(DRIFT[m] - m * STEP * (1 - 2 * wrong)) <= 2**-17
    assert information_of(np.array([0, 3, 3, 15], np.uint8)) == 2 * CAPACITY[3] + CAPACITY[15]


def test_llrs_round_to_the_nearest_and_are_positive_for_zero():
    bits, reliabilities = round_llrs([[0.24, -0.26, 0.74, 0.76], [-7.2, 7.3, np.inf, -1e308]])
    assert bits.tolist() == [[0, 1, 0, 0], [1, 0, 0, 1]]
    assert reliabilities.tolist() == [[0, 1, 1, 2], [14, 15, 15, 15]]
    assert [int(part) for part in round_llrs(np.int8(-128))] == [1, 15]


@pytest.mark.parametrize("llrs", [[math.nan], ["1"], [1j], [True], [None], [[1], [1, 2]]])
def test_what_is_not_an_llr_is_refused(llrs):
    with pytest.raises(InputError, match="LLR"):
        round_llrs(llrs)


@pytest.mark.parametrize("k", [1, 48, 1000])
@pytest.mark.parametrize("carried", [0.0, 0.04, 0.62, 1.0])
def test_the_lanes_that_there_is_room_for_fit_a_snapshot(k, carried):
    code = Code(k, epsilon=1e-6, decisions="soft")
    mean_symbols = min((k + 20) / carried, code.cap / 2) if carried else code.cap
    assert 0 < code.soft_lanes(carried) * (mean_symbols * 5 / 8 + 16) < 16 << 20
    assert code.soft_lanes(carried) >= (2048 if carried > 0.5 else 1)


def test_soft_decisions_imply_sparse_feedback_and_refuse_the_options_of_full():
    assert Code(decisions="soft") == Code(decisions="soft", feedback="sparse", slack=0.5)
    for option in ({"rule": "relaxed"}, {"threshold": "randomized"}, {"lists": "ranges"}):
        with pytest.raises(InputError, match="means nothing under soft decisions"):
            Code(decisions="soft", **option)
    with pytest.raises(InputError, match="decisions must be one of hard, soft"):
        Code(decisions="firm")
