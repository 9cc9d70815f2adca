"""Decoding: replay a finished frame from its received symbols, walk the winner back, and unrank it."""

import numpy as np

from common.code.bits import Bits
from common.code.jit import inlined, kernel
from common.code.levels.layout import Record, Records
from common.code.levels.level_list import agreeing, partition, reset, update
from common.code.levels.ranking import unrank
from common.code.levels.wide import add, clear_rank, skip

# For each symbol, a row for each level from the cursor to cursor + cuts.
LOG = np.dtype([("cursor", "i4"), ("cuts", "i4"), ("take", "f8"), ("agreeing", "f8")])

DECODED, SPARE_RANK, LOG_FULL = 0, 1, 2


@inlined
def bit_at(packed: Bits, position: int) -> int:
    return int(packed[position >> 3] >> (7 - (position & 7)) & 1)


@kernel
def decode(
    scratch: Records,
    levels: Records,
    first_list: Records,
    specs: Records,
    table: Records,
    log: Records,
    heard: Bits,
    steps: int,
    coin: float,
    message: Bits,
) -> int:
    """Turn `message`, which comes in as the first k of `heard`, into the winner."""
    lane, spec = scratch[0], specs[0]
    reset(lane, levels, first_list)
    lane.coin = coin
    rows = 0
    for step in range(steps + 1):
        partition(lane, levels, first_list, spec)
        if step == steps or lane.state:
            break
        if rows + lane.cuts >= len(log):
            return LOG_FULL
        y = bit_at(heard, spec.k + step)
        for depth in range(lane.cuts + 1):
            row, level = log[rows], levels[lane.tail - depth]
            row.cursor, row.cuts, row.take, row.agreeing = (lane.cursor, lane.cuts, level.take, agreeing(level, y))
            rows += 1
        update(lane, levels, spec, y)
    lane.level = lane.cursor
    clear_rank(lane)
    for step in range(lane.steps - 1, -1, -1):
        rows -= log[rows - 1].cuts + 1
        _step_back(lane, log, rows, bit_at(heard, spec.k + step))
    return DECODED if unrank(lane, table, spec.k, message) else SPARE_RANK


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
