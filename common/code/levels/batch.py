"""These kernels work on many lanes, so that a round crosses into compiled code once, and not once a frame.

A lane is one frame's record. Its slot is its row in the arrays of lanes, of levels and of histories.
"""

import numpy as np

from common.code.bits import Bits
from common.code.compiled.jit import inlined, kernel, prefetch
from common.code.compiled.records import SURE, Record, Records
from common.code.compiled.wide import bits_of
from common.code.levels.level_list import encode, follow, partition, reset, residual, update
from common.code.levels.ranking import rank
from common.code.parameters import NEVER_EARLY
from common.code.pool import DIGEST_MULTIPLIER

# A pool keeps the sum of its lanes' digests, and a count of those that have ended, up to date lane by lane.
TOTALS = np.dtype([("digest", "u8"), ("ended", "i8")])


_LOOK_AHEAD = 4  # Memory is asked for this many lanes early, which leaves it time to arrive.
_CACHE_LINE = 64  # Processors load memory in lines of this many bytes.


@inlined
def _look_ahead(lanes: Records, levels: Records, histories: Bits, spec: Record, near: int, far: int) -> None:
    """Start loading the record in the slot `far`, and the parts of the list that the record in `near` points to.

    A round touches a few cache lines of each of many lanes, and would otherwise wait for every one of them.
    """
    start = int(lanes.ctypes.data) + far * lanes.strides[0]
    for offset in range(0, lanes.strides[0], _CACHE_LINE):
        prefetch(start + offset)
    lane, start = lanes[near], int(levels.ctypes.data) + near * levels.strides[0]
    for offset in (-_CACHE_LINE, 0, _CACHE_LINE):
        prefetch(start + lane.tail * levels.strides[1] + offset)
    prefetch(start + lane.head * levels.strides[1])
    prefetch(int(histories.ctypes.data) + near * histories.strides[0] + (spec.k + lane.steps >> 3))


@inlined
def _record(history: Bits, position: int, y: int) -> None:
    """Append the symbol y to a packed history. A new byte is cleared first, since an earlier frame may have used it."""
    kept = history[position >> 3] if position & 7 else 0
    history[position >> 3] = kept | y << (7 - (position & 7))


@inlined
def _prepare(lane: Record, levels: Records, first_list: Records, spec: Record, totals: Record) -> None:
    """Cut the list, choose the next symbol, and renew the lane's digest."""
    partition(lane, levels, first_list, spec)
    if lane.state:
        totals.ended += 1
    elif lane.level >= 0:
        encode(lane, levels)
    multiplier = np.uint64(DIGEST_MULTIPLIER)
    digest = (np.uint64(lane.number) * multiplier + np.uint64(lane.steps)) * multiplier
    digest = (digest + np.uint64(lane.cursor)) * multiplier + np.uint64(bits_of(levels[lane.tail].mass))
    digest = (digest ^ digest >> np.uint64(32)) * multiplier
    totals.digest += digest - lane.digest
    lane.digest = digest


@kernel
def open_lanes(
    lanes: Records,
    levels: Records,
    histories: Bits,
    specs: Records,
    totals: Records,
    first_list: Records,
    table: Records,
    slots: Records,
    first: int,
    coins: Records,
    packed: Bits,
    flips: Bits,
    symbols: Bits,
) -> None:
    """Start a frame in each slot, numbered from `first`, and put its next symbol into `symbols`.

    `packed` has a row of first symbols for each. `flips` says which differ from the message, and has no
    rows at a receiver. `coins` is empty under the fixed threshold.
    """
    for i in range(len(slots)):
        lane, its_levels, history = lanes[slots[i]], levels[slots[i]], histories[slots[i]]
        reset(lane, its_levels, first_list)
        for byte in range(packed.shape[1]):
            history[byte] = packed[i, byte]
        lane.number, lane.coin = first + i, coins[i] if len(coins) else NEVER_EARLY
        lane.level, lane.symbol, lane.digest, lane.tally = -1, 0, 0, 0
        if len(flips):
            rank(lane, table, flips[i])
        _prepare(lane, its_levels, first_list, specs[0], totals[0])
        symbols[i] = lane.symbol


@kernel
def step_lanes(
    lanes: Records,
    levels: Records,
    histories: Bits,
    specs: Records,
    totals: Records,
    first_list: Records,
    slots: Records,
    heard: Bits,
    margin: int,
    symbols: Bits,
) -> None:
    """Give heard[i] to the frame in slots[i], unless it has ended. Its next symbol goes to symbols[i].

    Each symbol is a vote, and the list is updated once one value leads by `margin`.
    """
    spec = specs[0]
    for i in range(len(heard)):
        if i + 2 * _LOOK_AHEAD < len(heard):
            _look_ahead(lanes, levels, histories, spec, slots[i + _LOOK_AHEAD], slots[i + 2 * _LOOK_AHEAD])
        lane = lanes[slots[i]]
        lane.tally += 2 * (heard[i] & 1) - 1
        if abs(lane.tally) >= margin and not lane.state:
            its_levels, y = levels[slots[i]], int(lane.tally > 0)
            lane.tally = 0
            _record(histories[slots[i]], spec.k + lane.steps, y)
            if lane.level >= 0:
                follow(lane, its_levels, y)
            update(lane, its_levels, spec, y)
            _prepare(lane, its_levels, first_list, spec, totals[0])
        symbols[i] = lane.symbol


@kernel
def sift_ended(
    lanes: Records, levels: Records, specs: Records, totals: Records, slots: Records, symbols: Bits, endings: Records
) -> int:
    """Describe the ended frames in `endings`, and return how many they are.

    The other frames move up in `slots` and `symbols`, and keep their order.
    """
    kept = 0
    for i in range(len(slots)):
        lane = lanes[slots[i]]
        if lane.state:
            totals[0].digest -= lane.digest
            ending = endings[i - kept]
            ending.slot, ending.number, ending.symbols = slots[i], lane.number, specs[0].k + lane.steps
            ending.capped, ending.flips, ending.residual = True, 0, 1.0
            if lane.state == SURE:
                ending.capped, ending.flips = False, lane.cursor
                ending.residual = residual(lane, levels[slots[i]], specs[0])
        else:
            slots[kept], symbols[kept] = slots[i], symbols[i]
            kept += 1
    totals[0].ended = 0
    return len(slots) - kept
