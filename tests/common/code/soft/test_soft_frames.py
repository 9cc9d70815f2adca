"""Soft frames, through a transmitter's pool and a receiver's."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from common import limits
from common.code.bits import pack
from common.code.pool import History
from common.code.soft.frame import SoftFrame, steps_of
from common.code.soft.pool import SoftPool
from common.code.soft.reliabilities import R, information_of
from tests.support.frames import random_messages
from tests.support.soft_frames import carry_soft, errors_in, gaussian, lattice, soft


def every_message(k):
    return np.array(list(itertools.product((0, 1), repeat=k)), np.uint8)


@pytest.mark.parametrize(
    ("k", "choices", "epsilon", "slack"),
    [(1, [0, 1, 2], 1e-6, 0.5), (6, [0, 15], 1e-9, 0.1), (8, range(16), 1e-3, 0.5), (10, range(5), 0.1, 8)],
)
@pytest.mark.parametrize("seed", range(3))
def test_every_message_keeps_a_place_of_its_own_on_the_level_of_its_disagreements(k, choices, epsilon, slack, seed):
    """All 2^k transmitters hear what one of them sent. A receiver's best guess is checked after every symbol."""
    messages, channel, code = every_message(k), lattice(choices, seed), soft(k, epsilon, slack)
    pool, listener = SoftPool(code, 2**k), SoftFrame(code, None)
    pool.open(0, 2**k, messages.ravel())
    true, lanes, guesses = seed * 37 % 2**k, pool.lanes, 0
    levels, disagreements = np.zeros((2, 2**k), int)
    while not pool.any_ended():
        sent = pool.symbols(2**30).reshape(2**k, -1)
        flips, reliabilities = channel(sent.shape[1])
        heard, kept = sent[true] ^ flips, lanes["level"] >= 0
        pool.hear(np.tile(heard, 2**k), np.tile(reliabilities, 2**k))
        for column, bit, reliability in zip(sent.T, heard, reliabilities.tolist(), strict=True):
            levels, disagreements = levels + reliability * (column != bit), disagreements + (column != bit)
            listener.hear(bit, reliability)
            if (guess := listener.best_guess()) is not None:
                guesses += 1
                assert levels[int("".join(map(str, guess)), 2)] == levels[kept].min()
        kept = lanes["level"] >= 0
        assert (lanes["level"][kept] == levels[kept]).all()
        view, increment = listener.plan()
        for group in view.groups:
            assert np.count_nonzero(lanes["level"] == group.disagreements) <= group.size
        places = set()
        for lane in lanes[kept]:
            free = 0 if view.ended else increment.pieces[lane["piece"]].free
            low = int(lane["sent"][0]) % 2**free
            places.add((lane["level"], 0 if view.ended else lane["piece"], lane["rank"][0], low))
        assert len(places) == kept.sum() > 0
    winners = np.flatnonzero(lanes["level"] == lanes["base"])
    assert [listener.ended.message] == [pack(messages[winner]) for winner in winners]
    assert listener.ended.flips == disagreements[winners[0]]
    assert guesses > 0.9 * len(listener.heard)


@pytest.mark.parametrize(("k", "decibels"), [(1, -5), (7, -10), (10, 3), (11, -2)])
def test_every_message_decodes_to_itself(k, decibels):
    messages = every_message(k)
    assert errors_in(carry_soft(soft(k, 1e-12), messages, gaussian(decibels, k)), messages) == 0


@pytest.mark.parametrize("epsilon", [0.1, 0.01])
@pytest.mark.parametrize(("k", "channel"), [(8, lambda: lattice(range(4), 1)), (40, lambda: gaussian(0, 1))])
def test_counted_errors_stay_within_epsilon(k, channel, epsilon):
    messages = random_messages(8000, k)
    ended = carry_soft(soft(k, epsilon), messages, channel())
    errors, foretold = errors_in(ended, messages), sum(frame.residual for frame in ended)
    assert errors <= epsilon * len(messages)
    assert abs(errors - foretold) < 4.5 * math.sqrt(foretold)


