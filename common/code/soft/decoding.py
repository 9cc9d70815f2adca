"""Decoding: replay a frame, and walk its winner back through each increment, with one comparison for each symbol.

The replay logs each increment's pieces and trims. From those the walk makes the increment's rows again, and keeps them
on a tape. A message only ever falls, so the rows are made only down to the level that the winner reached.
"""

from typing import NamedTuple

import numpy as np

from common.code.bits import Bits
from common.code.compiled.jit import inlined, kernel
from common.code.compiled.records import LIMB_BITS, Record, Records, untouched_zeros
from common.code.compiled.wide import clear_rank, is_among, skip
from common.code.soft import layout
from common.code.soft.layout import LEFT_OUT, MARGIN, NO_PIECE, ROW, TRIM_EVERY, VECTOR, Workspace
from common.code.soft.level_list import clear, read_symbols, reliability_at, reset, signature_fall, update
from common.code.soft.splitting import split
from common.code.sparse.decoding import SPARE_RANK, pack_rank
from common.code.sparse.layout import MOST_LENGTH
from common.code.sparse.pieces import count_misses, cut, follow_heard, leave_piece
from common.code.sparse.weights import grown

# A mark tells where an increment starts, in the frame's symbols and in the log of its pieces, and what its list was.
MARK = np.dtype([("position", "i8"), ("piece", "i8"), ("base", "i8"), ("confirming", "i8")])
# The entries of a row from `first` up to `end` are on the tape, each at `offset` plus its index.
_STRETCH = np.dtype([("first", "i8"), ("end", "i8"), ("offset", "i8")])
# Trimming keeps a row shorter: its counts span 1003 bits and its masses 240, and 16 splits add 240 entries.
_LONGEST_ROW = 2048


class Tape(NamedTuple):
    """The scratch memory of a walk back through one increment.

    Attributes:
        counts: The rows as they were before each symbol's split, end to end.
        stretches: For each symbol, where its row lies in `counts`.
        held: For each piece, what its entry held before it joined.
    """

    counts: Records
    stretches: Records
    held: Records


def new_tape(work: Workspace) -> Tape:
    return Tape(
        counts=untouched_zeros((MOST_LENGTH * _LONGEST_ROW,), np.dtype(float)),
        stretches=np.zeros(MOST_LENGTH, _STRETCH),
        held=untouched_zeros((len(work.pieces),), np.dtype(float)),
    )


class Replay(NamedTuple):
    """The scratch memory in which frames are replayed.

    Attributes:
        lanes: One lane.
        counts: That lane's list.
        pieces: The log of a frame's pieces, with room for one increment more.
        marks: A mark for each of its increments, and one for its end.
        ends: Where each trim left the row's end, at the position of the next symbol to split it.
    """

    lanes: Records
    counts: Records
    pieces: Records
    marks: Records
    ends: Records


def new_replay(frames: Records, work: Workspace) -> Replay:
    """Make room to replay any one of these lanes."""
    return Replay(
        lanes=np.zeros(1, layout.LANE),
        counts=np.empty(layout.MOST_LEVELS),
        pieces=np.empty(frames["pieces"].max(initial=0) + len(work.pieces), layout.PIECE),
        marks=np.empty(frames["increments"].max(initial=0) + 1, MARK),
        ends=np.empty(frames["symbols"].max(initial=0), work.ends.dtype),
    )


@kernel
def decode_soft_lanes(
    lanes: Records,
    specs: Records,
    histories: Bits,
    work: Workspace,
    replay: Replay,
    tape: Tape,
    endings: Records,
    messages: Bits,
) -> None:
    """Decode each frame's likeliest message into its row of `messages`, and set its `flips`: −1 if it has none.

    A frame need not have ended. One whose entry in `endings` says `capped` is passed over.
    """
    lane = replay.lanes[0]
    for i in range(len(endings)):
        ending, flips = endings[i], SPARE_RANK
        if not ending.capped:
            frame, history = lanes[ending.slot], histories[ending.slot]
            _replay(lane, specs[0], work, replay, frame, history)
            lane.level, flips = lane.base, 0
            clear_rank(lane)
            if frame.offset:
                flips = _lead_within_increment(lane, work, replay.counts, history[frame.symbols :], frame.offset)
            for number in range(lane.increments - 1, -1, -1):
                more = _step_back(lane, work, replay, tape, history, number)
                if more == SPARE_RANK:
                    flips = SPARE_RANK
                    break
                flips += more
            pack_rank(lane, messages[i])
        ending.flips = flips


