"""Whole frames, out to the limits of k, p and ε."""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from common.code.bits import pack
from common.code.parameters import Code
from common.code.pool import History
from common.code.pools import new_pool
from common.code.ranges.range_list import RangeList
from common.errors import InputError
from common.information import capacity
from tests.support.frames import bsc, carry, random_messages


def codes(most_k, most_p, lists):
    return st.builds(
        Code,
        k=st.integers(1, most_k),
        p=st.floats(1e-6, most_p) | st.sampled_from([1e-6, 0.05]),
        epsilon=st.floats(-30, -9).map(lambda exponent: max(10.0**exponent, 1e-30)),
        rule=st.sampled_from(["sed", "relaxed"]),
        threshold=st.sampled_from(["fixed", "randomized"]),
        lists=st.just(lists),
    )


@given(codes(1000, 0.25, "levels") | codes(40, 0.45, "levels") | codes(24, 0.25, "ranges"), st.integers(0, 2**32))
@example(Code(1000, 0.45, 1e-30), 0)
@example(Code(1000, 1e-6, 1e-30), 0)
@example(Code(1000, 1e-6, 1e-30, lists="ranges"), 0)
@example(Code(1000, 0.05, 1e-30, "relaxed", lists="ranges"), 0)
@example(Code(1, 0.45, 1e-30, "relaxed", lists="ranges"), 0)
def test_a_frame_on_its_own_channel_is_decoded(code, seed):
    messages = random_messages(1, code.k, seed)
    (frame,) = carry(code, messages, bsc(code.p, seed), seed)
    assert frame.message == pack(messages[0])
    assert frame.residual <= code.epsilon / (code.r if code.threshold == "randomized" else 1) * (1 + 1e-6)


@pytest.mark.parametrize("lists", ["levels", "ranges"])
def test_at_the_highest_epsilon_the_first_symbols_can_be_enough(lists):
    frames = carry(Code(1, 0.05, 0.25, lists=lists), np.array([[0], [1]], np.uint8), bsc(0, 0))
    assert [(frame.symbols, frame.message) for frame in frames] == [(1, b"\0"), (1, b"\x80")]


@given(codes(200, 0.2, "levels"), st.sampled_from([0.3, 0.5, 0.9, 1.0]), st.integers(0, 2**32))
@example(Code(1000, 1e-6, 1e-30), 0.5, 0)
def test_any_noise_ends_a_frame_within_its_cap(code, p, seed):
    frames = carry(code, random_messages(4, code.k, seed), bsc(p, seed))
    assert len(frames) == 4
    assert all(frame.symbols <= code.cap for frame in frames)


@pytest.mark.parametrize("lists", ["levels", "ranges"])
def test_symbols_that_never_settle_reach_the_cap(lists):
    code = Code(1, 0.05, 1e-9, lists=lists)
    pool = new_pool(code, 1)
    pool.open(0, np.zeros((1, 1), np.uint8), None)
    while not (ended := pool.collect(decode=True)):
        pool.step(np.ones(1, np.uint8))  # always against the leader
    assert (ended[0].capped, ended[0].symbols, ended[0].message) == (True, code.cap, None)


def test_a_list_that_runs_out_of_room_ends_as_the_cap_does():
    code = Code(100, 0.3, 1e-3)
    code.__dict__["span"] = 110
    frames = carry(code, random_messages(20, 100), bsc(0.3, 1))
    assert all(frame.capped and frame.message is None and frame.symbols < 500 for frame in frames)


def test_frames_that_are_collected_together_are_each_decoded_or_capped():
    # The decoder's log overflows on the second frame, and so has to go on from the middle.
    code, messages = Code(13, 0.45, 1e-9), random_messages(6, 13)
    noise = np.array([0, 0.45, 0.45, 0, 0.45, 0.45])
    rng, sender, listener = np.random.default_rng(5), new_pool(code, 6), new_pool(code, 6)
    sender.open(0, messages, messages)
    listener.open(0, messages, None)
    for _ in range(code.cap):
        heard = sender.symbols() ^ (rng.random(6) < noise).astype(np.uint8)
        heard[2] = 1  # always against the leader
        sender.step(heard)
        listener.step(heard)
    frames = listener.collect(decode=True)
    assert [frame.capped for frame in frames] == [False, False, True, False, False, False]
    assert [frame.message for frame in frames] == [None if i == 2 else pack(messages[i]) for i in range(6)]


@pytest.mark.parametrize("k", [1, 100, 1000])
@pytest.mark.parametrize("p", [1e-6, 0.05, 0.45])
@pytest.mark.parametrize("epsilon", [1e-30, 0.25])
def test_the_cap_leaves_a_wide_margin(k, p, epsilon):
    code = Code(k, p, epsilon)
    assert code.cap > 7.9 * (k - math.log2(epsilon)) / capacity(p)
    assert code.most_lanes >= 16


@pytest.mark.parametrize("rule", ["sed", "relaxed"])
def test_the_two_lists_send_the_same_symbols(rule):
    messages = random_messages(150, 24)
    levels, ranges = (
        carry(Code(24, 0.08, 1e-4, rule, lists=lists), messages, bsc(0.08, 2)) for lists in ("levels", "ranges")
    )
    assert [frame.heard for frame in levels] == [frame.heard for frame in ranges]


def test_s_tail_keeps_the_list_short_and_loses_no_message():
    rng, ranges, longest = np.random.default_rng(3), RangeList(Code(300, rule="relaxed")), 0
    while not ranges.ended:
        assert sum(group.size for group in ranges.s0 + ranges.s1 + ranges.tail.groups()) == 2**300
        longest = max(longest, len(ranges))
        ranges.update(int(rng.random() < 0.4))
    assert longest < 150 < len(ranges.tail)


@pytest.mark.parametrize("lists", ["levels", "ranges"])
def test_restoring_keeps_catches_up_rebuilds_and_drops(lists):
    code, messages, flips = Code(40, lists=lists), random_messages(4, 40), bsc(0.2, 4)
    right, parted = new_pool(code, 4), new_pool(code, 4)
    heard = messages ^ flips(160).reshape(4, 40)
    right.open(0, heard[:3], messages[:3])
    parted.open(1, heard[1:], messages[1:])
    parted.step(np.array([0, 1, 0], np.uint8))
    for y in ([0, 0, 0], [1, 0, 1]):
        right.step(np.array(y, np.uint8))
    right.step(np.array([1, 0, 1], np.uint8), margin=3)
    parted.restore([(history, messages[history.number]) for history in right.histories()])
    assert (parted.numbers(), parted.digest()) == ([0, 1, 2], right.digest())
    assert parted.symbols().tolist() == right.symbols().tolist()
    assert [history.tally for history in parted.histories()] == [1, -1, 1]


def test_a_history_that_runs_past_the_end_of_its_frame_stops_there():
    code = Code(4)
    pool = new_pool(code, 1)
    pool.restore([(History(0, np.zeros(code.cap, np.uint8)), None)])
    assert pool.collect(decode=True)[0].symbols < 10


@pytest.mark.parametrize(
    "wrong",
    [
        {"k": 0},
        {"k": 1001},
        {"k": 1.5},
        {"k": True},
        {"p": 0},
        {"p": 0.46},
        {"p": math.nan},
        {"epsilon": 0.3},
        {"epsilon": 1e-31},
        {"rule": "paper"},
        {"threshold": None},
        {"lists": "tree"},
    ],
)
def test_a_code_past_the_limits_is_refused(wrong):
    with pytest.raises(InputError, match="must be"):
        Code(**wrong)
