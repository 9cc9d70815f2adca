"""Sparse frames, through a transmitter's pool and a receiver's."""

import itertools
import json
import math
from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import pmlink
from common import limits
from common.code.bits import pack
from common.code.parameters import Code
from common.code.sparse import interleaving, layout
from common.code.sparse.pool import SparsePool
from common.information import capacity
from tests.support.frames import bsc, carry_sparse, random_messages

TRANSCRIPTS = Path(__file__).parents[3] / "data" / "transcripts-v2.json"


def sparse(k, p, epsilon, slack=None):
    return Code(k, p, epsilon, feedback="sparse", slack=slack)


def errors_in(ended, messages):
    return sum(frame.message != pack(message) for frame, message in zip(ended, messages, strict=True))


def every_message(k):
    return np.array(list(itertools.product((0, 1), repeat=k)), np.uint8)


@pytest.mark.parametrize(
    ("k", "p", "epsilon", "slack"), [(1, 0.3, 1e-6, 0.5), (6, 0.05, 1e-9, 0.1), (8, 0.2, 1e-3, 0.5), (9, 0.11, 0.1, 8)]
)
@pytest.mark.parametrize("seed", range(3))
def test_every_message_keeps_a_place_of_its_own_on_the_level_of_its_disagreements(k, p, epsilon, slack, seed):
    """All 2^k transmitters hear what one of them sent. The lanes' insides are the only witness of a place."""
    messages, flips = every_message(k), bsc(p, seed)
    pool, listener = SparsePool(sparse(k, p, epsilon, slack), 2**k), SparsePool(sparse(k, p, epsilon, slack), 1)
    pool.open(0, 2**k, messages.ravel())
    listener.open(0, 1, None)
    true, disagreements, lanes = seed * 37 % 2**k, np.zeros(2**k, int), pool._lanes
    while not pool.any_ended():
        sent = pool.symbols(2**30).reshape(2**k, -1)
        heard = sent[true] ^ flips(sent.shape[1])
        disagreements += (sent != heard).sum(axis=1)
        pool.hear(np.tile(heard, 2**k), p)
        listener.hear(heard, p)
        kept = lanes["level"] >= 0
        assert (lanes["level"][kept] == disagreements[kept]).all()
        view, increment = listener.view(0)
        for group in view.groups:
            assert np.count_nonzero(lanes["level"] == group.disagreements) <= group.size
        places = set()
        for lane in lanes[kept]:
            free = 0 if view.ended else increment.pieces[lane["piece"]].free
            low = int(lane["sent"][0]) % 2**free
            places.add((lane["level"], 0 if view.ended else lane["piece"], lane["rank"][0], low))
        assert len(places) == kept.sum() > 0
    (ended,) = listener.collect(decode=True)
    winners = np.flatnonzero(lanes["level"] == lanes["base"])
    assert [ended.message] == [pack(messages[winner]) for winner in winners]
    assert ended.flips == disagreements[winners[0]]


@pytest.mark.parametrize(("k", "p"), [(1, 0.2), (7, 0.3), (10, 0.05), (10, 0.11)])
def test_every_message_decodes_to_itself(k, p):
    messages = every_message(k)
    assert errors_in(carry_sparse(sparse(k, p, 1e-12), messages, bsc(p, k)), messages) == 0


@pytest.mark.parametrize("epsilon", [0.1, 0.01])
@pytest.mark.parametrize(("k", "p"), [(8, 0.2), (40, 0.05)])
def test_counted_errors_stay_within_epsilon(k, p, epsilon):
    messages = random_messages(8000, k)
    ended = carry_sparse(sparse(k, p, epsilon), messages, bsc(p, 1))
    errors, foretold = errors_in(ended, messages), sum(frame.residual for frame in ended)
    assert errors <= epsilon * len(messages)
    assert abs(errors - foretold) < 4.5 * math.sqrt(foretold)


@given(
    k=st.integers(1, limits.MAX_K),
    p=st.floats(limits.MIN_DESIGN_P, 0.3),
    epsilon=st.floats(-30, -9).map(lambda power: max(10**power, limits.MIN_EPSILON)),
    slack=st.floats(limits.MIN_SLACK, limits.MAX_SLACK),
    budget=st.sampled_from([97, 2**30]),
    seed=st.integers(0, 99),
)
@example(k=1000, p=0.45, epsilon=1e-30, slack=0.01, budget=2**30, seed=0)
@example(k=1000, p=1e-6, epsilon=1e-30, slack=100, budget=2**30, seed=0)
@example(k=1, p=0.45, epsilon=1e-30, slack=100, budget=97, seed=0)
def test_a_frame_arrives_at_any_setting_with_its_flips_counted(k, p, epsilon, slack, budget, seed):
    messages, draw, counts = random_messages(1, k, seed), bsc(p, seed), []

    def flips(count):
        counts.append(int((drawn := draw(count)).sum()))
        return drawn

    (frame,) = carry_sparse(sparse(k, p, epsilon, slack), messages, flips, budget=budget)
    assert (frame.message, frame.flips) == (pack(messages[0]), sum(counts))
    assert frame.residual <= epsilon


@pytest.mark.parametrize("k", [1, 1000])
@pytest.mark.parametrize(("design_p", "p"), [(1e-6, 0.5), (0.05, 0.5), (0.05, 1.0), (0.3, 0.5), (0.3, 0.0)])
def test_a_frame_ends_within_its_cap_on_any_channel(k, design_p, p):
    code = sparse(k, design_p, limits.MAX_EPSILON if p == 1 else 1e-6)
    assert all(frame.symbols <= code.cap for frame in carry_sparse(code, random_messages(4, k), bsc(p, 2)))


