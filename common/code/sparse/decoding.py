"""Decoding: replay a finished frame, and walk the winner back through each increment, unranking its flips."""

import numpy as np

from common.code.bits import Bits
from common.code.compiled.jit import inlined, kernel
from common.code.compiled.records import LIMB_BITS, Record, Records
from common.code.compiled.wide import clear_rank, is_among, skip
from common.code.sparse import ranks
from common.code.sparse.layout import Workspace
from common.code.sparse.level_list import reset, update
from common.code.sparse.pieces import count_misses, cut, follow_heard, leave_piece
from common.code.sparse.weights import grown
from common.code.sparse.words import mask_below, word_at, words_for

# A mark tells where an increment starts: in the frame's symbols, and in the log of its pieces.
MARK = np.dtype([("position", "i8"), ("piece", "i8")])

SPARE_RANK = -1  # A frame has this many flips if its winner is a rank that no message has.


@kernel
def decode_lanes(
    lanes: Records,
    specs: Records,
    histories: Records,
    designs: Records,
    work: Workspace,
    by_weight: Records,
    scratch_lanes: Records,
    scratch_counts: Records,
    log: Records,
    marks: Records,
    endings: Records,
    messages: Bits,
) -> None:
    """Decode each frame's likeliest message into its row of `messages`, and set its `flips`: −1 if it has none.

    A frame need not have ended. One whose entry in `endings` says `capped` is passed over.
    `log` must have room for any frame's pieces, and `marks` for its increments; each for one increment more.
    """
    lane, index, spec = scratch_lanes[0], scratch_lanes[1], specs[0]
    for i in range(len(endings)):
        ending, flips = endings[i], SPARE_RANK
        if not ending.capped:
            history = histories[ending.slot]
            _replay(lane, scratch_counts, spec, work, log, marks, lanes[ending.slot], history, designs[ending.slot])
            lane.level, flips = lane.base, 0
            clear_rank(lane)
            if lanes[ending.slot].offset:
                flips = _lead_within_increment(lane, scratch_counts, log[lane.pieces :], lanes[ending.slot])
            for n in range(lane.increments - 1, -1, -1):
                pieces = log[marks[n].piece : marks[n + 1].piece]
                more = _step_back(lane, index, work.binomials, by_weight, pieces, history, marks[n].position)
                if more == SPARE_RANK:
                    flips = SPARE_RANK
                    break
                flips += more
            pack_rank(lane, messages[i])
        ending.flips = flips


@inlined
def _replay(
    lane: Record,
    counts: Records,
    spec: Record,
    work: Workspace,
    log: Records,
    marks: Records,
    ended: Record,
    history: Records,
    designs: Records,
) -> None:
    """Lead the lane through the frame's whole increments again, and log the pieces of each."""
    reset(lane, counts, spec)
    design, lane.wary_from = 0, ended.wary_from
    # The last three conditions hold anyway, unless a fault had changed the frame's list.
    while (
        not lane.state
        and lane.increments < ended.increments
        and lane.pieces <= ended.pieces
        and lane.symbols + lane.length <= ended.symbols
    ):
        if design + 1 < ended.designs and designs[design + 1].position <= lane.symbols:
            design += 1
        for word in range(words_for(lane.length)):
            lane.heard[word] = word_at(history, lane.symbols + word * LIMB_BITS)
        marks[lane.increments].position, marks[lane.increments].piece = lane.symbols, lane.pieces
        update(lane, counts, spec, work, log[lane.pieces :], designs[design].p)
    marks[lane.increments].piece = lane.pieces


@inlined
def _lead_within_increment(lane: Record, counts: Records, pieces: Records, frame: Record) -> int:
    """Put the lane at the message that is likeliest after the part of an increment that `frame` has heard.

    Some message of each piece agrees with all the free bits, so the pieces differ only by level and signature.
    Returns how many of those symbols the message disagrees with.
    """
    best = best_misses = 0
    for n in range(cut(lane, counts, lane.levels, pieces)):
        misses = count_misses(lane.confirming, lane.increments, n, frame.heard, pieces[n].free, frame.offset)
        if n == 0 or pieces[n].level + misses < pieces[best].level + best_misses:
            best, best_misses = n, misses
    follow_heard(lane, frame.heard, frame.offset, pieces, best)
    return best_misses


@inlined
def _step_back(
    lane: Record,
    index: Record,
    binomials: Records,
    by_weight: Records,
    pieces: Records,
    history: Records,
    position: int,
) -> int:
    """Undo `update` and `encode`. Returns how many of the increment's symbols the message disagrees with."""
    number = _find_piece(lane, binomials, pieces)
    if number == SPARE_RANK:
        return SPARE_RANK
    piece = pieces[number]
    free, weight = piece.free, lane.level - piece.start
    ranks.divide(lane, binomials[free, weight], index)
    for word in range(words_for(free)):
        lane.sent[word] = word_at(history, position + word * LIMB_BITS) & mask_below(free, word)
    if not is_among(lane, piece.copies) or not ranks.unrank(index, by_weight, free, weight, lane.sent):
        return SPARE_RANK
    leave_piece(lane, pieces, number)
    return int(weight + piece.misses)


@inlined
def _find_piece(lane: Record, binomials: Records, pieces: Records) -> int:
    """Find the piece that brought this rank to its level, and leave the rank counting from that piece's first."""
    before = 0.0
    for number in range(len(pieces)):
        piece = pieces[number]
        weight = lane.level - piece.start
        if piece.fewest <= weight <= piece.most:
            after = grown(before, piece.copies * binomials[piece.free, weight])
            if is_among(lane, after):
                skip(lane, before)
                return number
            before = after
    return SPARE_RANK


@inlined
def pack_rank(lane: Record, packed: Bits) -> None:
    """Write the rank as a packed message. The rank's lowest bit goes into the first byte's highest."""
    for byte in range(len(packed)):
        bits = lane.rank[byte // 7] >> byte % 7 * 8
        bits = (bits & 0x0F) << 4 | bits >> 4 & 0x0F
        bits = (bits & 0x33) << 2 | bits >> 2 & 0x33
        packed[byte] = (bits & 0x55) << 1 | bits >> 1 & 0x55
