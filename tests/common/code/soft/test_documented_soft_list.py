"""The compiled list against one that was written from docs/wire-3-arithmetic.md, and against stored transcripts.

If either parts from it, the wire has changed, and another receiver breaks.
"""

import hashlib
import itertools
import json
from pathlib import Path

import numpy as np
import pytest

from common.code.bits import pack
from common.code.soft.pool import SoftPool
from common.code.soft.reliabilities import CAPACITY, DRIFT, LOG_OF_SPLIT
from tests.support import documented_soft_list as documented
from tests.support.documented_list import CAPPED, DECODED
from tests.support.frames import random_messages
from tests.support.soft_frames import carry_soft, errors_in, gaussian, lattice, soft

NUMBER = 5
STORED = json.loads((Path(__file__).parents[3] / "data" / "transcripts-v3.json").read_text())


def test_the_page_states_the_constants():
    assert ((CAPACITY * 2**16).tolist(), (DRIFT * 2**16).tolist()) == (documented.CAPACITY, documented.DRIFT)
    assert LOG_OF_SPLIT.tolist() == documented.GAIN


def follow_the_page(code, message, channel):
    """Run both lists on the same symbols, and return the compiled one's ended frame and the page's list."""
    pool, page = SoftPool(code, 1), documented.DocumentedSoftList(code.k, code.epsilon, code.slack)
    pool.open(NUMBER, 1, message)
    while page.outcome is None:
        assert (pool.wanted(), pool.digest()) == (page.length, page.digest(NUMBER))
        flips, reliabilities = channel(page.length)
        heard, half = pool.symbols(page.length) ^ flips, page.length // 2
        # Each increment comes in two parts, since a digest counts unfinished ones too.
        pool.hear(heard[:half], reliabilities[:half])
        assert pool.digest() == page.digest(NUMBER, waiting=half)
        pool.hear(heard[half:], reliabilities[half:])
        page.hear(heard.tolist(), reliabilities.tolist())
        # A digest does not show the lightest levels.
        levels = [(level, count) for level, count in enumerate(page.count, page.base) if count]
        assert [group[:2] for group in pool.view(NUMBER)[0].groups] == levels
        assert pool.any_ended() == (page.outcome is not None)
    (frame,) = pool.collect(decode=True)
    assert (frame.symbols, frame.residual, frame.round_trips) == (page.symbols, page.residual, len(page.history))
    return frame, page


@pytest.mark.parametrize(
    ("k", "epsilon", "slack", "channel"),
    [
        (1, 1e-6, 0.5, lambda seed: gaussian(-8, seed)),
        (7, 1e-30, 0.01, lambda seed: gaussian(-3, seed)),
        (48, 1e-4, 2, lambda seed: gaussian(-4, seed)),
        (64, 1e-6, 100, lambda seed: lattice([0, 0, 15], seed)),
        (100, 1e-6, 0.5, lambda seed: gaussian(-9, seed)),
        (300, 1e-3, 0.5, lambda seed: gaussian(0, seed, scale=0.7)),
        (1000, 1e-6, 0.5, lambda seed: gaussian(2, seed)),
    ],
)
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 9))])
def test_the_page_gives_the_same_levels_lengths_digests_and_message(k, epsilon, slack, channel, seed):
    message = random_messages(1, k, seed)[0]
    frame, page = follow_the_page(soft(k, epsilon, slack), message, channel(seed))
    assert (page.outcome, page.message(), frame.message) == (DECODED, message.tolist(), pack(message))


@pytest.mark.parametrize("reliability", [0, 3])
def test_the_page_gives_the_same_caps(reliability):
    turns = itertools.cycle((0, 1))

    def channel(count):
        return np.fromiter(turns, np.uint8, count), np.full(count, reliability, np.uint8)

    frame, page = follow_the_page(soft(3, 1e-9), np.zeros(3, np.uint8), channel)
    assert (frame.capped, page.outcome) == (True, CAPPED)


def transcript_of(k, epsilon, slack, reliabilities):
    """Hash every symbol sent and every digest. The noise comes from a hash too, so no library can change it."""
    draws = np.frombuffer(hashlib.shake_128(b"noise").digest(1 << 20), ">u2")
    choices, used, record = np.array(reliabilities, np.uint8), 0, hashlib.sha256()

    def take(count):
        nonlocal used
        used += count
        return draws[used - count : used]

    def channel(count):
        drawn = choices[take(count) % len(choices)]
        return (take(count) < 65536 / (1 + documented.R ** -drawn.astype(float))).astype(np.uint8), drawn

    def on_round(sent, pool):
        record.update(sent.tobytes() + pool.digest().to_bytes(8))

    messages = (take(5 * k) & 1).astype(np.uint8).reshape(5, k)
    ended = carry_soft(soft(k, epsilon, slack), messages, channel, on_round=on_round)
    record.update(repr([(frame.residual.hex(), frame.round_trips) for frame in ended]).encode())
    symbols = sum(frame.symbols for frame in ended)
    return {"symbols": symbols, "wrong": errors_in(ended, messages), "sha256": record.hexdigest()}


@pytest.mark.parametrize("stored", STORED, ids=lambda stored: str(stored["code"]))
def test_the_arithmetic_gives_the_stored_transcripts(stored):
    assert transcript_of(*stored["code"], stored["reliabilities"]) == stored["transcript"]
