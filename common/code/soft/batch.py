"""The kernels that work on many soft lanes at once. Those that do not hear symbols are sparse feedback's own."""

import numpy as np

from common.code.bits import Bits
from common.code.compiled.jit import kernel
from common.code.compiled.records import Records
from common.code.soft.layout import Workspace
from common.code.soft.level_list import reset, update
from common.code.sparse.batch import account, admit
from common.code.sparse.pieces import encode


@kernel
def open_soft_lanes(
    lanes: Records, counts: Records, specs: Records, totals: Records, slots: Records, first: int, messages: Bits
) -> None:
    """Start a frame in each slot. `messages` has k bits for each, and is empty at a receiver."""
    spec = specs[0]
    for i in range(len(slots)):
        lane = lanes[slots[i]]
        reset(lane, counts[slots[i]], spec)
        admit(lane, totals[0], first + i, messages[i * spec.k : (i + 1) * spec.k])


@kernel
def hear_soft_lanes(
    lanes: Records,
    counts: Records,
    specs: Records,
    totals: Records,
    histories: Bits,
    work: Workspace,
    slots: Records,
    stride: int,
    lengths: Records,
    symbols: Bits,
) -> None:
    """Give each frame in turn what it lacks of its increment. With a stride of 0, the first frame gets it all.

    Unless `lengths` is empty, it holds the most symbols that each frame is to get. Each frame's row of `histories`
    must have room for what the frame gets.
    """
    start = i = 0
    while start < len(symbols) and i < len(slots) and not lanes[slots[i]].state:
        slot, most, i = slots[i], lengths[i] if len(lengths) else len(symbols), i + stride
        lane = lanes[slot]
        increment, wanted = histories[slot, lane.symbols :], lane.length - lane.offset
        count, source, target = min(wanted, most, len(symbols) - start), symbols[start:], increment[lane.offset :]
        for j in range(np.uint64(count)):
            target[j] = source[j]
        start, lane.offset = start + count, lane.offset + count
        if count == wanted:
            update(lane, counts[slot], specs[0], work, work.pieces, increment, work.ends)
            lane.offset = 0
            if not lane.state:
                encode(lane, counts[slot], work.pieces)
        account(lane, totals[0], wanted)
