"""One frame's list of levels under sparse feedback, and the place of the true message in it.

counts[i] messages are on the level base + i, and each weighs r times as much as one on the level before.
A frame begins with `reset`. A transmitter then puts the message in `sent`, and sets `level` to 0. Each increment that
is heard is followed by an `update`, and at a transmitter by an `encode`, until the state is no longer OPEN.
Numba checks no bounds, so `counts` must have room for `most_levels(p)`.
"""

import math

import numpy as np

from common.code import parameters
from common.code.compiled.jit import inlined
from common.code.compiled.records import CAPPED, Record, Records
from common.code.compiled.wide import add
from common.code.pool import NEVER_WARY
from common.code.sparse import ranks
from common.code.sparse.layout import MOST_PIECES, WHOLE, Workspace
from common.code.sparse.pieces import count_misses, cut
from common.code.sparse.planning import (
    NATS_PER_BIT,
    confirmation_length,
    increment_length,
    rough_capacity,
    useful_symbols,
)
from common.code.sparse.ranks import exponent_of, power_of_two
from common.code.sparse.weights import allowed_loss, grown, inflate, judge_leader, start_list, weigh

# The near end of a list is cut off this many bits later, so that a receiver in doubt can afford a p that is too high.
_NEAR_BITS = 32
# Both ends of a wary list are cut off this many bits later for each bit of capacity, so that it survives a
# channel that is very different from its design.
_WARY_BITS = 384
_SKEW = 0.75  # Bernstein's inequality needs 2/3 of a flip more for each nat in the long tail, and this is rounded up.

# These two are shares of the whole mass, for each bit of capacity. They set `lane.heavy` and `lane.fine`.
_HEAVY, _FINE = 1 / 16, 2.0**-9
_LEAST_HEAVY = 1 / 256  # However poor the channel is, this bounds the number of pieces that halving makes.

_cap_of = inlined(parameters.cap_of)


@inlined
def reset(lane: Record, counts: Records, spec: Record) -> None:
    """Begin a frame that has heard nothing, and so has no design p yet."""
    start_list(lane, counts, spec)
    lane.p, lane.r, lane.capacity, lane.cap, lane.wary_from = 0.0, 0.0, 0.0, 0, NEVER_WARY


@inlined
def update(lane: Record, counts: Records, spec: Record, work: Workspace, pieces: Records, p: float) -> int:
    """Apply Bayes' rule, for the increment in `lane.heard` and a channel that flips with probability p.

    Returns how many pieces there were, and leaves in `pieces` where each went.
    """
    number = cut(lane, counts, lane.levels, pieces)
    if p != lane.p:
        _adopt_design(lane, spec, p)
    wary_bits = int(_WARY_BITS * lane.capacity) if lane.symbols >= lane.wary_from else 0
    r = p / (1 - p)
    _bound_flips(lane, pieces, number, p, wary_bits)
    ratios = work.masses[: _move_levels(lane, pieces, number, r, work.masses)]
    inflate(lane, counts, pieces[:number], ratios, work.useful_lengths)
    size = _add_misses(lane, pieces, number)
    lane.p, lane.r = p, r
    new = work.counts
    for i in range(size):
        new[i] = 0.0
    base, ours = lane.base, lane.piece if lane.level >= 0 else -1
    for n in range(number):
        if n == ours:
            _follow(lane, pieces[n], new, work.binomials)
        _spread(pieces[n], base, new, work.binomials)
    lane.symbols, lane.increments, lane.pieces = lane.symbols + lane.length, lane.increments + 1, lane.pieces + number
    near_share, far_share = power_of_two(-_NEAR_BITS - wary_bits), power_of_two(-wary_bits)
    weigh(lane, counts, new[:size], work.masses, near_share, far_share)
    _plan(lane, counts, spec, work)
    return number


@inlined
def _adopt_design(lane: Record, spec: Record, p: float) -> None:
    """Set what follows from a new design p. The cap never falls, since the frame may be past the lower one."""
    lane.capacity, lane.cap = rough_capacity(p), max(lane.cap, _cap_of(spec.k, p, spec.epsilon))
    lane.heavy, lane.fine = WHOLE * max(_HEAVY * lane.capacity, _LEAST_HEAVY), WHOLE * _FINE * lane.capacity