@given(
    k=st.integers(1, limits.MAX_K),
    choices=st.lists(st.integers(0, 15), min_size=1, max_size=4).filter(any),
    epsilon=st.floats(-30, -9).map(lambda power: max(10**power, limits.MIN_EPSILON)),
    slack=st.floats(limits.MIN_SLACK, limits.MAX_SLACK),
    budget=st.sampled_from([97, 2**30]),
    seed=st.integers(0, 99),
)
@example(k=1000, choices=[1, 0], epsilon=1e-30, slack=0.01, budget=2**30, seed=0)
@example(k=1000, choices=[15], epsilon=1e-30, slack=100, budget=2**30, seed=0)
@example(k=1000, choices=[15, *[0] * 30], epsilon=1e-30, slack=100, budget=2**30, seed=0)
@example(k=1, choices=[1], epsilon=1e-30, slack=100, budget=97, seed=0)
@example(k=1, choices=[15], epsilon=1e-30, slack=0.01, budget=97, seed=0)
def test_a_frame_arrives_at_any_setting_with_its_flips_counted(k, choices, epsilon, slack, budget, seed):
    messages, draw, counts = random_messages(1, k, seed), lattice(choices, seed), []

    def channel(count):
        flips, reliabilities = draw(count)
        counts.append(int(flips.sum()))
        return flips, reliabilities

    (frame,) = carry_soft(soft(k, epsilon, slack), messages, channel, budget)
    assert (frame.message, frame.flips) == (pack(messages[0]), sum(counts))
    assert frame.residual <= epsilon


@pytest.mark.parametrize("k", [1, 48, 1000])
@pytest.mark.parametrize("erased", [{0}, {1}, {0, 1, 2}, {2, 4, 5}])
def test_increments_that_are_all_erased_among_ones_that_are_all_sure_lose_nothing(k, erased):
    messages, rounds, channels = random_messages(3, k), itertools.count(), (lattice([15], 1), lattice([0], 2))
    ended = carry_soft(soft(k, 1e-30), messages, lambda count: channels[next(rounds) in erased](count))
    assert errors_in(ended, messages) == 0


@pytest.mark.parametrize("k", [1, 1000])
def test_a_frame_that_hears_only_erasures_ends_at_its_cap_in_symbols(k):
    code = soft(k, 1e-6)
    (frame,) = carry_soft(code, random_messages(1, k), lattice([0], 3))
    assert (frame.capped, frame.message, frame.residual) == (True, None, 1.0)
    assert code.cap - limits.MAX_K < frame.symbols <= code.cap


def test_a_frame_that_is_never_confirmed_ends_at_its_cap_in_information():
    code = soft(4, 1e-6)
    frame, bits = SoftFrame(code, None), itertools.cycle((0, 1))
    while not frame.ended:
        frame.hear(next(bits), 4)
    assert frame.ended.capped
    assert 0 < information_of(np.array(frame.reliabilities, np.uint8)) - code.information_cap < 30


@given(
    k=st.sampled_from([1, 2, 57, 300, 1000]),
    epsilon=st.sampled_from([limits.MIN_EPSILON, limits.MAX_EPSILON]),
    slack=st.sampled_from([limits.MIN_SLACK, limits.MAX_SLACK]),
    stretches=st.lists(
        st.tuples(st.sampled_from([0, 0.5, 1]), st.lists(st.integers(0, 15), min_size=1, max_size=2).filter(any)),
        min_size=1,
        max_size=4,
    ),
)
def test_a_frame_ends_within_its_cap_whatever_it_hears(k, epsilon, slack, stretches):
    """The flips have nothing to do with the reliabilities, and both change from one increment to the next."""
    code, rng, turns = soft(k, epsilon, slack), np.random.default_rng(0), itertools.cycle(stretches)

    def channel(count):
        p, choices = next(turns)
        return (rng.random(count) < p).astype(np.uint8), rng.choice(np.array(choices, np.uint8), count)

    def check_the_list(sent, pool):
        assert 0 < pool.posteriors(np.zeros(1, np.int64))[0] <= 1

    (frame,) = carry_soft(code, random_messages(1, k), channel, on_round=check_the_list)
    assert frame.symbols <= code.cap
    assert frame.capped or frame.residual <= epsilon


