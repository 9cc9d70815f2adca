"""The pieces that a list's levels are cut into before an increment, and the symbols that each piece sends.

A piece is `copies` × 2^`free` consecutive ranks of one level. Each of its messages sends the low `free` bits of its
rank, and then the piece's signature. Hard and soft decisions both use this.
"""

import numpy as np

from common.code.compiled.jit import inlined
from common.code.compiled.records import LIMB_MASK, Record, Records
from common.code.compiled.wide import add, clear_rank, skip
from common.code.sparse.layout import DIGITS
from common.code.sparse.ranks import exponent_of, power_of_two, shift_down, shift_up
from common.code.sparse.words import count_ones, mask_below, signature, words_for


@inlined
def cut(lane: Record, counts: Records, levels: int, pieces: Records) -> int:
    """Cut so many of the list's first levels into `pieces`, and return the number of pieces.

    Each piece starts on its own level, and the update then moves that start.
    """
    number, each, length, r, base, confirming = 0, lane.each, lane.length, lane.r, lane.base, lane.confirming
    heavy, fine = lane.heavy, lane.fine
    for i in range(levels):
        count = counts[i]
        while count > 0:
            free, copies = 0, count
            if not confirming:
                free = min(exponent_of(count), length)
                while 0 < free < length and each * power_of_two(free) > heavy:
                    free -= 1
                copies, is_light = count * power_of_two(-free), each * power_of_two(free) < fine
                if free < length:
                    free, copies = free + (is_light and copies > 1), 1.0
                elif is_light:
                    zeros = max(exponent_of(copies) + 1 - DIGITS, 0)
                    copies = np.ceil(copies * power_of_two(-zeros)) * power_of_two(zeros)
                else:
                    copies = np.floor(copies)
            piece = pieces[np.uint64(number)]
            piece.level, piece.start, piece.copies, piece.free = base + i, base + i, copies, free
            number += 1
            count -= copies * power_of_two(free)
        each *= r
    return number


@inlined
def word_of(confirming: bool, increment: int, piece: int, word: int) -> int:
    """Return one word of a piece's signature. In a confirmation the leader sends zeros, and all others send ones."""
    return -min(piece, 1) & LIMB_MASK if confirming else signature(increment, piece, word)


@inlined
def count_misses(confirming: bool, increment: int, piece: int, heard: Records, free: int, length: int) -> int:
    """Count the symbols from `free` up to `length` where a piece's signature disagrees with what was heard."""
    misses = 0
    for word in range(words_for(free + 1) - 1, words_for(length) if free < length else 0):
        signed = mask_below(length, word) & ~mask_below(free, word)
        misses += count_ones((word_of(confirming, increment, piece, word) ^ heard[np.uint64(word)]) & signed)
    return misses


@inlined
def encode(lane: Record, counts: Records, pieces: Records) -> None:
    """Set the increment to send: the low bits of the rank, and then the signature of the message's piece."""
    if lane.level < 0:  # The message's level was dropped, so the frame will be wrong whatever it sends.
        for word in range(words_for(lane.length)):
            lane.sent[word] = 0
        return
    last = number = cut(lane, counts, lane.level - lane.base + 1, pieces) - 1
    while number and pieces[number - 1].level == lane.level:
        number -= 1
    while number < last and skip(lane, pieces[number].copies * power_of_two(pieces[number].free)):
        number += 1
    lane.piece, free = number, pieces[number].free
    for word in range(words_for(lane.length)):
        own = mask_below(free, word)
        signed = word_of(lane.confirming, lane.increments, number, word) & ~own & mask_below(lane.length, word)
        lane.sent[word] = lane.rank[word] & own | signed
    shift_down(lane, lane, free)


@inlined
def leave_piece(lane: Record, pieces: Records, number: int) -> None:
    """Undo `encode`: find the message's level and rank from its copy in this piece and its free bits in `sent`."""
    free, lane.level = pieces[number].free, pieces[number].level
    shift_up(lane, free)
    for word in range(words_for(free)):
        lane.rank[word] |= lane.sent[word] & mask_below(free, word)
        lane.top = max(lane.top, word)
    while number and pieces[number - 1].level == lane.level:
        number -= 1
        add(lane, pieces[number].copies * power_of_two(pieces[number].free))


@inlined
def follow_heard(lane: Record, heard: Records, count: int, pieces: Records, number: int) -> None:
    """Put the lane at this piece's first message whose free bits agree with the first `count` symbols heard."""
    clear_rank(lane)
    for word in range(words_for(pieces[number].free)):
        lane.sent[word] = heard[word] & mask_below(count, word)
    leave_piece(lane, pieces, number)
