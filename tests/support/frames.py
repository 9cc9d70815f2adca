"""Frames through a transmitter's pool and a receiver's, with no link around them."""

import itertools

import numpy as np

from common.code.pools import new_pool
from common.code.sparse.pool import SparsePool


def carry(code, messages, flips, coin_seed=0, on_round=lambda sent, pool: None):
    """`flips(n)` gives the next n flips. Returns the receiver's ended frames, by number."""
    sender, listener = (new_pool(code, len(messages), coin_seed) for _ in range(2))
    heard = messages ^ flips(messages.size).reshape(messages.shape)
    sender.open(0, heard, messages)
    listener.open(0, heard, None)
    ended = []
    while True:
        assert sender.digest() == listener.digest()
        sender.collect(decode=False)
        ended += listener.collect(decode=True)
        assert len(sender) == len(listener)
        if not len(sender):
            return sorted(ended)
        on_round(sender.symbols(), listener)
        heard = sender.symbols() ^ flips(len(sender))
        sender.step(heard)
        listener.step(heard)


def bsc(p, seed):
    rng = np.random.default_rng(seed)
    return lambda count: (rng.random(count) < p).astype(np.uint8)


def random_messages(count, k, seed=0):
    return np.random.default_rng([seed, 9]).integers(0, 2, (count, k), np.uint8)


def carry_sparse(code, messages, flips, p_of_round=None, budget=2**30, on_round=lambda sent: None):
    """As `carry`. A round has at most `budget` symbols, and is heard with `p_of_round(n)`."""
    sender, listener = SparsePool(code, len(messages)), SparsePool(code, len(messages))
    sender.open(0, len(messages), messages.ravel())
    listener.open(0, len(messages), None)
    ended = []
    for n in itertools.count():
        sent = sender.symbols(budget)
        on_round(sent)
        heard = sent ^ flips(len(sent))
        for pool in (sender, listener):
            pool.hear(heard, p_of_round(n) if p_of_round else code.p)
        assert sender.digest() == listener.digest()
        sender.collect(decode=False)
        ended += listener.collect(decode=True)
        assert (len(sender), sender.wanted()) == (len(listener), listener.wanted())
        if not len(sender):
            break
    return sorted(ended)
