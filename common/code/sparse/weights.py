"""The counts and weights of a list of levels, and the books that keep its errors within ε.

Hard and soft decisions both keep their lists with these. A frame can be wrong in two ways: its message was on a level
that was dropped, which may cost a share DROPS of ε, or another message won, which may cost the rest.
"""

import numpy as np

from common.code.compiled.jit import inlined
from common.code.compiled.records import CAPPED, OPEN, SURE, Record, Records
from common.code.compiled.wide import EXACT, clear_rank
from common.code.sparse.layout import LIGHTEST, WHOLE
from common.code.sparse.ranks import power_of_two

DROPS = 1 / 16  # Dropping levels may cost this share of ε.
ROUND_UP = 1 + 2.0**-51  # A rounded sum times this factor is never below the exact sum.

_LEADING = 0.4  # A message that is alone on the first level is confirmed once its posterior is this high.
_MOST_COUNT = 2.0**1002  # A frame with more messages on one level is capped, since a rank has room for little more.
# Each update spends this share of the allowance that is left, so any number of updates stay within the whole.
_SPENT = 1 / 128
_CUT_OFFS = 4  # An update drops messages in at most this many ways, which share what it spends.


@inlined
def start_list(lane: Record, counts: Records, spec: Record) -> None:
    """Put all messages on one level and in one piece, so that the first increment is the message itself."""
    lane.state, lane.symbols, lane.increments, lane.pieces, lane.length = OPEN, 0, 0, 0, spec.k
    lane.base, lane.levels, lane.confirming, lane.level, lane.piece = 0, 1, False, -1, 0
    clear_rank(lane)
    counts[0], lane.each = power_of_two(spec.k), WHOLE * power_of_two(-spec.k)
    lane.heavy, lane.fine = WHOLE, 0.0
    lane.inflation, lane.allowance, lane.residual = 1.0, DROPS * spec.epsilon, 1.0


@inlined
def grown(count: float, more: float) -> float:
    """Add two counts, rounding up. That adds spare ranks, which is safe; rounding down could lose the message."""
    total = count + more
    return total * ROUND_UP if total >= EXACT else total


@inlined
def allowed_loss(lane: Record) -> float:
    """Tell the share of the list's mass that each of an update's cut-offs may drop."""
    return float(lane.allowance * (_SPENT / _CUT_OFFS) / lane.inflation)


@inlined
def inflate(lane: Record, counts: Records, pieces: Records, ratios: Records, weights: Records) -> None:
    """Multiply the inflation by how much heavier the pieces are than the levels that they were cut from.

    If the levels have moved to a new r, `ratios` holds each one's old weight over its new one. Else it is empty.
    `weights` is scratch memory, with room for the list's levels.
    """
    r, base, each = lane.r, lane.base, lane.each
    mass, inflated, highest_ratio = 0.0, 0.0, 1.0
    for i in range(np.uint64(lane.levels)):
        weights[i], mass, each = each, mass + counts[i] * each, each * r
    for piece in pieces:
        level = np.uint64(piece.level - base)
        weight = piece.copies * power_of_two(piece.free) * weights[level]
        inflated += weight / ratios[level] if len(ratios) else weight
    for ratio in ratios:
        highest_ratio = max(highest_ratio, ratio)
    lane.inflation *= inflated * highest_ratio / mass


@inlined
def weigh(lane: Record, counts: Records, new: Records, masses: Records, near_share: float, far_share: float) -> None:
    """Make `new`, whose first entry is the level `lane.base`, the list, and put each level's mass in `masses`.

    Levels are dropped from the near end and from the far end, up to these shares of `allowed_loss`.
    """
    r, size, first, total = lane.r, len(new), 0, 0.0
    while not new[first]:
        first += 1
    for i in range(size - 1, first - 1, -1):
        total = new[i] + r * total
    allowed, each, dropped = allowed_loss(lane) * WHOLE, WHOLE / total, 0.0
    while dropped + new[first] * each <= allowed * near_share:
        first, each, dropped = first + 1, each * r, dropped + new[first] * each
    lane.base, lane.each, levels = lane.base + first, each, 0
    while first + levels < size and each >= LIGHTEST:
        masses[levels] = new[first + levels] * each
        levels, each = levels + 1, each * r
    dropped = 0.0
    while dropped + masses[levels - 1] <= allowed * far_share:
        levels, dropped = levels - 1, dropped + masses[levels - 1]
    for i in range(levels):
        counts[i] = new[first + i]
        if counts[i] > _MOST_COUNT:
            lane.state = CAPPED
    lane.levels, lane.allowance = levels, lane.allowance * (1 - _SPENT)
    if not 0 <= lane.level - lane.base < levels:
        lane.level = -1


@inlined
def judge_leader(lane: Record, counts: Records, spec: Record, masses: Records) -> bool:
    """Decide whether the next increment confirms a leader. Return True if the leader is so sure that the frame ends."""
    lane.confirming = counts[0] == 1 and masses[0] >= WHOLE * _LEADING
    if not lane.confirming:
        return False
    others = 0.0
    for i in range(lane.levels - 1, 0, -1):
        others += masses[i]
    lane.residual = others / WHOLE * lane.inflation
    if lane.residual > (1 - DROPS) * spec.epsilon:
        return False
    lane.state = SURE
    return True
