"""The kernels that work on many lanes, so that a round crosses into compiled code a few times, not once a frame."""

import numpy as np

from common.code.bits import Bits
from common.code.compiled.jit import inlined, kernel
from common.code.compiled.records import LIMB_BITS, SURE, Record, Records
from common.code.compiled.wide import bits_of
from common.code.pool import DIGEST_MULTIPLIER
from common.code.sparse.layout import MOST_DESIGN_CHANGES, Workspace
from common.code.sparse.level_list import reset, update
from common.code.sparse.pieces import cut, encode, word_of
from common.code.sparse.words import append, mask_below, word_at, words_for

# A pool's totals are kept up to date lane by lane. `wanted` is what the open frames lack of their next increments.
TOTALS = np.dtype([("digest", "u8"), ("ended", "i8"), ("wanted", "i8")])

ENDING = np.dtype(
    [(name, "i8") for name in ("slot", "number", "symbols", "capped", "flips", "increments")] + [("residual", "f8")]
)


@inlined
def _gather(symbols: Bits, start: int, count: int, words: Records, position: int) -> None:
    """Append so many symbols, one to a byte, to a string of bits that is `position` long."""
    for done in range(0, count, LIMB_BITS):
        bits, first = np.int64(0), np.uint64(start + done)
        for i in range(np.uint64(min(count - done, LIMB_BITS))):
            bits |= np.int64(symbols[first + i] & 1) << np.int64(i)
        append(words, position + done, int(bits))


@inlined
def account(lane: Record, totals: Record, wanted_before: int) -> None:
    """Bring the lane's digest, and the pool's totals, up to date after the lane has changed."""
    multiplier = np.uint64(DIGEST_MULTIPLIER)
    digest = (np.uint64(lane.number) * multiplier + np.uint64(lane.symbols + lane.offset)) * multiplier
    digest = (digest + np.uint64(lane.length)) * multiplier + np.uint64(bits_of(lane.each))
    digest = (digest ^ digest >> np.uint64(32)) * multiplier
    totals.digest += digest - lane.digest
    lane.digest = digest
    totals.ended += lane.state != 0
    totals.wanted += (0 if lane.state else lane.length - lane.offset) - wanted_before


@inlined
def admit(lane: Record, totals: Record, number: int, message: Bits) -> None:
    """Number a lane that has just been reset, give it its message unless that is empty, and count it in the totals."""
    lane.number, lane.digest, lane.offset = number, 0, 0
    if len(message):
        lane.level = 0
        _gather(message, 0, len(message), lane.sent, 0)
    account(lane, totals, 0)


@kernel
def open_lanes(
    lanes: Records, counts: Records, specs: Records, totals: Records, slots: Records, first: int, messages: Bits
) -> None:
    """Start a frame in each slot. `messages` has k bits for each, and is empty at a receiver."""
    spec = specs[0]
    for i in range(len(slots)):
        lane = lanes[slots[i]]
        reset(lane, counts[slots[i]], spec)
        lane.designs = 0
        admit(lane, totals[0], first + i, messages[i * spec.k : (i + 1) * spec.k])


@kernel
def next_symbols(lanes: Records, slots: Records, lengths: Records, symbols: Bits) -> None:
    """Fill `symbols` with what each frame in turn lacks of its increment, or with `lengths` of that, if given."""
    start = 0
    for n in range(len(slots)):
        lane = lanes[slots[n]]
        count = min(lane.length - lane.offset, lengths[n] if len(lengths) else len(symbols), len(symbols) - start)
        for done in range(0, count, LIMB_BITS):
            bits, first = word_at(lane.sent, lane.offset + done), np.uint64(start + done)
            for i in range(np.uint64(min(count - done, LIMB_BITS))):
                symbols[first + i] = bits >> np.int64(i) & 1
        start += count


@kernel
def hear_lanes(
    lanes: Records,
    counts: Records,
    specs: Records,
    totals: Records,
    histories: Records,
    designs: Records,
    work: Workspace,
    slots: Records,
    stride: int,
    lengths: Records,
    heard: Bits,
    p: float,
    wary: bool,
) -> None:
    """Give each frame in turn what it lacks of its increment. With a stride of 0, the first frame gets it all.

    Unless `lengths` is empty, it holds the most symbols that each frame is to get.
    """
    start = i = 0
    while start < len(heard) and i < len(slots) and not lanes[slots[i]].state:
        slot, most, i = slots[i], lengths[i] if len(lengths) else len(heard), i + stride
        lane = lanes[slot]
        wanted = lane.length - lane.offset
        count = min(wanted, most, len(heard) - start)
        _gather(heard, start, count, lane.heard, lane.offset)
        # A list bears a p that is too high far better than one that is too low.
        lane.heard_p = max(lane.heard_p, p) if lane.offset else p
        if wary:
            lane.wary_from = min(lane.wary_from, lane.symbols)
        start, lane.offset = start + count, lane.offset + count
        if count == wanted:
            for word in range(words_for(lane.length)):
                bits = lane.heard[word] & mask_below(lane.length, word)
                append(histories[slot], lane.symbols + word * LIMB_BITS, bits)
            if lane.heard_p != lane.p and lane.designs < MOST_DESIGN_CHANGES:
                design = designs[slot, lane.designs]
                design.position, design.p, lane.designs = lane.symbols, lane.heard_p, lane.designs + 1
            update(lane, counts[slot], specs[0], work, work.pieces, designs[slot, lane.designs - 1].p)
            lane.offset = 0
            if not lane.state:
                encode(lane, counts[slot], work.pieces)
        account(lane, totals[0], wanted)


@kernel
def sift_ended(lanes: Records, totals: Records, slots: Records, endings: Records) -> int:
    """Describe the ended frames in `endings`, and move the others to the front of `slots`.

    Returns how many ended.
    """
    kept = 0
    for i in range(len(slots)):
        lane = lanes[slots[i]]
        if lane.state:
            totals[0].digest -= lane.digest
            ending = endings[i - kept]
            ending.slot, ending.number, ending.symbols = slots[i], lane.number, lane.symbols
            ending.capped, ending.flips, ending.increments = lane.state != SURE, 0, lane.increments
            ending.residual = lane.residual if lane.state == SURE else 1.0
        else:
            slots[kept] = slots[i]
            kept += 1
    totals[0].ended = 0
    return len(slots) - kept


@kernel
def leader_posteriors(lanes: Records, counts: Records, slots: Records, posteriors: Records) -> None:
    """Set the posterior of one message on each list's first level, as of the frame's last whole increment."""
    for n in range(len(slots)):
        lane, total = lanes[slots[n]], 0.0
        for i in range(lane.levels - 1, -1, -1):
            total = counts[slots[n], i] + lane.r * total
        posteriors[n] = 1 / total


@kernel
def cut_lane(lanes: Records, counts: Records, slot: int, pieces: Records, signatures: Records) -> int:
    """Cut a list for display, and find the word of each piece's signature that holds the next symbol."""
    lane = lanes[slot]
    number = cut(lane, counts[slot], lane.levels, pieces)
    for n in range(number):
        signatures[n] = word_of(lane.confirming, lane.increments, n, lane.offset // LIMB_BITS)
    return number
