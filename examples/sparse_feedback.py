"""Sparse feedback in exact integers, to be read beside docs/scheme-sparse.md. It uses nothing from pmlink.

It has the real scheme's levels, pieces, signatures, lengths, confirmation and decoding. It leaves out what makes that
fast: it never rounds a count or drops a level. Its rules for pieces and lengths are simpler, so its symbols differ.
A word of symbols is an integer here, with the first symbol in the lowest bit.
"""

import random
from collections import Counter, namedtuple
from math import comb

K = 24
AGREE, DISAGREE = 7, 1  # The channel flips one symbol in eight, so a disagreement divides a weight by 7.
ONE_IN = 100  # At most one frame in so many is wrong, so ε = 0.01.
SLACK = 1  # An increment may waste this many symbols, on average.
PARTS = 16  # A piece that has more than one message has at most 1/16 of the mass.

# A piece is copies × 2^free ranks of a level, from `first` on. Each sends its free bits, and then the signature.
Piece = namedtuple("Piece", "level first copies free signature")


def index_of(flips):
    """Number a pattern of flips among those that have as many flips, as the paper does."""
    positions = [i for i in range(flips.bit_length()) if flips >> i & 1]
    return sum(comb(position, j) for j, position in enumerate(positions, 1))


def flips_of(index, count, length):
    """Undo `index_of` for a pattern of `count` flips among `length` symbols."""
    flips = 0
    for position in reversed(range(length)):
        if count and index >= comb(position, count):
            index, count, flips = index - comb(position, count), count - 1, flips | 1 << position
    return flips


class Frame:
    """One end of a frame. The two ends differ only in that the transmitter knows its message's place."""

    def __init__(self, message=None):
        self.place = None if message is None else (0, message)  # A place is a level and a rank.
        self.length, self.pieces = K, [Piece(level=0, first=0, copies=1, free=K, signature=0)]
        self.history, self.winning_level = [], None

    def locate(self):
        """Return the message's piece, its copy in that piece, and its free bits."""
        level, rank = self.place
        piece = [piece for piece in self.pieces if piece.level == level and piece.first <= rank][-1]
        return piece, *divmod(rank - piece.first, 2**piece.free)

    def send(self):
        piece, _, free_bits = self.locate()
        return free_bits | piece.signature << piece.free

    def hear(self, heard):
        """Move each piece's messages to their new levels, where they queue behind those of earlier pieces."""
        own, copy, free_bits = self.locate() if self.place else (None, 0, 0)
        counts, arrivals = Counter(), []
        for piece in self.pieces:
            misses = (piece.signature ^ heard >> piece.free).bit_count()
            for flips in range(piece.free + 1):
                level, patterns = piece.level + misses + flips, comb(piece.free, flips)
                arrivals.append((level, counts[level], piece, flips))
                if piece is own and (pattern := free_bits ^ heard % 2**piece.free).bit_count() == flips:
                    self.place = level, counts[level] + copy * patterns + index_of(pattern)
                counts[level] += piece.copies * patterns
        self.history.append((heard, arrivals))
        self.plan(dict(sorted(counts.items())))

    def plan(self, counts):
        """Stop, or choose the next increment's length and pieces. A message's posterior is its weight over `total`."""
        best, worst = min(counts), max(counts)
        weight = {level: DISAGREE ** (level - best) * AGREE ** (worst - level) for level in counts}
        total = sum(counts[level] * weight[level] for level in counts)
        confirming = counts[best] == 1 and 2 * weight[best] >= total
        if confirming and ONE_IN * (total - weight[best]) <= total:
            self.winning_level = best
            return
        # A message with a posterior of 2^−n can use about n symbols, and any more are wasted on it.
        levels = [(counts[level] * weight[level], (total // weight[level]).bit_length()) for level in counts]
        self.length, self.pieces = 1, []
        while sum(mass * max(self.length + 1 - useful, 0) for mass, useful in levels) <= SLACK * total:
            self.length += 1
        signatures = random.Random(len(self.history))  # Both ends draw the same words.
        for level, count in counts.items():
            first = 0
            while first < count:
                if confirming:  # The leader sends zeros, and all others send ones.
                    free, copies, signature = 0, count, 0 if level == best else 2**self.length - 1
                else:
                    free = min((count - first).bit_length() - 1, self.length)
                    while 0 < free < self.length and PARTS * weight[level] * 2**free > total:
                        free -= 1
                    copies = (count - first) >> free if free == self.length else 1
                    signature = signatures.getrandbits(self.length - free)
                self.pieces.append(Piece(level, first, copies, free, signature))
                first += copies * 2**free

    def decode(self):
        """Walk the winner back through the increments. Its rank before the first one is the message."""
        level, rank = self.winning_level, 0
        for heard, arrivals in reversed(self.history):
            _, ahead, piece, flips = [each for each in arrivals if each[0] == level and each[1] <= rank][-1]
            copy, index = divmod(rank - ahead, comb(piece.free, flips))
            free_bits = heard % 2**piece.free ^ flips_of(index, flips, piece.free)
            level, rank = piece.level, piece.first + copy * 2**piece.free + free_bits
        return rank


def carry(message, noise, show=False):
    """Send one message. Return what the receiver decodes, and the symbols and round trips that it took."""
    transmitter, receiver, symbols = Frame(message), Frame(), 0
    while receiver.winning_level is None:
        sent, length = transmitter.send(), transmitter.length
        heard = sent ^ sum((noise.randrange(AGREE + DISAGREE) < DISAGREE) << i for i in range(length))
        if show:
            words = [f"{word:0{length}b}"[::-1] for word in (sent, heard)]
            print(f"place {transmitter.place!s:14} sent {words[0]:{K}}  heard {words[1]}")
        receiver.hear(heard)
        transmitter.hear(heard)  # This is the echo.
        symbols += length
    return receiver.decode(), symbols, len(receiver.history)


if __name__ == "__main__":
    noise = random.Random(1)
    print(f"decoded {carry(0xC0FFEE, noise, show=True)[0]:#x}")
    messages = [noise.getrandbits(K) for _ in range(200)]
    decoded, symbols, round_trips = zip(*(carry(message, noise) for message in messages), strict=True)
    wrong = sum(message != guess for message, guess in zip(messages, decoded, strict=True))
    print(f"{wrong} of 200 frames wrong, {sum(symbols) / 200:.1f} symbols in {sum(round_trips) / 200:.1f} round trips")
