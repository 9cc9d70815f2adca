"""How many frames a cohort opens."""

import numpy as np
import pytest

from common.information import capacity
from common.link.mirrors.full import FullMirror
from common.wire.packets import MOST_SYMBOLS
from tests.support.packets import a_hello, a_round
from transmitter.rounds.lanes import CautiousScheduler, EagerScheduler

K = 100


def frames_allowed(*, budget=MOST_SYMBOLS, lanes_given=False, **hello):
    scheduler = CautiousScheduler(FullMirror(a_hello(k=K, design_p=0.05, **hello)), lanes_given)
    return scheduler.fresh_allowed(0.05, position=0, budget=budget) / K


def test_an_eager_scheduler_fills_all_the_room_that_there_is_at_the_design_p():
    scheduler = EagerScheduler({0.05: 7, 0.3: 2}.get, K)
    assert [scheduler.fresh_allowed(p, position=0, budget=10) for p in (0.05, 0.3)] == [7 * K, 2 * K]


def test_under_a_fixed_design_p_all_lanes_open_at_once():
    assert frames_allowed(lanes=500) == 500


def test_a_paced_channel_gets_few_lanes_unless_the_user_asks_for_lanes_or_a_window():
    assert frames_allowed(budget=320) == 10
    assert frames_allowed(budget=320, lanes_given=True) == 320
    assert frames_allowed(budget=320, window=2) == 160
    assert frames_allowed(budget=1) == 1


def test_open_frames_and_a_partial_one_take_their_lanes():
    mirror = FullMirror(a_hello(k=K, design_p=0.05, lanes=5))
    mirror.apply(a_round(design_p=0.05, fresh=2 * K + 30), np.zeros(2 * K + 30, np.uint8))
    assert CautiousScheduler(mirror, False).fresh_allowed(0.05, position=0, budget=MOST_SYMBOLS) == 3 * K - 30


def test_while_the_link_follows_the_noise_frames_open_evenly_after_a_small_burst():
    scheduler, opened = CautiousScheduler(FullMirror(a_hello(k=1000)), False), []
    for _ in range(200):
        opened.append(scheduler.fresh_allowed(0.05, position=0, budget=MOST_SYMBOLS) / 1000)
        scheduler.opened(opened[-1])
    rounds_in_a_frame = 1000 / capacity(0.05) - 999
    assert np.mean(opened[1:]) == pytest.approx(1.1 * 2048 / rounds_in_a_frame, rel=0.01)
    assert opened[0] == 8 + min(opened) and max(opened[1:]) == min(opened) + 1


def test_a_change_in_the_noise_halves_the_symbols_in_flight_for_a_while():
    scheduler, ahead = CautiousScheduler(FullMirror(a_hello(k=1000)), False), []
    for position, has_changed in ((0, False), (1000, True), (29_000_000, False), (31_000_000, False)):
        if has_changed:
            scheduler.noise_changed(position)
        scheduler.fresh_allowed(0.2, position, budget=MOST_SYMBOLS)
        ahead.append(scheduler.most_ahead)
    assert np.array(ahead) / ahead[0] == pytest.approx([1, 0.5, 0.5, 1], abs=0.01)
