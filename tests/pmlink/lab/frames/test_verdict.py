"""The lab never decodes. These tests send its very frames through both ends of the link's codec."""

import numpy as np
import pytest

from common.code import ranking
from common.code.bits import pack
from common.code.parameters import Code
from common.code.pools import new_pool
from pmlink.lab.frames.batch import runner_for
from pmlink.lab.frames.trial_rng import TrialRng, key_of
from pmlink.lab.point import Point
from pmlink.lab.tally import OUTCOME


def decode_in_full(point, key, trials, monkeypatch):
    """(symbols, wrong, capped) for each frame, from what a receiver makes of it."""
    rngs = [TrialRng(point, key, trial) for trial in range(trials)]
    starts = [rng.start() for rng in rngs]
    monkeypatch.setattr(Code, "coin", lambda _code, _seed, frame: starts[frame][2])
    messages = np.random.default_rng(0).integers(0, 2, (trials, point.k), np.uint8)
    heard = messages.copy()
    for row, (d, index, _) in zip(heard, starts, strict=True):
        row[ranking.unrank(point.k, d, index)] ^= 1
    sender, receiver = new_pool(point.code, trials), new_pool(point.code, trials)
    sender.open(0, heard, messages)
    receiver.open(0, heard, None)
    verdicts = {}
    while True:
        sender.collect(decode=False)
        for frame in receiver.collect(decode=True):
            verdicts[frame.number] = (frame.symbols, frame.message != pack(messages[frame.number]), frame.capped)
        if not len(receiver):
            return [verdicts[trial] for trial in range(trials)]
        arrived = sender.symbols() ^ np.array([rngs[n].flip() for n in sender.numbers()], np.uint8)
        sender.step(arrived)
        receiver.step(arrived)


@pytest.mark.parametrize(
    ("point", "trials"),
    [
        (Point(1, 0.2, 0.2, 0.25), 300),
        (Point(8, 0.1, 0.1, 0.1, "relaxed", "randomized"), 300),
        (Point(57, 0.11, 0.11, 0.2), 300),
        (Point(300, 0.05, 0.05, 0.25, "sed", "randomized"), 200),
        (Point(1000, 0.05, 0.05, 0.25, "relaxed"), 100),
        (Point(100, 0.22, 0.05, 1e-3), 60),
        (Point(20, 0.1, 0.1, 0.2, "sed", "randomized", "ranges"), 100),
        (Point(20, 0.1, 0.1, 0.2, "relaxed", "fixed", "ranges"), 100),
    ],
)
def test_the_verdict_is_that_of_a_full_decode(point, trials, monkeypatch):
    key, outcomes = key_of(point, seed=3), np.zeros(trials, OUTCOME)
    runner_for(point)(point, key, 0, outcomes)
    assert 0 < outcomes["wrong"].sum() < trials
    assert outcomes[["symbols", "wrong", "capped"]].tolist() == decode_in_full(point, key, trials, monkeypatch)


def test_capped_frames_are_those_that_the_link_caps(monkeypatch):
    point = Point(30, 0.4, 0.01, 1e-30)
    key, outcomes = key_of(point, seed=3), np.zeros(8, OUTCOME)
    runner_for(point)(point, key, 0, outcomes)
    assert outcomes["capped"].any()
    assert outcomes[["symbols", "wrong", "capped"]].tolist() == decode_in_full(point, key, 8, monkeypatch)
