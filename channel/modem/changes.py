"""Notice that a modem's noise or gain has changed, so that what was learnt before the change is not relied on.

Two things are done. `since_last_change` cuts the record of past symbols at the latest change. And since a round may be
far longer than that record, `ceilings` lowers the reliabilities of any stretch whose *power* is unlike the record's.
The power is the mean square of the values. It does not depend on what was sent, so it gives nothing away.

A lost symbol has the value 0, and is left out of every mean.
"""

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
    """Return the most that each of a round's values can be worth, or None if their power is that of the record.

    A rise in the power is taken for more noise, and a fall for less signal. Those are the worst causes, so the
    ceilings also hold if only the gain has changed.

    Args:
        values: The round's values.
        record: The agreements from which their worth was learnt.
    """
    unit = _unit_of(record)
    known = _scaled(record[len(record) % _BLOCK :], unit)
    if len(known) < _LEAST_BLOCKS * _BLOCK:
        return None
    known_powers = (known * known).reshape(-1, _BLOCK).mean(axis=1)
    signal, power = max(float(known.mean()), 0.0), float(known_powers.mean())
    noise = max(power - signal**2, _TINY)
    spread = _variance_by_chance(known_powers - power) * _BLOCK

    scaled = _scaled(np.pad(values, (0, -len(values) % _BLOCK)), unit).reshape(-1, _BLOCK)
    # The windows reach back into the record, so that a short round is judged together with what came before it.
    sums = np.cumsum(np.r_[0, known_powers * _BLOCK, (scaled * scaled).sum(axis=1)])
    counts = np.cumsum(np.r_[0, np.full(len(known_powers), _BLOCK), np.count_nonzero(scaled, axis=1)])
    here = np.arange(len(known_powers), len(sums) - 1)
    slopes = np.full(len(here), np.inf)  # In Gaussian noise, an LLR is 2 × signal / noise times the value.
    for window in _WINDOWS:
        behind = np.maximum(here + 1 - window, 0), here + 1
        ahead = here, np.minimum(here + window, len(sums) - 1)
        for start, stop in (behind, ahead):
            count = counts[stop] - counts[start]
            rise = (sums[stop] - sums[start]) / np.maximum(count, 1) - power
            error = np.sqrt(spread / np.maximum(count, 1) + spread / len(known))
            worst = 2 * np.sqrt(np.maximum(signal**2 + np.minimum(rise, 0), 0)) / (noise + np.maximum(rise, 0))
            has_changed = (abs(rise) > _ERRORS_TO_DISTRUST * error) & (count > 0)
            slopes = np.where(has_changed, np.minimum(slopes, worst), slopes)
    if np.isinf(slopes).all():
        return None
    steps = np.maximum(abs(scaled), _TINY) * (slopes[:, None] / STEP)
    return np.asarray(np.minimum(steps, MOST_RELIABILITY).astype(np.uint8).ravel()[: len(values)])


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
