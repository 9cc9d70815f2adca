"""Decoding: replay a finished frame, and walk the winner back through each increment, unranking its flips."""

import numpy as np

from common.code.bits import Bits
from common.code.compiled.jit import inlined, kernel
from common.code.compiled.records import LIMB_BITS, Record, Records
from common.code.compiled.wide import add, clear_rank, is_among, skip
from common.code.sparse import ranks
from common.code.sparse.layout import Workspace
from common.code.sparse.level_list import grown, reset, update
from common.code.sparse.ranks import power_of_two
from common.code.sparse.words import mask_below, word_at, words_for

# Where an increment starts: in the frame's symbols, and in the log of its pieces.
MARK = np.dtype([("position", "i8"), ("piece", "i8")])

_SPARE_RANK = -1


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
    """Decode each ended frame into its row of `messages`, and set its `flips`: −1 if it has no message.

    `log` must have room for any frame's pieces, and `marks` for its increments; each for one increment more.
    """
    lane, index, spec = scratch_lanes[0], scratch_lanes[1], specs[0]
    for i in range(len(endings)):
        ending, flips = endings[i], _SPARE_RANK
        if not ending.capped:
            history = histories[ending.slot]
            _replay(lane, scratch_counts, spec, work, log, marks, lanes[ending.slot], history, designs[ending.slot])
            lane.level, flips = lane.base, 0
            clear_rank(lane)
            for n in range(lane.increments - 1, -1, -1):
                pieces = log[marks[n].piece : marks[n + 1].piece]
                more = _step_back(lane, index, work.binomials, by_weight, pieces, history, marks[n].position)
                if more == _SPARE_RANK:
                    flips = _SPARE_RANK
                    break
                flips += more
            _pack_rank(lane, messages[i])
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
    reset(lane, counts, spec)
    design, lane.wary_from = 0, ended.wary_from
    # The last three hold anyway, unless a fault had changed the frame's list.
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
    if number == _SPARE_RANK:
        return _SPARE_RANK
    piece = pieces[number]
    free, weight = piece.free, lane.level - piece.start
    ranks.divide(lane, binomials[free, weight], index)
    for word in range(words_for(free)):
        lane.sent[word] = word_at(history, position + word * LIMB_BITS) & mask_below(free, word)
    if not is_among(lane, piece.copies) or not ranks.unrank(index, by_weight, free, weight, lane.sent):
        return _SPARE_RANK
    ranks.shift_up(lane, free)
    for word in range(words_for(free)):
        lane.rank[word] |= lane.sent[word]
        lane.top = max(lane.top, word)
    lane.level = piece.level
    while number and pieces[number - 1].level == lane.level:
        number -= 1
        add(lane, pieces[number].copies * power_of_two(pieces[number].free))
    return int(weight + piece.misses)


@inlined
def _find_piece(lane: Record, binomials: Records, pieces: Records) -> int:
    """Which piece brought this rank to its level? The rank is left counting from that piece's first."""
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
    return _SPARE_RANK


@inlined
def _pack_rank(lane: Record, packed: Bits) -> None:
    """The message's first bit is its rank's lowest, and goes into the first byte's highest."""
    for byte in range(len(packed)):
        bits = lane.rank[byte // 7] >> byte % 7 * 8
        bits = (bits & 0x0F) << 4 | bits >> 4 & 0x0F
        bits = (bits & 0x33) << 2 | bits >> 2 & 0x33
        packed[byte] = (bits & 0x55) << 1 | bits >> 1 & 0x55
