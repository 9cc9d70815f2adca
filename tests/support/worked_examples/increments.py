"""What the examples of sparse feedback and of soft decisions share: every message's place at every increment."""

from itertools import product
from typing import NamedTuple

import numpy as np

from common.code.pool import ListView
from common.code.sparse.increment_pool import Increment
from tests.support.documented_list import W, lg
from tests.support.worked_examples.pages import bits, word

LEAST_SIGNED_BITS = 4


class Place(NamedTuple):
    level: int
    rank: int
    piece: int | None
    sends: str


class Moment(NamedTuple):
    """The list before one increment, or at the stop. `places` leaves out the messages that have been dropped."""

    view: ListView
    increment: Increment
    places: dict
    received: str

    def level_of(self, piece):
        return self.view.groups[piece.group].disagreements

    def share_of(self, piece):
        group = self.view.groups[piece.group]
        return group.posterior * piece.size / group.size

    def first_rank(self, number):
        pieces = self.increment.pieces
        return sum(piece.size for piece in pieces[:number] if piece.group == pieces[number].group)

    def pattern(self, piece):
        """Return what a piece sends, with an x for each free bit."""
        return word("x" if i < piece.free else piece.signature >> i & 1 for i in range(self.increment.length))

    def counts(self):
        return {group.disagreements: group.size for group in self.view.groups}


def low_first(symbols):
    """Read symbols as a number, with the first as the lowest bit."""
    return int(word(symbols)[::-1] or "0", 2)


def follow(pool_type, code, *, message, flipped, hear):
    """Lead one transmitter for every message, and a receiver, through the same received symbols.

    `hear(pool, received, start)` gives a pool of one frame the increment that begins at the symbol `start`.
    Returns the moments, and the receiver's ended frame.
    """
    senders = {word(each): pool_type(code, 1) for each in product("01", repeat=code.k)}
    receiver, moments, start = pool_type(code, 1), [], 0
    receiver.open(0, 1, None)
    for each, pool in senders.items():
        pool.open(0, 1, bits(each))
    while True:
        moment, places = Moment(*receiver.view(0), {}, ""), {}
        for each, pool in senders.items():
            lane, sends = pool.lanes[0], word(pool.symbols(moment.increment.length))
            level, number, rank = int(lane["level"]), int(lane["piece"]), int(lane["rank"][0])
            if level >= 0 and moment.view.ended:
                places[each] = Place(level, rank, None, "")
            elif level >= 0:  # An open frame keeps only its copy in `rank`, since the free bits are being sent.
                free = moment.increment.pieces[number].free
                rank = moment.first_rank(number) + (rank << free) + low_first(sends[:free])
                places[each] = Place(level, rank, number, sends)
        if moment.view.ended:
            (ended,) = receiver.collect(decode=True)
            assert ended.message == np.packbits(bits(message)).tobytes()
            return [*moments, moment._replace(places=places)], ended
        received = word(int(bit) ^ (start + i in flipped) for i, bit in enumerate(places[message].sends))
        moments.append(moment._replace(places=places, received=received))
        for pool in (receiver, *senders.values()):
            hear(pool, bits(received), start)
        start += len(received)


def useful_lengths(view, capacity):
    """Return the symbols for each signed bit, and each level's (group, bits to tell, signed bits, useful length)."""
    useful, levels = min(0.6, 0.25 + 3 * capacity) / capacity, []
    for group in view.groups:
        unknown = lg(W * group.posterior / group.size)
        signed = min(unknown, max(lg(W * group.posterior), LEAST_SIGNED_BITS))
        levels.append((group, unknown, signed, unknown - signed + useful * signed))
    return useful, levels


def waste(levels, length):
    return sum(group.posterior * max(length - useful_length, 0) for group, *_, useful_length in levels)
