import itertools
from math import comb

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from common.code.compiled import wide
from common.code.compiled.jit import kernel
from common.code.compiled.records import LIMB_BITS, LIMB_MASK, LIMBS
from common.code.levels import ranking as compiled
from common.code.levels.layout import LANE
from common.code.ranking import rank, unrank


@kernel
def compiled_rank(lanes, table, flips):
    compiled.rank(lanes[0], table, flips)


@kernel
def compiled_unrank(lanes, table, k, packed):
    return compiled.unrank(lanes[0], table, k, packed)


@kernel
def skip_then_add(lanes, skipped, added):
    behind = wide.skip(lanes[0], skipped)
    wide.add(lanes[0], added)
    return behind


def lane_at(level, index):
    lanes = np.zeros(1, LANE)
    lanes["level"], lanes["top"] = level, LIMBS - 1
    lanes["rank"][0] = [index >> LIMB_BITS * limb & LIMB_MASK for limb in range(LIMBS)]
    return lanes


def rank_in(lanes):
    return sum(limb << LIMB_BITS * i for i, limb in enumerate(lanes["rank"][0].tolist()))


@st.composite
def places(draw):
    k = draw(st.integers(1, 1000))
    d = draw(st.integers(0, k))
    size = comb(k, d)
    return k, d, draw(st.integers(0, size - 1) | st.integers(0, 99).map(lambda share: size * share // 100))


def test_the_indexes_of_a_group_are_its_patterns_in_order():
    for d in range(8):
        patterns = sorted(itertools.combinations(range(7), d), key=lambda flips: flips[::-1])
        assert [rank(flips) for flips in patterns] == list(range(comb(7, d)))


@given(places())
@example((1000, 500, comb(1000, 500) - 1))
@example((1000, 1000, 0))
@example((1, 0, 0))
def test_both_forms_rank_and_unrank_alike(place):
    k, d, index = place
    flips = unrank(k, d, index)
    assert len(set(flips)) == d and all(0 <= position < k for position in flips)
    assert rank(flips) == index

    pattern, lanes = np.zeros(k, np.uint8), np.zeros(1, LANE)
    pattern[flips] = 1
    compiled_rank(lanes, compiled.binomial_table(), np.packbits(pattern))
    assert (lanes["level"][0], rank_in(lanes)) == (d, index)
    packed = np.zeros((k + 7) // 8, np.uint8)
    assert compiled_unrank(lane_at(d, index), compiled.binomial_table(), k, packed)
    assert np.unpackbits(packed, count=k).tolist() == pattern.tolist()


@given(places())
def test_a_spare_rank_is_no_message(place):
    k, d, index = place
    with pytest.raises(ValueError, match="no pattern"):
        unrank(k, d, comb(k, d) + index)
    for lanes in (lane_at(d, comb(k, d) + index), lane_at(k + 1, 0), lane_at(-1, 0)):
        assert not compiled_unrank(lanes, compiled.binomial_table(), k, np.zeros(125, np.uint8))


COUNTS = st.builds(lambda digits, shift: digits << shift, st.integers(0, 2**53 - 1), st.integers(0, 947))


@given(COUNTS, st.integers(-2, 2) | COUNTS, COUNTS)
def test_wide_ranks_are_exact(skipped, offset, added):
    index = max(skipped + offset, 0)
    lanes = lane_at(0, index)
    assert skip_then_add(lanes, float(skipped), float(added)) == (index >= skipped)
    assert rank_in(lanes) == (index - skipped if index >= skipped else index) + added
