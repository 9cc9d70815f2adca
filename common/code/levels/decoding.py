"""These kernels decode a frame: they replay it from its received symbols, walk its leader back, and unrank that.

A list holds only counts, so it knows its leader's place and not its bits. The replay logs how each symbol cut the
list. Undoing those cuts, last to first, leads to the leader's place in the first list. There its level is the number
of flips in the first k symbols, and its rank says which they are.
"""

import numpy as np

from common.code.bits import Bits
from common.code.compiled.jit import inlined, kernel
from common.code.compiled.records import Record, Records
from common.code.compiled.wide import add, clear_rank, skip
from common.code.levels.level_list import agreeing, best_level, partition, reset, update
from common.code.levels.ranking import unrank

# For each symbol, the log has a row for each level from the cursor to cursor + cuts. A row says how many of the
# level's messages S0 took, and how many agreed with the symbol.
LOG = np.dtype([("cursor", "i4"), ("cuts", "i4"), ("take", "f8"), ("agreeing", "f8")])

_LOG_FULL = -1


@inlined
def bit_at(packed: Bits, position: int) -> int:
    """Return one of the packed bits."""
    return int(packed[position >> 3] >> (7 - (position & 7)) & 1)


@kernel
def decode_lanes(
    lanes: Records,
    histories: Bits,
    specs: Records,
    first_list: Records,
    table: Records,
    scratch_lane: Records,
    scratch_levels: Records,
    log: Records,
    slots: Records,
    messages: Bits,
    found: Records,
) -> int:
    """Decode the likeliest message of the frame in each slot into its row of `messages`, packed.

    A frame need not have ended. `found` is set to False where the likeliest place is a spare rank.
    Returns how many frames were done before `log` ran out of room.
    """
    lane, spec = scratch_lane[0], specs[0]
    for i in range(len(slots)):
        frame, heard = lanes[slots[i]], histories[slots[i]]
        reset(lane, scratch_levels, first_list)
        lane.coin = frame.coin
        rows = _replay(lane, scratch_levels, first_list, spec, log, heard, frame.steps)
        if rows == _LOG_FULL:
            return i
        lane.level = best_level(lane, scratch_levels)
        _walk_back(lane, spec, log, heard, rows)
        _copy_first_bits(heard, spec.k, messages[i])
        found[i] = unrank(lane, table, spec.k, messages[i])
    return len(slots)


@inlined
def _replay(
    lane: Record, levels: Records, first_list: Records, spec: Record, log: Records, heard: Bits, steps: int
) -> int:
    """Go through the frame again, and log each cut. Returns the number of rows written, or _LOG_FULL."""
    rows = 0
    for step in range(steps + 1):
        partition(lane, levels, first_list, spec)
        if step == steps or lane.state:
            break
        if rows + lane.cuts >= len(log):
            return _LOG_FULL
        y = bit_at(heard, spec.k + step)
        for depth in range(lane.cuts + 1):
            row, level = log[rows], levels[lane.tail - depth]
            row.cursor, row.cuts, row.take, row.agreeing = (lane.cursor, lane.cuts, level.take, agreeing(level, y))
            rows += 1
        update(lane, levels, spec, y)
    return rows


@inlined
def _walk_back(lane: Record, spec: Record, log: Records, heard: Bits, rows: int) -> None:
    """Take the lane from the first rank of its level in the last list to that message's place in the first list."""
    clear_rank(lane)
    for step in range(lane.steps - 1, -1, -1):
        rows -= log[rows - 1].cuts + 1
        _step_back(lane, log, rows, bit_at(heard, spec.k + step))


@inlined
def _copy_first_bits(packed: Bits, count: int, copy: Bits) -> None:
    """Copy the first `count` packed bits, and clear the rest of their last byte."""
    for byte in range(len(copy)):
        copy[byte] = packed[byte]
    copy[len(copy) - 1] &= 0xFF << (-count & 7) & 0xFF


@inlined
def _step_back(lane: Record, log: Records, row: int, y: int) -> None:
    """Undo `follow` and `encode` for the symbol whose log starts at `row`."""
    depth, cuts = lane.level - log[row].cursor, log[row].cuts
    fell = skip(lane, log[row + depth].agreeing) if 0 <= depth <= cuts else (depth < 0) == (y == 1)
    lane.level -= fell
    depth -= fell
    was_in_s1 = fell != (y == 1)
    if was_in_s1 and 0 <= depth < cuts:
        add(lane, log[row + depth].take)