@inlined
def _bound_flips(lane: Record, pieces: Records, number: int, p: float, wary_bits: int) -> None:
    """Set the fewest and the most flips that each piece's free bits are taken to have.

    By Bernstein's inequality, other numbers of flips are as rare as `allowed_loss` allows.
    """
    nats = -NATS_PER_BIT * exponent_of(allowed_loss(lane))
    near, far = nats + NATS_PER_BIT * (_NEAR_BITS + wary_bits), nats + NATS_PER_BIT * wary_bits
    variance = 2 * p * (1 - p)
    free = fewest = most = 0
    for n in range(np.uint64(number)):
        piece = pieces[n]
        if piece.free != free:
            free, fewest, most = piece.free, 0, piece.free
            if free > nats:
                fewest = max(int(free * p - math.sqrt(free * variance * near)), 0)
                most = min(int(free * p + math.sqrt(free * variance * far) + _SKEW * far), free)
        piece.fewest, piece.most = fewest, most


@inlined
def _move_levels(lane: Record, pieces: Records, number: int, r: float, ratios: Records) -> int:
    """Move each piece's start to the level that, under the new r, is nearest in weight to its old one.

    It fills `ratios` with each old level's weight over its new one's, and returns how many: none if r is unchanged.
    """
    old_r, base = lane.r, lane.base
    if r == old_r:
        return 0
    level = moved = base
    ratios[0] = ratio = 1.0
    for n in range(np.uint64(number)):
        while level < pieces[n].level:
            level, ratio = level + 1, ratio * old_r
            while ratio * ratio < r:
                moved, ratio = moved + 1, ratio / r
            ratios[level - base] = ratio
        pieces[n].start = moved
    return int(level + 1 - base)


@inlined
def _add_misses(lane: Record, pieces: Records, number: int) -> int:
    """Move each piece's start down by the symbols that its signature disagrees with.

    Returns how many levels the new list spans, from the base on.
    """
    # The lane's fields are read once, since the compiler cannot know that writing to `pieces` leaves them alone.
    base, length, confirming, increment, heard = lane.base, lane.length, lane.confirming, lane.increments, lane.heard
    size = 0
    for n in range(number):
        piece = pieces[np.uint64(n)]
        misses = count_misses(confirming, increment, n, heard, piece.free, length)
        piece.start, piece.misses = piece.start + misses, misses
        size = max(size, piece.start + piece.most + 1 - base)
    return size


@inlined
def _spread(piece: Record, base: int, new: Records, binomials: Records) -> None:
    """Add a piece's messages to the new list: copies × C(free, j) of them have j flips in their free bits."""
    copies, row, start = piece.copies, binomials[piece.free], np.uint64(piece.start - base)
    # The indexes are unsigned, or Numba's check for negative ones would keep the loop from being vectorised.
    for j in range(np.uint64(piece.fewest), np.uint64(piece.most + 1)):
        new[start + j] = grown(new[start + j], copies * row[j])


@inlined
def _follow(lane: Record, piece: Record, new: Records, binomials: Records) -> None:
    """Queue the true message behind those that earlier pieces have brought to its new level."""
    weight = ranks.count_flips(lane, piece.free)
    lane.level = piece.start + weight if piece.fewest <= weight <= piece.most else -1
    if lane.level >= 0:
        ranks.multiply(lane, binomials[piece.free, weight])
        ranks.add_index(lane, binomials, piece.free)
        add(lane, new[lane.level - lane.base])


@inlined
def _plan(lane: Record, counts: Records, spec: Record, work: Workspace) -> None:
    """End the frame, or choose its next increment's length."""
    if judge_leader(lane, counts, spec, work.masses):
        return
    if lane.confirming:
        lane.length = confirmation_length(lane, spec, work.masses[0] / WHOLE)
    else:
        lane.length = increment_length(lane, spec.slack, useful_symbols(lane), work.masses, work.useful_lengths)
    if lane.symbols + lane.length > lane.cap or lane.pieces > MOST_PIECES:
        lane.state = CAPPED
