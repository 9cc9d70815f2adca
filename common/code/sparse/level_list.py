"""One frame's list of levels under sparse feedback, and the place of the true message in it.

counts[i] messages are on the level base + i, and each weighs r times as much as one on the level before.
A frame is `reset`; a transmitter then puts the message in `sent`, and sets `level` to 0. For each increment that
is heard there follows an `update`, and at a transmitter an `encode`, until the state is no longer OPEN.
Numba checks no bounds: `counts` must have room for `most_levels(p)`.
"""

import math

import numpy as np

from common.code import parameters
from common.code.compiled.jit import inlined
from common.code.compiled.records import CAPPED, LIMB_MASK, OPEN, SURE, Record, Records
from common.code.compiled.wide import EXACT, add, clear_rank, skip
from common.code.pool import NEVER_WARY
from common.code.sparse import ranks
from common.code.sparse.layout import LIGHTEST, MOST_PIECES, WHOLE, Workspace
from common.code.sparse.planning import DROPS, LEADING, confirmation_length, cut, increment_length, rough_capacity
from common.code.sparse.ranks import exponent_of, power_of_two
from common.code.sparse.words import count_ones, mask_below, signature, words_for

_ROUND_UP = 1 + 2.0**-51
# The near end of a list is cut off this much later, so that a receiver in doubt can afford a p that is too high.
_NEAR_BITS = 32
# So are both ends of a wary list, by this much for each bit of capacity. It then bears a very different channel.
_WARY_BITS = 384
_MOST_COUNT = 2.0**1002  # a rank has room for a little more

_cap_of = inlined(parameters.cap_of)


@inlined
def reset(lane: Record, counts: Records, spec: Record) -> None:
    """All messages are on one level and in one piece, so the first increment is the message itself."""
    lane.state, lane.symbols, lane.increments, lane.pieces, lane.length = OPEN, 0, 0, 0, spec.k
    lane.p, lane.r, lane.capacity, lane.cap = 0.0, 0.0, 0.0, 0
    lane.base, lane.levels, lane.confirming, lane.level, lane.piece = 0, 1, False, -1, 0
    lane.wary_from = NEVER_WARY
    clear_rank(lane)
    counts[0], lane.each = power_of_two(spec.k), WHOLE * power_of_two(-spec.k)
    lane.inflation, lane.allowance, lane.residual = 1.0, DROPS * spec.epsilon, 1.0


@inlined
def word_of(confirming: bool, increment: int, piece: int, word: int) -> int:
    """Of a piece's signature. In a confirmation the leader sends zeros, and all others ones."""
    return -min(piece, 1) & LIMB_MASK if confirming else signature(increment, piece, word)


@inlined
def encode(lane: Record, counts: Records, pieces: Records) -> None:
    """Set the increment to send: the low bits of the rank, and then the signature of the message's piece."""
    if lane.level < 0:  # its level was dropped, so the frame will be wrong
        for word in range(words_for(lane.length)):
            lane.sent[word] = 0
        return
    last = number = cut(lane, counts, lane.level - lane.base + 1, pieces) - 1
    while number and pieces[number - 1].level == lane.level:
        number -= 1
    while number < last and skip(lane, pieces[number].copies * power_of_two(pieces[number].free)):
        number += 1
    lane.piece, free = number, pieces[number].free
    for word in range(words_for(lane.length)):
        own = mask_below(free, word)
        signed = word_of(lane.confirming, lane.increments, number, word) & ~own & mask_below(lane.length, word)
        lane.sent[word] = lane.rank[word] & own | signed
    ranks.shift_down(lane, lane, free)


@inlined
def grown(count: float, more: float) -> float:
    """Rounding up adds spare ranks, which is safe. Rounding down could lose the message."""
    total = count + more
    return total * _ROUND_UP if total >= EXACT else total


@inlined
def update(lane: Record, counts: Records, spec: Record, work: Workspace, pieces: Records, p: float) -> int:
    """Bayes' rule, for the increment in `lane.heard` and a channel that flips with probability p.

    Returns how many pieces there were, and leaves in `pieces` where each went.
    """
    number = cut(lane, counts, lane.levels, pieces)
    if p != lane.p:
        lane.capacity, lane.cap = rough_capacity(p), max(lane.cap, _cap_of(spec.k, p, spec.epsilon))
    wary_bits = int(_WARY_BITS * lane.capacity) if lane.symbols >= lane.wary_from else 0
    size = _place(lane, counts, pieces, number, p, wary_bits)
    lane.p, lane.r = p, p / (1 - p)
    new = work.counts
    for i in range(size):
        new[i] = 0.0
    base, ours = lane.base, lane.piece if lane.level >= 0 else -1
    for n in range(number):
        if n == ours:
            _follow(lane, pieces[n], new, work.binomials)
        _spread(pieces[n], base, new, work.binomials)
    lane.symbols, lane.increments, lane.pieces = lane.symbols + lane.length, lane.increments + 1, lane.pieces + number
    _weigh(lane, counts, new, size, work.masses, wary_bits)
    _plan(lane, counts, spec, work)
    return number


@inlined
def _allowed(lane: Record) -> float:
    """The chance of losing the message that each of an update's four cut-offs may take."""
    return float(lane.allowance / 512 / lane.inflation)