def test_a_frame_that_is_never_confirmed_ends_as_capped():
    code = sparse(4, 0.05, 1e-6)
    pool, symbols = SparsePool(code, 1), itertools.cycle((0, 1))
    pool.open(0, 1, None)
    while not pool.any_ended():
        pool.hear(np.fromiter(symbols, np.uint8, pool.wanted()), code.p)
    (frame,) = pool.collect(decode=True)
    assert (frame.capped, frame.message, frame.residual) == (True, None, 1.0)
    assert code.cap - 20 < frame.symbols <= code.cap


@pytest.mark.parametrize(("before", "after"), [(0.02, 0.3), (0.3, 0.02), (1e-6, 0.45), (0.05, 0.051)])
def test_frames_in_flight_follow_a_change_of_p_and_keep_their_epsilon(before, after):
    k, count = (8, 1500) if after > 0.4 else (60, 3000)
    messages, rounds, rng = random_messages(count, k), [], np.random.default_rng(3)

    def p_of_round(n):
        return before if n < 2 else after

    def flips(size):
        return (rng.random(size) < p_of_round(len(rounds) - 1)).astype(np.uint8)

    ended = carry_sparse(sparse(k, before, 0.02), messages, flips, p_of_round, on_round=rounds.append)
    assert errors_in(ended, messages) <= 0.02 * count
    carried = sum(len(sent) * capacity(p_of_round(n)) for n, sent in enumerate(rounds))
    assert carried / count < k + 12


def test_a_p_that_changes_at_every_increment_does_no_harm():
    messages = random_messages(2, 1000)
    ended = carry_sparse(sparse(1000, 0.35, 1e-6), messages, bsc(0.35, 4), lambda n: 0.35 + n % 2 / 400)
    assert min(frame.round_trips for frame in ended) > layout.MOST_DESIGN_CHANGES
    assert errors_in(ended, messages) == 0


@pytest.mark.parametrize("keep", [True, False])
def test_a_pool_that_heard_wrongly_is_restored_from_the_other_ones_histories(keep):
    code, messages, flips = sparse(300, 0.05, 1e-9), random_messages(6, 300), bsc(0.05, 5)
    right, parted = SparsePool(code, 6), SparsePool(code, 6)
    for pool in (right, parted):
        pool.open(0, 6, messages.ravel())
    for n, (budget, p) in enumerate([(1800, 0.05), (333, 0.2), (77, 0.06)]):
        sent = right.symbols(budget)
        right.hear(heard := sent ^ flips(len(sent)), p)
        heard[100:101] ^= n == 1
        if n < 2:
            parted.hear(heard, p)
    assert parted.digest() != right.digest()
    parted.restore([(history, messages[history.number]) for history in right.histories()], keep)
    assert (parted.digest(), parted.wanted()) == (right.digest(), right.wanted())
    assert (parted.symbols(9999) == right.symbols(9999)).all()


def transcript_of(k, p, epsilon, slack):
    digest = sha256()
    ended = carry_sparse(
        sparse(k, p, epsilon, slack),
        random_messages(5, k),
        bsc(p, 6),
        lambda n: p if n < 3 else min(1.5 * p, 0.45),
        on_round=digest.update,
    )
    digest.update(repr([(frame.residual.hex(), frame.round_trips) for frame in ended]).encode())
    return digest.hexdigest()


@pytest.mark.parametrize("row", json.loads(TRANSCRIPTS.read_text()), ids=lambda row: str(row["code"]))
def test_the_arithmetic_gives_the_stored_transcripts(row):
    assert transcript_of(*row["code"]) == row["sha256"]


def test_the_rounded_binomials_leave_room_for_every_pattern():
    table = layout.binomials()
    for n in (1, 29, 30, 57, 1000):
        assert all(math.comb(n, j) <= int(table[n, j]) <= math.comb(n, j) * 1.0001 for j in range(n + 1))


@given(size=st.integers(0, 3000))
def test_interleaving_is_undone_and_spreads_neighbours_evenly(size):
    symbols = np.random.default_rng(size).integers(0, 2, size, np.uint8)
    crossing = interleaving.interleave(symbols)
    assert (interleaving.deinterleave(crossing) == symbols).all()
    assert (crossing[interleaving.places(size, 0)] == symbols).all()
    if size > 100:
        assert np.diff(np.sort(interleaving.places(size, size - 10))).max() < size / 2


def test_the_public_ends_go_increment_by_increment_or_symbol_by_symbol():
    code, message, flips = sparse(100, 0.11, 1e-6), random_messages(1, 100)[0].tolist(), bsc(0.11, 7)
    encoder, by_symbol, decoder = pmlink.Encoder(code, message), pmlink.Encoder(code, message), pmlink.Decoder(code)
    phases = []
    while not decoder.done:
        phases.append(decoder.phase)
        sent = encoder.increment()
        heard = sent ^ flips(len(sent))
        for x, y in zip(sent, heard, strict=True):
            assert by_symbol.symbol() == x
            by_symbol.feedback(y)
        encoder.feedback(heard)
        decoder.receive(heard.tolist())
        assert encoder.groups == decoder.groups
    assert decoder.message == message
    assert decoder.round_trips == len(phases) < 40
    assert (phases[0], phases[1], phases[-1]) == ("systematic", "communication", "confirmation")


@pytest.mark.parametrize(
    "keywords",
    [{"rule": "relaxed"}, {"threshold": "randomized"}, {"lists": "ranges"}, {"feedback": "full", "slack": 1}],
)
def test_a_setting_that_means_nothing_is_refused(keywords):
    with pytest.raises(pmlink.InputError, match="means nothing under"):
        Code(**{"feedback": "sparse"} | keywords)
