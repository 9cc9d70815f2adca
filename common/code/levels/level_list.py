"""This module keeps one frame's list of levels, and the place of the true message in it.

A message weighs r^e, where e, its level, counts the symbols that it has disagreed with. So a level needs
only a count. Two stacks in one buffer meet at the median level, the cursor:

    slot 0 (empty) | worst level … cursor → gap ← cursor − 1 … best level | last slot (empty)

A symbol shifts one stack against the other, and rewrites only the few levels that were cut.
A message is (level, rank). S0 gets the lowest ranks of a level.

A frame is `reset`, and then `partition`, `encode`, `follow`, `update` until its state is no longer OPEN.
Numba checks no bounds: `partition` ends a frame before `update` could run out of room.
"""

import numpy as np

from common.code import parameters
from common.code.compiled.jit import inlined
from common.code.compiled.records import CAPPED, OPEN, SURE, Record, Records
from common.code.compiled.wide import EXACT, add, skip

_ROUND_UP = 1 + 2.0**-51  # Multiplying by this more than makes up for a sum that was rounded down.
_HYSTERESIS = 1 + 2.0**-40  # This keeps rounding from rocking the cursor between two levels.
# `sed` stops at a level whose messages are this much lighter than what S0 lacks, since the rest is rounding error.
_FINEST_CUT = 1e12

_is_sure = inlined(parameters.is_sure)


@inlined
def reset(lane: Record, levels: Records, first_list: Records) -> None:
    """Start a list as the first list, whose levels `_reach` copies only once they are needed."""
    lane.tail, lane.head, lane.filled = len(first_list) - 1, len(levels) - 1, len(first_list)
    lane.cursor, lane.cuts, lane.steps, lane.state = 0, 0, 0, OPEN
    # This is zero already. But a new page that is first read and then written costs two page faults, and not one.
    levels[lane.head].mass = 0.0


@inlined
def _reach(lane: Record, levels: Records, first_list: Records, slot: int) -> None:
    """Copy the first list down to this slot. Most of it is never reached, and so takes no time or memory."""
    while lane.filled > max(slot, 0):
        lane.filled -= 1
        level, first = levels[lane.filled], first_list[lane.filled]
        level.count, level.mass = first.count, first.mass


@inlined
def list_size(lane: Record, levels: Records) -> int:
    """Return the number of levels from the best message's to the worst one's."""
    return int(lane.tail + len(levels) - 1 - lane.head)


@inlined
def best_level(lane: Record, levels: Records) -> int:
    """Return the level of the likeliest messages: the upper stack's bottom, or the cursor if that stack is empty."""
    return int(lane.cursor - (len(levels) - 1 - lane.head))


@inlined
def residual(lane: Record, levels: Records, spec: Record) -> float:
    """Return 1 − the leader's posterior in a SURE frame. It sums the others, so that it is good even at 1e-30."""
    others = levels[lane.tail - 1].mass * spec.r
    return float(others / (1 + others))


@inlined
def partition(lane: Record, levels: Records, first_list: Records, spec: Record) -> None:
    """Move the cursor to the median. Then end the frame, or choose S0."""
    r, inverse_r, tail, head = spec.r, spec.inverse_r, lane.tail, lane.head
    while True:
        _reach(lane, levels, first_list, tail - 1)
        count, above, below = levels[tail].count, levels[head].mass * inverse_r, levels[tail - 1].mass * r
        if above + count < below:
            if above + count > 0:
                head -= 1
                levels[head].count, levels[head].mass = count, count + above
            tail -= 1
            lane.cursor += 1
        elif above > (count + below) * _HYSTERESIS:
            raised = levels[head].count
            levels[tail + 1].count, levels[tail + 1].mass = raised, raised + r * levels[tail].mass
            tail += 1
            head += 1
            lane.cursor -= 1
        else:
            break
    lane.tail, lane.head, lane.cuts = tail, head, 0
    if count == 1 and above == 0 and _is_sure(below, r, spec.epsilon, lane.coin):
        lane.state = SURE
    elif lane.steps >= spec.most_steps or list_size(lane, levels) >= spec.span:
        lane.state = CAPPED
    else:
        lane.cuts = _cut(lane, levels, first_list, max(count + below - above, 0.0) / 2, spec)


@inlined
def _cut(lane: Record, levels: Records, first_list: Records, need: float, spec: Record) -> int:
    """Give S0 the weight that it still needs, level by level from the cursor, and return how many levels that took.

    `need` is in units of one message on the cursor's level. The relaxed rule cuts that level alone.
    """
    slot = tail = lane.tail
    while True:
        count = levels[slot].count
        take = min(count, np.floor(need + 0.5))
        levels[slot].take = count - (count - take)  # This rounds the take so that the rest is exact too.
        slot -= 1
        _reach(lane, levels, first_list, slot - 1)
        if not spec.sed or take >= need or need > _FINEST_CUT or slot == 0:
            levels[slot].take = 0.0
            return int(tail - slot)
        need = (need - take) * spec.inverse_r


@inlined
def agreeing(level: Record, y: int) -> float:
    """Return how many of a level's messages agree with the symbol y. It must lie from the cursor to cursor + cuts."""
    return float(level.count - level.take if y else level.take)


@inlined
def encode(lane: Record, levels: Records) -> None:
    """Set the symbol to send, and rank the message within its half of its level."""
    depth = lane.level - lane.cursor
    if 0 <= depth < lane.cuts:
        lane.symbol = skip(lane, levels[lane.tail - depth].take)
    else:
        lane.symbol = depth >= 0


@inlined
def follow(lane: Record, levels: Records, y: int) -> None:
    """Move the true message: if it disagrees with y, it falls one level, and queues behind those that stay there."""
    if lane.symbol != y:
        lane.level += 1
        depth = lane.level - lane.cursor
        if 0 <= depth <= lane.cuts:
            add(lane, agreeing(levels[lane.tail - depth], y))


@inlined
def update(lane: Record, levels: Records, spec: Record, y: int) -> None:
    """Apply Bayes' rule to the list: the half that disagrees with the received symbol y falls one level."""
    r, top, bottom = spec.r, lane.tail, lane.tail - lane.cuts
    falling = levels[lane.head].count * y
    for slot in range(top, bottom - 1, -1):
        staying = agreeing(levels[slot], y)
        merged = staying + falling
        falling = levels[slot].count - staying
        # Rounding up adds spare ranks, which is safe. Rounding down could lose the message.
        levels[slot].take = merged * _ROUND_UP if merged >= EXACT else merged
    lane.head = min(lane.head + y, len(levels) - 1)
    tail = max(bottom - y, 0)
    mass = levels[tail].mass
    for slot in range(bottom, top + 1):
        count = levels[slot].take
        if tail or count:
            tail += 1
            mass = count + r * mass
            levels[tail].count, levels[tail].mass = count, mass
    lane.tail = tail
    lane.steps += 1
