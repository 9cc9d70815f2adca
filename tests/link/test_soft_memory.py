"""A soft session's memory is bounded, and an honest link never waits for it."""

import numpy as np
import pytest

from common.code.parameters import Code
from common.code.soft.pool import SoftPool
from common.link.mirrors import soft
from common.wire.packets import Malformed, Round
from common.wire.reliabilities import pack_reliabilities
from tests.link.test_soft_decisions import finished, soft_link
from tests.support.simulated_link import some_bytes

K, BUDGET = 40, 6000
CAP = Code(k=K, epsilon=1e-6, decisions="soft").cap


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr(soft, "_SESSION_SYMBOLS", BUDGET)


def watched(link):
    """Record the packets of a link, and return them with the symbols that its receiver's frames held at each."""
    packets, held = [], []

    def note(_, packet):
        packets.append(packet)
        if session := link.receiver.session:
            held.append(sum(mirror.pool.held_symbols() for mirror in session.mirrors))
        return packet

    link.tap = note
    return packets, held


@pytest.mark.parametrize(("window", "faults"), [(1, []), (2, ["feedback:corrupt=0.05"])])
def test_a_fall_with_all_lanes_full_keeps_to_the_budget_and_finishes(small_budget, window, faults):
    link = soft_link(some_bytes(600), k=K, steps=[(0, 4), (3000, -14)], window=window, faults=faults)
    _, held = watched(link)
    finished(link)
    # The budget is reached, and each cohort's oldest frame adds a thousand symbols or two.
    assert 0.9 * BUDGET < max(held) < BUDGET + window * 3000


def erased_round(mirror, template, *, steps=0, fresh=0):
    erasures = pack_reliabilities(np.zeros(steps + fresh, np.uint8))
    return template._replace(steps=steps, fresh=fresh, pilots=0, digest=mirror.digest(), reliabilities=erasures)


def test_a_peer_that_fills_the_lanes_with_erasures_is_refused_and_so_is_its_snapshot(monkeypatch):
    link = soft_link(b"hello", k=K)
    packets, _ = watched(link)
    finished(link)
    hello, template = packets[0], next(packet for packet in packets if type(packet) is Round)
    roomy = soft.SoftMirror(hello, None, True, 0)
    monkeypatch.setattr(soft, "_SESSION_SYMBOLS", BUDGET)
    tight = soft.SoftMirror(hello, None, True, 0)
    round_ = erased_round(tight, template, fresh=20 * K)
    while roomy.pool.held_symbols() + round_.size <= BUDGET + CAP:
        tight.check(round_)
        for mirror in (roomy, tight):
            mirror.apply(round_, np.zeros(round_.size, np.uint8))
        round_ = erased_round(tight, template, steps=tight.pool.wanted())
    with pytest.raises(Malformed, match="may hold"):
        tight.check(round_)
    tight.check(round_._replace(digest=round_.digest ^ 1))  # A parted mirror's round must still get its echo.
    roomy.apply(round_, np.zeros(round_.size, np.uint8))
    with pytest.raises(Malformed, match="may hold"):
        tight.restore(roomy.snapshot(template.session, 0))


@pytest.mark.parametrize("window", [1, 8, 64])
def test_a_session_has_a_bound_on_its_frames_with_headroom_for_a_round(window):
    link = soft_link(b"hello", k=1000)
    packets, _ = watched(link)
    finished(link)
    hello = packets[0]._replace(window=window, lanes=16384)
    mirrors = [soft.SoftMirror(hello, None, True, cohort) for cohort in range(window)]
    assert 7000 < sum(mirror.most_frames for mirror in mirrors) <= 7500
    assert all(0 < each.room(None) <= each.most_frames - each.lanes for each in mirrors)
    assert sum(each.lanes for each in mirrors) >= 6000


def test_a_pool_gives_back_the_memory_of_long_frames_and_keeps_the_open_ones():
    pool = SoftPool(Code(k=K, epsilon=1e-6, decisions="soft"), lanes=8)
    pool.open(0, 7, None)
    while wanted := pool.wanted():
        pool.hear(np.ones(wanted, np.uint8), np.zeros(wanted, np.uint8))
    pool.open(7, 1, None)
    pool.hear(np.ones(5, np.uint8), np.full(5, 3, np.uint8), skipped=7)
    assert np.count_nonzero(pool._histories) > 6 * CAP
    assert [frame.capped for frame in pool.collect(decode=True)] == [True] * 7
    assert np.count_nonzero(pool._histories) == 5 and pool.histories()[0].reliabilities.tolist() == [3] * 5
