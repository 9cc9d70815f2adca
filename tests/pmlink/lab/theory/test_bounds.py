import math
from collections import defaultdict
from fractions import Fraction
from itertools import product

import pytest

from common.errors import InputError
from pmlink.lab import bounds, simulate


@pytest.mark.parametrize(
    ("k", "p", "epsilon", "expected"),
    [(90, 0.11, 1e-3, 199.97), (100, 0.05, 1e-3, 154.23), (285, 0.05, 1e-3, 413.44), (285, 0.05, 1e-12, 455.29)],
)
def test_vlf_bound(k, p, epsilon, expected):
    assert bounds(k=k, p=p, epsilon=epsilon).vlf_blocklength == pytest.approx(expected, abs=0.005)


def walk_to(gamma, p):
    """E[τ] and E[2^−S_τ], straight from their definitions."""
    walking, symbols, mean_time, mean_weight = {0: 1.0}, 0, 0.0, 0.0
    while walking:
        symbols, moved = symbols + 1, defaultdict(float)
        for flips, chance in walking.items():
            moved[flips] += chance * (1 - p)
            moved[flips + 1] += chance * p
        walking = {}
        for flips, chance in moved.items():
            height = (symbols - flips) * math.log2(2 - 2 * p) + flips * math.log2(2 * p)
            if height >= gamma:
                mean_time, mean_weight = mean_time + chance * symbols, mean_weight + chance * 2**-height
            elif chance > 1e-13:
                walking[flips] = chance
    return mean_time, mean_weight


@pytest.mark.parametrize(("k", "p", "epsilon"), [(1, 0.05, 0.25), (2, 0.2, 0.1), (7, 0.001, 1e-9), (12, 0.11, 1e-3)])
def test_vlf_bound_against_a_plain_search(k, p, epsilon):
    low, high = 0.0, k - math.log2(epsilon)
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (low, middle) if (2**k - 1) * walk_to(middle, p)[1] <= epsilon else (middle, high)
    assert bounds(k=k, p=p, epsilon=epsilon).vlf_blocklength == pytest.approx(walk_to(high, p)[0], rel=1e-6)


@pytest.mark.parametrize(("k", "expected"), [(100, 145.56), (300, 425.83)])
def test_sed_bound(k, expected):
    assert bounds(k=k).sed_bound_blocklength == pytest.approx(expected, abs=0.005)


def test_the_sed_bound_where_epsilon_weighs_in_its_last_term():
    # At p = 1/5 and ε = 1/4: u = 1/4, C₂ = 2, C₁ = 6/5, and the fallbacks are (1/3)(1 − 1/12).
    c, gain = 2.6 - math.log2(5), math.log2(1.6)
    expected = 10 / c + gain / (0.8 * c) + (math.log2(3) + 2) / 1.2 + 11 / 36 * 2 * ((1 + gain / 1.6) / c - 1 / 1.2)
    assert bounds(k=10, p=0.2, epsilon=0.25).sed_bound_blocklength == pytest.approx(expected)


def test_simulated_blocklengths_lie_between_the_converse_and_the_sed_bound():
    for result in simulate("1,8,64", "0.001,0.05,0.11,0.3", "0.25,1e-3,1e-30", trials=2000):
        known = bounds(k=result.k, p=result.p, epsilon=result.epsilon)
        assert known.converse_blocklength < result.mean_blocklength < known.sed_bound_blocklength


def test_feedback_converse():
    assert bounds(k=100).converse_blocklength == pytest.approx((99.9 - 0.011408) / 0.713603)
    assert bounds(k=1, epsilon=0.25).converse_blocklength == 0


@pytest.mark.parametrize(
    ("n", "p", "converse", "approximation"),
    [
        (200, 0.11, 66.5540, 62.5936),
        (500, 0.11, 193.2785, 189.3107),
        (2000, 0.11, 879.4341, 875.2225),
        (100, 0.05, 47.9981, 46.0724),
        (422, 0.05, 248.6931, 246.7289),
        (1000, 0.05, 630.6412, 628.1138),
    ],
)
def test_bounds_with_no_feedback_match_the_spectre_toolbox(n, p, converse, approximation):
    found = bounds(n=n, p=p)
    assert found.converse_bits == pytest.approx(converse, abs=1e-4)
    assert found.normal_approximation_bits == pytest.approx(approximation, abs=1e-4)


@pytest.mark.parametrize(("n", "p", "epsilon"), list(product([1, 150], [1e-6, 0.05, 0.45], [1e-30, 0.25])))
def test_meta_converse_against_exact_fractions(n, p, epsilon):
    power, accepted = 1 - Fraction(epsilon), Fraction(0)
    for flips in range(n + 1):
        each = Fraction(p) ** flips * (1 - Fraction(p)) ** (n - flips)
        taken = min(math.comb(n, flips), power / each)
        power, accepted = power - taken * each, accepted + taken
    assert bounds(n=n, p=p, epsilon=epsilon).converse_bits == pytest.approx(n - math.log2(accepted), abs=1e-8)


@pytest.mark.parametrize(
    ("k", "p", "epsilon"), [(1, 1e-6, 0.25), (1000, 1e-6, 1e-30), (1, 0.45, 0.25), (1000, 0.45, 1e-30)]
)
def test_feedback_bounds_hold_at_the_limits(k, p, epsilon):
    found = bounds(k=k, p=p, epsilon=epsilon)
    threshold, step = math.log2(2**k - 1) - math.log2(epsilon), math.log2(2 - 2 * p)
    assert threshold - step <= found.vlf_blocklength * found.capacity <= threshold + step
    assert 0 <= found.converse_blocklength < found.sed_bound_blocklength < math.inf


@pytest.mark.parametrize(
    "settings",
    [{}, {"k": 1, "n": 1}, {"k": 1001}, {"n": 0}, {"n": 10**9}, {"k": 5, "p": 0.5}, {"n": 5, "epsilon": math.nan}],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError):
        bounds(**settings)


def test_lists_give_each_combination_and_one_value_gives_no_list():
    assert bounds(k="8,16", p=[0.05, "11%"]) == [bounds(k=k, p=p) for p in (0.05, 0.11) for k in (8, 16)]
    assert [bounds(n="1e3")] == [bounds(n=1e3)] == bounds(n=[1000])
