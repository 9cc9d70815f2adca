"""The compiled list against one that was written from docs/wire-2-arithmetic.md. If they part, the wire has changed."""

import itertools

import pytest

from common.code.bits import pack
from common.code.parameters import Code
from common.code.sparse.pool import SparsePool
from tests.support.documented_list import DECODED, DocumentedList
from tests.support.frames import bsc, random_messages

NUMBER = 5
NEVER = 10**6


@pytest.mark.parametrize(
    ("k", "epsilon", "slack", "designs", "wary_from"),
    [
        (1, 1e-6, 0.5, [0.3], NEVER),
        (7, 1e-30, 0.01, [0.2, 0.1], 3),
        (64, 1e-3, 8, [0.02, 0.02, 0.2, 0.11], 1),
        (160, 1e-6, 0.5, [0.11, 0.05, 0.05, 0.08], NEVER),
        (300, 1e-3, 0.5, [0.05, 0.05, 0.07], 0),
        (1000, 1e-6, 0.5, [0.01, 0.02], 2),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_the_page_gives_the_same_levels_lengths_digests_and_message(k, epsilon, slack, designs, wary_from, seed):
    """Increments take the designs in turn. Each comes in two parts, since a digest counts unfinished ones too."""
    code = Code(k, epsilon=epsilon, feedback="sparse", slack=slack)
    message, flips = random_messages(1, k, seed)[0], bsc(min(designs), seed)
    pool, page = SparsePool(code, 1), DocumentedList(k, epsilon, slack)
    pool.open(NUMBER, 1, message)
    for increment, p in enumerate(itertools.cycle(designs)):
        assert (pool.wanted(), pool.digest()) == (page.length, page.digest(NUMBER))
        heard, half, wary = pool.symbols(page.length) ^ flips(page.length), page.length // 2, increment >= wary_from
        pool.hear(heard[:half], p, wary)
        assert pool.digest() == page.digest(NUMBER, waiting=half)
        pool.hear(heard[half:], min(designs) if half else p, wary)  # The highest p of the parts counts.
        page.hear(heard, p, wary)
        # A digest does not show the lightest levels.
        levels = [(level, count) for level, count in enumerate(page.count, page.base) if count]
        assert [group[:2] for group in pool.view(NUMBER)[0].groups] == levels
        assert pool.any_ended() == (page.outcome is not None)
        if page.outcome is not None:
            break
    (frame,) = pool.collect(decode=True)
    assert (page.outcome, page.message()) == (DECODED, message.tolist())
    assert (frame.message, frame.symbols, frame.residual) == (pack(message), page.symbols, page.residual)
    assert frame.round_trips == len(page.history) > 1
