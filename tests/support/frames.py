"""Frames through a transmitter's pool and a receiver's, with no link around them."""

import numpy as np

from common.code.pools import new_pool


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