@inlined
def _replay(lane: Record, spec: Record, work: Workspace, replay: Replay, frame: Record, history: Bits) -> None:
    """Lead the lane through the frame's whole increments again, and log what each did."""
    reset(lane, replay.counts, spec)
    while True:
        mark, position = replay.marks[lane.increments], lane.symbols
        mark.position, mark.piece, mark.base, mark.confirming = position, lane.pieces, lane.base, lane.confirming
        if lane.state or lane.increments == frame.increments:
            return
        if lane.pieces > frame.pieces or position + lane.length > frame.symbols:
            return  # A fault has changed the frame's list, and the log may have no room for the true one.
        pieces, ends = replay.pieces[lane.pieces :], replay.ends[position:]
        update(lane, replay.counts, spec, work, pieces, history[position:], ends)


@inlined
def _lead_within_increment(lane: Record, work: Workspace, counts: Records, symbols: Bits, count: int) -> int:
    """Put the lane at the message that is likeliest after the first `count` symbols of an increment.

    Some message of each piece agrees with all the free bits, so the pieces differ only by level and signature.
    Returns how many of those symbols the message disagrees with.
    """
    read_symbols(lane, work, symbols, count)
    pieces, best, lowest = work.pieces, 0, 0
    for n in range(cut(lane, counts, lane.levels, pieces)):
        level = pieces[n].level + signature_fall(lane, work.planes, n, pieces[n].free, count)
        if n == 0 or level < lowest:
            best, lowest = n, level
    follow_heard(lane, lane.heard, count, pieces, best)
    return count_misses(lane.confirming, lane.increments, best, lane.heard, pieces[best].free, count)


@inlined
def _step_back(lane: Record, work: Workspace, replay: Replay, tape: Tape, history: Bits, number: int) -> int:
    """Undo one increment's `update` and `encode`. Return how many of its symbols the message disagrees with."""
    mark, following = replay.marks[number], replay.marks[number + 1]
    pieces, symbols = replay.pieces[mark.piece : following.piece], history[mark.position : following.position]
    place, flips = lane.level - mark.base + MARGIN, 0
    _record_rows(work, tape, pieces, symbols, replay.ends[mark.position :], place + 1)
    read_symbols(lane, work, symbols, len(symbols))
    for word in range(len(lane.sent)):
        lane.sent[word] = lane.heard[word]
    for i in range(len(symbols) + 1):
        n = _joined_at(lane, tape, pieces, work.heads[i], place)
        if n != NO_PIECE:
            skip(lane, tape.held[n])
            if not is_among(lane, pieces[n].copies):
                break
            leave_piece(lane, pieces, n)
            return flips + count_misses(mark.confirming, number, n, lane.heard, i, len(symbols))
        if i == len(symbols):
            break
        stretch = tape.stretches[i]
        if skip(lane, tape.counts[stretch.offset + place] if stretch.first <= place < stretch.end else 0.0):
            place, flips = place - reliability_at(symbols, i), flips + 1
            lane.sent[i // LIMB_BITS] ^= 1 << i % LIMB_BITS
        if not stretch.first <= place < stretch.end:
            break
    return SPARE_RANK


@inlined
def _joined_at(lane: Record, tape: Tape, pieces: Records, head: int, place: int) -> int:
    """Of the pieces in this queue that joined this entry, find the last whose ranks begin at or before the lane's."""
    found, n = NO_PIECE, head
    while n != NO_PIECE:
        if pieces[n].start == place and not is_among(lane, tape.held[n]):
            found = n
        n = pieces[n].next
    return found


@inlined
def _record_rows(work: Workspace, tape: Tape, pieces: Records, symbols: Bits, ends: Records, limit: int) -> None:
    """Make an increment's rows again, up to the index `limit`, and put each on the tape before it is split."""
    row, heads, first, end, used = work.row, work.heads, ROW, 0, 0
    for free in range(len(symbols) + 1):
        heads[free] = NO_PIECE
    for n in range(len(pieces) - 1, -1, -1):
        if LEFT_OUT < pieces[n].start < limit:
            pieces[n].next, heads[pieces[n].free] = heads[pieces[n].free], n
    for i in range(len(symbols), -1, -1):
        n = heads[np.uint64(i)]
        while n != NO_PIECE:
            start = pieces[n].start
            tape.held[n] = row[start]
            row[start] = grown(row[start], pieces[n].copies)
            first, end, n = min(first, start), max(end, start + 1), pieces[n].next
        if not i:
            break
        if not i % TRIM_EVERY and ends[i - 1] < end:
            clear(row, max(first, ends[i - 1]), end + VECTOR)
            first, end = (first, int(ends[i - 1])) if ends[i - 1] > first else (ROW, 0)
        stretch, size = tape.stretches[np.uint64(i - 1)], min(max(end - first, 0), _LONGEST_ROW)
        stretch.first, stretch.end, stretch.offset = first, first + size, used - first
        if size:
            source, target = row[first:], tape.counts[used:]
            for j in range(np.uint64(size)):
                target[j] = source[j]
            reliability = reliability_at(symbols, i - 1)
            used, end = used + size, min(end + reliability, limit)
            split(row, first, end, reliability)
    clear(row, first, end + VECTOR)