@pytest.mark.parametrize("scale", [0.3, 0.6])
def test_reliabilities_that_are_far_too_low_lose_no_frame(scale):
    messages = random_messages(20, 1000)
    assert errors_in(carry_soft(soft(1000, 1e-3), messages, gaussian(0, 4, scale)), messages) == 0


def test_the_posterior_within_the_first_increment_meets_the_lists():
    frame = SoftFrame(soft(3, 1e-6), None)
    for count, reliability in enumerate((4, 0, 7)):
        heard = frame.reliabilities
        assert frame.leader_posterior() == pytest.approx(math.prod(1 / (1 + R**m) for m in heard) / 2 ** (3 - count))
        frame.hear(1, reliability)
    assert frame.leader_posterior() == pytest.approx(math.prod(1 / (1 + R**m) for m in (4, 0, 7)))


@pytest.mark.parametrize("keep", [True, False])
@pytest.mark.parametrize("wrong", ["bit", "reliability"])
def test_a_pool_that_heard_wrongly_is_restored_from_the_other_ones_histories(keep, wrong):
    code, messages, channel = soft(300, 1e-9), random_messages(6, 300), gaussian(-12, 5)
    right, parted = SoftPool(code, 6), SoftPool(code, 6)
    for pool in (right, parted):
        pool.open(0, 6, messages.ravel())
    for n, budget in enumerate([1800, 333, 9999, 9999, 9999, 77]):
        sent = right.symbols(budget)
        flips, reliabilities = channel(len(sent))
        right.hear(heard := sent ^ flips, reliabilities)
        (heard if wrong == "bit" else reliabilities)[100:101] ^= n == 0
        if n < 2:
            parted.hear(heard, reliabilities)
    assert parted.digest() != right.digest()
    parted.restore([(history, messages[history.number]) for history in right.histories()], keep)
    assert (parted.digest(), parted.wanted()) == (right.digest(), right.wanted())
    assert (parted.symbols(9999) == right.symbols(9999)).all()


def test_a_history_that_is_longer_than_any_frame_ends_its_frame():
    code = soft(5, 1e-3)
    pool, zeros = SoftPool(code, 1), np.zeros(2 * code.cap, np.uint8)
    pool.restore([(History(0, zeros, reliabilities=zeros), None)])
    assert [frame.capped for frame in pool.collect(decode=True)] == [True]


def test_a_history_leads_a_new_frame_through_the_same_increments():
    code, messages, pools = soft(60, 1e-6), random_messages(1, 60), []
    (ended,) = carry_soft(code, messages, gaussian(0, 6), on_round=lambda sent, pool: pools.append(pool))
    steps = list(steps_of(frame := SoftFrame(code, messages[0]), pools[0].last_ended))
    assert (len(steps), frame.ended.residual) == (ended.round_trips, ended.residual)
    assert sum((step.sent != step.heard).sum() for step in steps) == ended.flips


@pytest.mark.parametrize(("bits", "reliabilities"), [([0, 1], [3]), ([2], [3]), ([1], [16]), ([[1]], [[1]])])
def test_symbols_that_are_out_of_range_are_refused_and_change_nothing(bits, reliabilities):
    pool = SoftPool(soft(8, 1e-3), 1)
    pool.open(0, 1, None)
    with pytest.raises(ValueError, match="bit"):
        pool.hear(np.array(bits, np.uint8), np.array(reliabilities, np.uint8))
    assert pool.wanted() == 8
