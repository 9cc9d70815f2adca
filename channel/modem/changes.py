"""Notice that a modem's noise or gain has changed, so that what was learnt before the change is not relied on.

Two things are done. `since_last_change` cuts the record of past symbols at the latest change. And since a round may be
far longer than that record, `ceilings` lowers the reliabilities of any stretch whose sizes are unlike the record's.
The sizes do not depend on what was sent, so they give nothing away. Two figures describe them:

- The *power* is their mean square. It moves with the gain and with the noise.
- The *shape* is their squared mean over the power. It falls from 1 with no noise to 2/π with no signal, whatever the
  gain is, so it shows more noise even behind an automatic gain control.

A lost symbol has the value 0, and is left out of every mean.
"""

import math
from functools import cache

import numpy as np

from channel.modem.lining_up import Values
from common.code.soft.reliabilities import MOST_RELIABILITY, STEP, Reliabilities
from common.gaussian import Floats

_BLOCK = 32  # Means are taken over blocks of this many symbols, and a change is placed to within one.
_LEAST_BLOCKS = 8  # Fewer tell too little of how blocks vary by chance.
_MOST_SIZE = 8.0  # Values are clipped at this many times their median size, so that one spike decides nothing.
_MEDIAN_OF_EVERY = 8
# A difference counts as a change beyond so many standard errors. A false alarm costs a little rate, and nothing else.
_ERRORS_TO_FORGET, _ERRORS_TO_DISTRUST = 5.0, 4.5
_WINDOWS = (4, 32, 256)  # Short windows of blocks place a large change closely, and long ones find a small one at all.
_MOST_CORRELATION = 0.9  # Blocks that are more alike than this show a trend, and not a modem's usual fading.
_MOST_AMPLITUDE, _AMPLITUDES = 8.0, 161  # The table of shapes ends at 15 dB, where every symbol is sure.
_TINY = 1e-12  # A modem with no noise has no variance, and this keeps the quotients finite.


def since_last_change(agreements: Values) -> Values:
    """Return the latest stretch of these agreements in which neither their mean nor their power has changed."""
    while len(agreements) >= 2 * _LEAST_BLOCKS * _BLOCK:
        blocks = _scaled(agreements[len(agreements) % _BLOCK :], _unit_of(agreements)).reshape(-1, _BLOCK)
        kept = min(_blocks_since_change(blocks.mean(axis=1)), _blocks_since_change((blocks * blocks).mean(axis=1)))
        if kept == len(blocks):
            break
        agreements = agreements[-max(kept - 1, 1) * _BLOCK :]  # The block at the edge may hold some of both.
    return agreements


def ceilings(values: Values, record: Values) -> Reliabilities | None:
    """Return the most that each of a round's values can be worth, or None if their sizes are like the record's.

    Args:
        values: The round's values.
        record: The agreements from which their worth was learnt.
    """
    unit = _unit_of(record)
    known = _scaled(record[len(record) % _BLOCK :], unit).reshape(-1, _BLOCK)
    if len(known) < _LEAST_BLOCKS:
        return None
    usual = _Usual(known)
    sizes = abs(_scaled(np.pad(values, (0, -len(values) % _BLOCK)), unit)).reshape(-1, _BLOCK)
    # The windows reach back into the record, so that a short round is judged together with what came before it.
    blocks = np.concatenate((abs(known[-max(_WINDOWS) :]), sizes))
    totals = np.zeros((3, len(blocks) + 1))
    totals[:, 1:] = np.cumsum([np.count_nonzero(blocks, axis=1), blocks.sum(axis=1), (blocks**2).sum(axis=1)], axis=1)
    here = np.arange(len(blocks) - len(sizes), len(blocks))
    slopes = np.full(len(here), np.inf)
    for window in _WINDOWS:
        behind = totals[:, here + 1] - totals[:, np.maximum(here + 1 - window, 0)]
        ahead = totals[:, np.minimum(here + window, len(blocks))] - totals[:, here]
        for counts, sums, squares in (behind, ahead):
            counts = np.maximum(counts, 1)
            slopes = np.minimum(slopes, usual.most_slopes(counts, sizes=sums / counts, powers=squares / counts))
    if np.isinf(slopes).all():
        return None
    steps = np.maximum(sizes, _TINY) * (slopes[:, None] / STEP)
    return np.asarray(np.minimum(steps, MOST_RELIABILITY).astype(np.uint8).ravel()[: len(values)])


