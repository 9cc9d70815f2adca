"""One frame's list of levels under soft decisions, and the place of the true message in it.

A message's level is the sum of the reliabilities of the symbols that it disagrees with, and it weighs R^level. The
list is cut into pieces, and the increment is encoded, just as under hard decisions. Only the update differs. It builds
the new list in a row, going from the increment's last symbol to its first. A piece joins the row where its signature
ends. Each earlier symbol is one of its free bits, and so splits every entry in two: the messages that agree with the
symbol stay, and those that disagree fall by its reliability and queue behind those that are there.

Only the far end is ever trimmed. So reliabilities that are too low cost symbols, but never lose the message.

A frame begins with `reset`. A transmitter then puts the message in `sent`, and sets `level` to 0. Each increment that
is heard is followed by an `update`, and at a transmitter by sparse feedback's `encode`, while the state is OPEN.
"""

import numpy as np

from common.code.bits import Bits
from common.code.compiled.jit import inlined
from common.code.compiled.records import LIMB_BITS, Record, Records
from common.code.compiled.wide import add
from common.code.soft.layout import LEFT_OUT, MARGIN, NO_PIECE, RELIABILITY_BITS, ROW, TRIM_EVERY, Workspace
from common.code.soft.planning import plan
from common.code.soft.reliabilities import (
    CAPACITY,
    DRIFT,
    LOG_OF_LEVEL,
    LOG_OF_SPLIT,
    LOG_SHIFT,
    MOST_RELIABILITY,
    R,
)
from common.code.soft.splitting import split
from common.code.sparse.pieces import cut, word_of
from common.code.sparse.ranks import exponent_of
from common.code.sparse.weights import allowed_loss, grown, inflate, start_list, weigh
from common.code.sparse.words import count_ones, mask_below, words_for

# An update leaves out or trims fewer than 2^18 entries, and their heights are right to within a factor of 2.2.
# So if each is this many bits below the allowed loss, then together they are within it.
_TRIM_BITS = 20
# The allowed loss is never taken to be below 2 to this power, which keeps every mass far from underflow.
_LEAST_LOSS_EXPONENT = -200


@inlined
def reset(lane: Record, counts: Records, spec: Record) -> None:
    """Begin a frame that has heard nothing."""
    start_list(lane, counts, spec)
    lane.r, lane.capacity, lane.information, lane.evidence = R, 0.0, 0.0, 0.0
    lane.slack, lane.short = spec.slack, 0


@inlined
def update(
    lane: Record, counts: Records, spec: Record, work: Workspace, pieces: Records, symbols: Bits, ends: Records
) -> int:
    """Apply Bayes' rule for one whole increment, whose soft symbols are the first `lane.length` of `symbols`.

    Returns how many pieces there were. It leaves in `pieces` and `ends` all that decoding needs to make the rows again.
    """
    number = cut(lane, counts, lane.levels, pieces)
    inflate(lane, counts, pieces[:number], work.masses[:0], work.useful_lengths)
    read_symbols(lane, work, symbols, lane.length)
    highest = _find_starts(lane, work, pieces, number)
    floor = highest + (max(exponent_of(allowed_loss(lane)), _LEAST_LOSS_EXPONENT) - _TRIM_BITS << LOG_SHIFT)
    first, end = _sweep(lane, work, pieces, symbols, ends, floor)
    lane.symbols, lane.increments, lane.pieces = lane.symbols + lane.length, lane.increments + 1, lane.pieces + number
    lane.base += first - MARGIN
    weigh(lane, counts, work.row[first:end], work.masses, 0.0, 1.0)
    clear(work.row, first, end)
    plan(lane, counts, spec, work)
    return number


@inlined
def read_symbols(lane: Record, work: Workspace, symbols: Bits, count: int) -> None:
    """Unpack so many soft symbols into `lane.heard`, `work.planes` and `work.gains`, and add up what they carry."""
    gains, gain, information, evidence = work.gains, 0, 0.0, 0.0
    for word in range(words_for(count)):
        first, bits, ones, twos, fours, eights = word * LIMB_BITS, 0, 0, 0, 0, 0
        for i in range(min(count - first, LIMB_BITS)):
            symbol = int(np.int64(symbols[np.uint64(first + i)]))
            bits |= (symbol >> RELIABILITY_BITS & 1) << i
            ones, twos = ones | (symbol & 1) << i, twos | (symbol >> 1 & 1) << i
            fours, eights = fours | (symbol >> 2 & 1) << i, eights | (symbol >> 3 & 1) << i
            reliability = symbol & MOST_RELIABILITY
            information, evidence = information + CAPACITY[reliability], evidence + DRIFT[reliability]
            gain += LOG_OF_SPLIT[reliability]
            gains[np.uint64(first + i + 1)] = gain
        plane = work.planes[word]
        lane.heard[word], plane[0], plane[1], plane[2], plane[3] = bits, ones, twos, fours, eights
    lane.information, lane.evidence = lane.information + information, lane.evidence + evidence


