"""The lining up, on arrays alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from channel.modem import lining_up
from channel.modem.lining_up import Aligner

TAIL = 600  # So many symbols follow the ones that are checked, as filler would.
SEEDS = st.integers(0, 2**32)
MISHAPS = st.lists(
    st.tuples(
        st.sampled_from(["junk", "lost", "invert"]), st.sampled_from([1, 2, 7, 64, 336, 5000]), st.integers(400, 3000)
    ),
    max_size=5,
)


def coins(rng, count):
    return rng.random(count) < 0.5


def through(rng, mishaps, p):
    """Return the sent bits, the returned values, and for each sent bit the value that is its own, or 0."""
    sent, returned, truth, sign = [], [], [], rng.choice([-1, 1])
    for kind, size, calm in [*mishaps, ("junk", 0, 1000 + TAIL)]:
        if kind == "junk":
            returned.append(rng.normal(size=size))
        elif kind == "lost":
            sent.append(coins(rng, size))
            truth.append(np.zeros(size))
        else:
            sign = -sign
        sent.append(coins(rng, calm))
        truth.append(np.where(sent[-1] ^ (rng.random(calm) < p), 1, -1) * rng.uniform(0.1, 9, calm))
        returned.append(sign * truth[-1])
    return np.concatenate(sent), np.concatenate(returned).astype(np.float32), np.concatenate(truth).astype(np.float32)


def line_up(sent, returned, piece):
    aligner = Aligner()
    aligner.add_sent(sent)
    for start in range(0, len(returned), piece):
        aligner.add_returned(returned[start : start + piece])
    return aligner


@given(SEEDS, MISHAPS, st.sampled_from([0, 0.02, 0.1]), st.sampled_from([37, 1000, 10**6]))
def test_each_symbol_gets_its_own_soft_value_but_for_a_few_at_each_mishap(seed, mishaps, p, piece):
    sent, returned, truth = through(np.random.default_rng(seed), mishaps, p)
    aligner, checked = line_up(sent, returned, piece), len(sent) - TAIL
    assert aligner.is_locked and aligner.settled >= checked
    assert np.count_nonzero(aligner.values(0, checked) != truth[:checked]) <= 100 * (len(mishaps) + 1)
    assert aligner.slips == sum(kind != "invert" for kind, _, _ in mishaps[1:])


@given(SEEDS, MISHAPS, st.sampled_from([0, 0.1, 0.3, 0.5]), st.sampled_from([100, 10**6]))
def test_values_come_from_the_output_alone_in_order_and_each_at_most_once(seed, mishaps, p, piece):
    sent, returned, _ = through(np.random.default_rng(seed), mishaps, p)
    numbered = np.sign(returned) * np.arange(1, len(returned) + 1, dtype=np.float32)
    numbers = np.abs(line_up(sent, numbered, piece).values(0, len(sent)))
    assert (np.diff(numbers[numbers > 0]) > 0).all() and np.isin(numbers, np.arange(len(returned) + 1)).all()


@given(SEEDS, st.sampled_from([0, 0.1, 0.5, 1]), st.sampled_from([100, 3000]))
def test_output_that_ignores_the_input_is_never_lined_up(seed, share_of_ones, piece):
    rng = np.random.default_rng(seed)
    aligner = line_up(coins(rng, 5000), np.where(rng.random(5000) < share_of_ones, 1, -1).astype(np.float32), piece)
    assert not aligner.has_ever_locked and not aligner.values(0, 5000).any()


def test_a_slip_at_five_percent_spoils_few_symbols():
    rng, spoiled = np.random.default_rng(1), []
    for kind in ["junk", "lost"] * 50:
        sent, returned, truth = through(rng, [("junk", 0, 1000), (kind, 1, 500)], 0.05)
        spoiled.append(np.count_nonzero(line_up(sent, returned, 50).values(0, 2000) != truth[:2000]))
    assert np.mean(spoiled) < 10


def test_a_burst_of_noise_is_passed_on_as_it_returned_and_is_no_slip():
    rng = np.random.default_rng(2)
    sent, returned, truth = through(rng, [("junk", 0, 9000)], 0.02)
    sign = returned[0] / truth[0]
    returned[2000:6000] = rng.normal(size=4000)
    aligner = line_up(sent, returned, 500)
    assert aligner.slips == 0 and np.array_equal(aligner.values(0, 9000), sign * returned[:9000])


@pytest.mark.parametrize("p", [0.25, 0.4, 0.45])
def test_a_very_noisy_modem_is_found_and_its_p_is_not_flattered(p):
    sent, returned, truth = through(np.random.default_rng(3), [("junk", 336, 100_000)], p)
    aligner = line_up(sent, returned, 4096)
    assert aligner.settled > 90_000 and aligner.slips == 0
    assert np.mean(aligner.values(0, 90_000) == truth[:90_000]) > 0.98


@pytest.mark.parametrize("kind", ["junk", "lost"])
def test_it_locks_again_after_more_than_it_can_remember(kind, monkeypatch):
    monkeypatch.setattr(lining_up, "MOST_UNSETTLED", 5000)
    monkeypatch.setattr(lining_up, "_MOST_UNMATCHED", 5000)
    rng, aligner = np.random.default_rng(4), Aligner()
    for step in range(700):
        is_out, bits = 20 <= step < 680, coins(rng, 20)
        if not is_out or kind == "lost":
            aligner.add_sent(bits)
        if not is_out or kind == "junk":
            aligner.add_returned(np.where(bits, 1, -1).astype(np.float32))
    assert aligner.is_locked and aligner.slips == 1 and len(aligner.sent) < 40