class _Usual:
    """The power and the shape of the record's blocks of agreements, and how much each varies by chance."""

    def __init__(self, known: Floats) -> None:
        sizes, powers = abs(known).mean(axis=1), (known * known).mean(axis=1)
        self._count, self._signal = known.size, max(float(known.mean()), 0.0)
        size, self._power = float(sizes.mean()), float(powers.mean())
        self._shape = size**2 / self._power
        self._power_variance = _BLOCK * _variance_by_chance(powers - self._power)
        # To the first order, this is how far each block moves the shape.
        self._shape_variance = _BLOCK * _variance_by_chance(self._shape * (2 * sizes / size - powers / self._power - 1))

    def most_slopes(self, counts: Floats, *, sizes: Floats, powers: Floats) -> Floats:
        """Return the most LLR that a unit of value can be worth in each window. It is infinite if nothing has changed.

        A rise in the power is taken for more noise, and a fall for less signal. Those are the worst causes, so the
        result also holds if only the gain has changed. In Gaussian noise the slope is 2 × signal / noise's variance.

        Args:
            counts: The number of values in each window.
            sizes: Their mean size.
            powers: Their mean square.
        """
        chance, powers = 1 / counts + 1 / self._count, np.maximum(powers, _TINY)
        rise = powers - self._power
        noise = max(self._power - self._signal**2, _TINY) + np.maximum(rise, 0)
        worst = 2 * np.sqrt(np.maximum(self._signal**2 + np.minimum(rise, 0), 0)) / noise
        slopes = np.where(abs(rise) > _ERRORS_TO_DISTRUST * np.sqrt(self._power_variance * chance), worst, np.inf)
        shapes, error = sizes**2 / powers, np.sqrt(self._shape_variance * chance)
        if (has_fallen := shapes < self._shape - _ERRORS_TO_DISTRUST * error).any():
            share = np.interp(shapes - error, *_signal_share_by_shape())
            slopes = np.where(has_fallen, np.minimum(slopes, 2 * np.sqrt(share / powers) / (1 - share)), slopes)
        return slopes


@cache
def _signal_share_by_shape() -> tuple[Floats, Floats]:
    """Return rising shapes of BPSK in Gaussian noise, and the share of the power that is signal at each."""
    amplitudes = np.linspace(0, _MOST_AMPLITUDE, _AMPLITUDES)
    # This is the mean size of a normal variable with a variance of 1.
    sizes = [a * math.erf(a / math.sqrt(2)) + math.sqrt(2 / math.pi) * math.exp(-a * a / 2) for a in amplitudes]
    powers = amplitudes**2 + 1
    return np.square(sizes) / powers, amplitudes**2 / powers


def _unit_of(agreements: Values) -> float:
    return float(np.median(abs(agreements[::_MEDIAN_OF_EVERY]).astype(float)))


def _scaled(values: Values, unit: float) -> Floats:
    return np.asarray(np.clip(values.astype(float) / unit, -_MOST_SIZE, _MOST_SIZE))


def _blocks_since_change(means: Floats) -> int:
    """Return how many of these blocks follow the likeliest change of their mean, or all if chance explains it."""
    total = len(means)
    before = np.arange(1, total)
    gains = np.cumsum(means - means.mean())[:-1] ** 2 * total / (before * (total - before))
    split = int(gains.argmax()) + 1
    residuals = np.concatenate([part - part.mean() for part in (means[:split], means[split:])])
    return total - split if gains[split - 1] > _ERRORS_TO_FORGET**2 * _variance_by_chance(residuals) else total


def _variance_by_chance(residuals: Floats) -> float:
    """Return n times the variance of a mean of n blocks. Fading makes neighbours alike, which is allowed for."""
    variance = float((residuals * residuals).mean()) + _TINY
    correlation = min(max(float((residuals[1:] * residuals[:-1]).mean()) / variance, 0), _MOST_CORRELATION)
    return variance * (1 + correlation) / (1 - correlation)
