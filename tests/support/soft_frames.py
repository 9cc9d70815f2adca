"""Soft frames through a transmitter's pool and a receiver's, with no link around them.

A channel here is a function that takes a count, and returns that many flips and their reliabilities.
"""

import math

import numpy as np

from common.code.parameters import Code
from common.code.soft.pool import SoftPool
from common.code.soft.reliabilities import STEP, round_llrs


def soft(k, epsilon, slack=None):
    return Code(k, epsilon=epsilon, slack=slack, decisions="soft")


def gaussian(decibels, seed, scale=1.0):
    """BPSK in white Gaussian noise at this Es/N0, with its LLRs multiplied by `scale`."""
    rng, mean = np.random.default_rng(seed), 4 * 10 ** (decibels / 10)
    # Rounding would overstate small LLRs, so they are first made a little smaller.
    scale /= 1 + 1 / (96 * mean)
    return lambda count: round_llrs(scale * rng.normal(mean, math.sqrt(2 * mean), count))


def lattice(choices, seed):
    """A channel that draws each reliability from these, and then flips exactly as often as that reliability says."""
    rng = np.random.default_rng(seed)

    def draw(count):
        reliabilities = rng.choice(np.array(choices, np.uint8), count)
        return (rng.random(count) < 1 / (1 + np.exp(STEP * reliabilities))).astype(np.uint8), reliabilities

    return draw


def carry_soft(code, messages, channel, budget=2**30, on_round=lambda sent, pool: None):
    """Send the messages in rounds of at most `budget` symbols. Return the receiver's ended frames, by number."""
    sender, listener = SoftPool(code, len(messages)), SoftPool(code, len(messages))
    sender.open(0, len(messages), messages.ravel())
    listener.open(0, len(messages), None)
    ended = []
    while len(sender):
        sent = sender.symbols(budget)
        flips, reliabilities = channel(len(sent))
        for pool in (sender, listener):
            pool.hear(sent ^ flips, reliabilities)
        on_round(sent, listener)
        assert sender.digest() == listener.digest()
        sender.collect(decode=False)
        ended += listener.collect(decode=True)
        assert (len(sender), sender.wanted()) == (len(listener), listener.wanted())
    return sorted(ended)


def errors_in(ended, messages):
    return sum(frame.message != np.packbits(message).tobytes() for frame, message in zip(ended, messages, strict=True))