@inlined
def signature_fall(lane: Record, planes: Records, number: int, free: int, length: int) -> int:
    """Add up the reliabilities of the symbols before `length` that this piece's signature disagrees with."""
    fall = 0
    for word in range(words_for(free + 1) - 1, words_for(length) if free < length else 0):
        at = np.uint64(word)
        # The planes are empty from `length` on, so only the free bits need a mask.
        misses = (word_of(lane.confirming, lane.increments, number, word) ^ lane.heard[at]) & ~mask_below(free, word)
        for bit in range(RELIABILITY_BITS):
            fall += count_ones(misses & planes[at, bit]) << bit
    return fall


@inlined
def reliability_at(symbols: Bits, position: int) -> int:
    return int(np.int64(symbols[np.uint64(position)]) & MOST_RELIABILITY)


@inlined
def clear(row: Records, first: int, end: int) -> None:
    for index in range(np.uint64(min(first, end)), np.uint64(end)):
        row[index] = 0.0


@inlined
def _height(count: float, index: int, gain: int) -> int:
    """Return the logarithm of the mass that an entry will have after the splits to come, up to one bit too low."""
    return (exponent_of(count) << LOG_SHIFT) - index * LOG_OF_LEVEL + gain


@inlined
def _find_starts(lane: Record, work: Workspace, pieces: Records, number: int) -> int:
    """Find where each piece joins the row, and queue the pieces by their free bits. Return the greatest height."""
    heads, length, origin, highest = work.heads, lane.length, lane.base - MARGIN, -ROW * LOG_OF_LEVEL
    for free in range(length + 1):
        heads[free] = NO_PIECE
    for n in range(number - 1, -1, -1):
        piece = pieces[np.uint64(n)]
        start = piece.level - origin + signature_fall(lane, work.planes, n, piece.free, length)
        free_bits = np.uint64(piece.free)
        piece.start, piece.next, heads[free_bits] = start, heads[free_bits], n
        highest = max(highest, _height(piece.copies, start, work.gains[free_bits]))
    return highest


@inlined
def _sweep(lane: Record, work: Workspace, pieces: Records, symbols: Bits, ends: Records, floor: int) -> tuple[int, int]:
    """Build the new list in the row, and follow the true message through it. Return the list's first and end index.

    Entries whose height is under `floor` are dropped if they are at the far end.
    """
    row, first, end = work.row, ROW, 0
    ours, place = lane.piece if lane.level >= 0 else NO_PIECE, LEFT_OUT
    for i in range(lane.length, -1, -1):
        n, gain = work.heads[np.uint64(i)], work.gains[np.uint64(i)]
        while n != NO_PIECE:
            piece = pieces[np.uint64(n)]
            start = piece.start
            if start >= end and _height(piece.copies, start, gain) < floor:
                piece.start = LEFT_OUT
            else:
                if n == ours:
                    place = start
                    add(lane, row[start])
                row[np.uint64(start)] = grown(row[np.uint64(start)], piece.copies)
                first, end = min(first, start), max(end, start + 1)
            n = piece.next
        if not i % TRIM_EVERY:
            first, end = _trim(row, first, end, floor - gain)
            place = place if place < end else LEFT_OUT
            if i:
                ends[i - 1] = end
        if i and end:
            reliability = reliability_at(symbols, i - 1)
            if place != LEFT_OUT and _is_flipped(lane, i - 1):
                place += reliability
                add(lane, row[place])
            end += reliability
            split(row, first, end, reliability)
    lane.level = -1 if place == LEFT_OUT else lane.base - MARGIN + place
    return first, end


@inlined
def _trim(row: Records, first: int, end: int, floor: int) -> tuple[int, int]:
    """Empty the last entries while they are under the floor. Return the row's new first and end index."""
    while end > first:
        count = row[np.uint64(end - 1)]
        if count and _height(count, end - 1, 0) >= floor:
            return first, end
        end -= 1
        row[np.uint64(end)] = 0.0
    return ROW, 0


@inlined
def _is_flipped(lane: Record, position: int) -> bool:
    word, bit = divmod(np.uint64(position), np.uint64(LIMB_BITS))
    return bool((lane.sent[word] ^ lane.heard[word]) >> np.int64(bit) & 1)