@inlined
def _place(lane: Record, counts: Records, pieces: Records, number: int, p: float, wary_bits: int) -> int:
    """Find the levels that each piece falls to. Returns how many levels that makes, from the base on.

    Under a new p, each level first moves to the new one that is nearest to it in weight.
    """
    # The lane's fields are read once, since the compiler cannot know that writing to `pieces` leaves them alone.
    r, old_r, base, each, length = p / (1 - p), lane.r, lane.base, lane.each, lane.length
    confirming, increment, heard, words = lane.confirming, lane.increments, lane.heard, words_for(length)
    level = moved = base
    ratio = highest_ratio = 1.0  # of a level's weight to that of the one that it moves to
    mass, inflated, size = counts[0] * each, 0.0, 0
    # Bernstein's inequality: more or fewer flips than these are as rare as is allowed.
    nats = -0.7 * exponent_of(_allowed(lane))
    near, far, variance = nats + 0.7 * (_NEAR_BITS + wary_bits), nats + 0.7 * wary_bits, 2 * p * (1 - p)
    free = fewest = most = first_word = 0
    for n in range(np.uint64(number)):
        piece = pieces[n]
        while level < piece.level:
            level, each = level + 1, each * old_r
            mass += counts[np.uint64(level - base)] * each
            if r == old_r:
                moved += 1
            else:
                ratio *= old_r
                while ratio * ratio < r:
                    moved, ratio = moved + 1, ratio / r
                highest_ratio = max(highest_ratio, ratio)
        if piece.free != free:
            free, fewest, most, first_word = piece.free, 0, piece.free, words_for(piece.free + 1) - 1
            if free > nats:
                fewest = max(int(free * p - math.sqrt(free * variance * near)), 0)
                most = min(int(free * p + math.sqrt(free * variance * far) + 0.75 * far), free)
        weight, misses = piece.copies * power_of_two(free) * each, 0
        inflated += weight if r == old_r else weight / ratio
        for word in range(first_word, words if free < length else 0):
            signed = mask_below(length, word) & ~mask_below(free, word)
            misses += count_ones(
                (word_of(confirming, increment, int(np.int64(n)), word) ^ heard[np.uint64(word)]) & signed
            )
        piece.start, piece.misses, piece.fewest, piece.most = moved + misses, misses, fewest, most
        size = max(size, moved + misses + most + 1 - base)
    lane.inflation *= inflated * highest_ratio / mass
    return size


@inlined
def _spread(piece: Record, base: int, new: Records, binomials: Records) -> None:
    """Of a piece's messages, copies × C(free, j) have j flips in their free bits."""
    copies, row, start = piece.copies, binomials[piece.free], np.uint64(piece.start - base)
    # Unsigned, or Numba's check for negative indexes would keep the loop from being vectorised.
    for j in range(np.uint64(piece.fewest), np.uint64(piece.most + 1)):
        new[start + j] = grown(new[start + j], copies * row[j])


@inlined
def _follow(lane: Record, piece: Record, new: Records, binomials: Records) -> None:
    """The message queues behind those that earlier pieces have brought to its new level."""
    weight = ranks.count_flips(lane, piece.free)
    lane.level = piece.start + weight if piece.fewest <= weight <= piece.most else -1
    if lane.level >= 0:
        ranks.multiply(lane, binomials[piece.free, weight])
        ranks.add_index(lane, binomials, piece.free)
        add(lane, new[lane.level - lane.base])


@inlined
def _weigh(lane: Record, counts: Records, new: Records, size: int, masses: Records, wary_bits: int) -> None:
    """Make `new` the list, without the levels at its ends that hold next to nothing."""
    r, first, total = lane.r, 0, 0.0
    while not new[first]:
        first += 1
    for i in range(size - 1, first - 1, -1):
        total = new[i] + r * total
    allowed, each, dropped = _allowed(lane) * WHOLE, WHOLE / total, 0.0
    while dropped + new[first] * each <= allowed * power_of_two(-_NEAR_BITS - wary_bits):
        first, each, dropped = first + 1, each * r, dropped + new[first] * each
    lane.base, lane.each, levels = lane.base + first, each, 0
    while first + levels < size and each >= LIGHTEST:
        masses[levels] = new[first + levels] * each
        levels, each = levels + 1, each * r
    dropped = 0.0
    while dropped + masses[levels - 1] <= allowed * power_of_two(-wary_bits):
        levels, dropped = levels - 1, dropped + masses[levels - 1]
    for i in range(levels):
        counts[i] = new[first + i]
        if counts[i] > _MOST_COUNT:
            lane.state = CAPPED
    lane.levels, lane.allowance = levels, lane.allowance * (127 / 128)
    if not 0 <= lane.level - lane.base < levels:
        lane.level = -1


@inlined
def _plan(lane: Record, counts: Records, spec: Record, work: Workspace) -> None:
    """End the frame, or choose its next increment's length."""
    masses = work.masses
    lane.confirming = counts[0] == 1 and masses[0] >= WHOLE * LEADING
    if lane.confirming:
        others = 0.0
        for i in range(lane.levels - 1, 0, -1):
            others += masses[i]
        lane.residual = others / WHOLE * lane.inflation
        if lane.residual <= (1 - DROPS) * spec.epsilon:
            lane.state = SURE
            return
        lane.length = confirmation_length(lane, spec, masses[0] / WHOLE)
    else:
        lane.length = increment_length(lane, spec, masses, work.useful_lengths)
    if lane.symbols + lane.length > lane.cap or lane.pieces > MOST_PIECES:
        lane.state = CAPPED
