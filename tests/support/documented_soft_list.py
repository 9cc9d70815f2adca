"""The soft list as docs/wire-3-arithmetic.md gives it, in plain Python and with nothing from pmlink.

The table of constants is read from the page itself. What the page has in common with version 2 is that version's.
"""

import itertools
import math
import re
from pathlib import Path

from tests.support.documented_list import (
    CAPPED,
    DECODED,
    ONES,
    M,
    Piece,
    W,
    add_up,
    ex,
    grow,
    lg,
    pattern,
    signature,
    up26,
)

PAGE = Path(__file__).parents[2] / "docs" / "wire-3-arithmetic.md"
_ROWS = re.findall(r"^\| \d+ \| (\d+) \| (\d+) \| (\d+) \|$", PAGE.read_text("utf-8"), re.MULTILINE)
CAPACITY, DRIFT, GAIN = ([int(value) for value in column] for column in zip(*_ROWS, strict=True))
R = 0.6065306597126334


class DocumentedSoftList:
    """One frame's list. `outcome` is None until it stops."""

    def __init__(self, k, epsilon, slack):
        self.k, self.epsilon, self.slack = k, epsilon, slack
        self.base, self.count, self.e = 0, [2.0**k], [W * 2.0**-k]
        self.length, self.confirming, self.capacity = k, False, 0.0
        self.inflation, self.allowance = 1.0, epsilon / 16
        self.symbols = self.information = self.evidence = self.short = self.pieces = 0
        self.history = []
        self.outcome, self.residual = None, 1.0

    @property
    def allowed(self):
        return self.allowance / 512 / self.inflation

    def cut(self):
        for i, (c, e) in enumerate(zip(self.count, self.e, strict=True)):
            rank = 0
            while c > 0:
                if self.confirming:
                    free, copies = 0, c
                else:
                    free = min(ex(c), self.length)
                    while 0 < free < self.length and e * 2.0**free > W * 2.0**-7:
                        free -= 1
                    copies = c / 2.0**free
                    light = e * 2.0**free < W * 2.0**-11 * self.capacity
                    if free < self.length:
                        free, copies = free + (light and copies > 1), 1.0
                    else:
                        copies = up26(copies) if light else float(math.floor(copies))
                yield Piece(self.base + i, rank, free, copies)
                rank += int(copies) << free
                c -= copies * 2.0**free

    def start_of(self, n, piece, y, m):
        sent = -(n > 0) if self.confirming else signature(len(self.history), n, self.length)
        return piece.level + sum(m[i] for i in range(piece.free, self.length) if sent >> i & 1 != y[i])

    def hear(self, y, m):
        """Take one whole increment, as a list of bits and a list of reliabilities."""
        assert len(y) == len(m) == self.length
        pieces = list(self.cut())
        inflated = add_up(piece.copies * 2.0**piece.free * self.e[piece.level - self.base] for piece in pieces)
        self.inflation *= inflated / add_up(c * e for c, e in zip(self.count, self.e, strict=True))
        self.pieces += len(pieces)
        mass = self.weigh(self.update([(self.start_of(n, piece, y, m), piece) for n, piece in enumerate(pieces)], y, m))
        self.symbols += self.length
        self.information += sum(CAPACITY[each] for each in m) * 2.0**-16
        self.evidence += sum(DRIFT[each] for each in m) * 2.0**-16
        self.plan(mass)

    def update(self, starts, y, m):
        """Return the row, as a dictionary of the entries above 0."""
        gains = [0, *itertools.accumulate(GAIN[each] for each in m)]

        def height(c, level, i):
            return 65536 * ex(c) - 47274 * level + gains[i]

        lowest = max(height(piece.copies, start, piece.free) for start, piece in starts)
        lowest += 65536 * (max(ex(self.allowed), -200) - 20)
        row, joined, olds = {}, {}, {}
        for i in range(self.length, -1, -1):
            for start, piece in starts:
                if piece.free == i and (max(row, default=-1) >= start or height(piece.copies, start, i) >= lowest):
                    held = row.get(start, 0.0)
                    row[start] = grow(held, piece.copies)
                    joined.setdefault((i, start), []).append((int(held), piece))
            while i % 16 == 0 and row and height(row[last := max(row)], last, i) < lowest:
                del row[last]
            if i > 0:
                olds[i - 1] = old = row
                levels = {*old, *(level + m[i - 1] for level in old)}
                row = {level: grow(old.get(level, 0.0), old.get(level - m[i - 1], 0.0)) for level in levels}
        self.history.append((y, m, joined, olds))
        return row

    def weigh(self, row):
        """Make the row the list, less its lightest last levels, and return the masses."""
        count = [row.get(level, 0.0) for level in range(min(row), max(row) + 1)]
        total = 0.0
        for c in reversed(count):
            total = c + R * total
        e = [W / total]
        for _ in count[1:]:
            e.append(e[-1] * R)
        mass = [c * weight for c, weight in zip(count, e, strict=True)]
        end = sum(weight >= 2.0**-800 for weight in e)
        dropped = mass[end - 1]
        while dropped <= self.allowed * W:
            end -= 1
            dropped += mass[end - 1]
        self.base, self.count, self.e = min(row), count[:end], e[:end]
        self.allowance *= 127 / 128
        return mass[:end]

    def plan(self, mass):
        self.capacity = (self.information + 0.5) / (self.symbols + 1)
        useful = min(0.6, 0.25 + 3 * self.capacity) / self.capacity
        self.confirming = self.count[0] == 1 and mass[0] >= W * 0.4
        if self.confirming:
            residual = add_up(reversed(mass[1:])) / W * self.inflation
            if residual <= 15 / 16 * self.epsilon:
                self.outcome, self.residual = DECODED, residual
                return
        if self.length * self.capacity < 8:
            self.short += 1
            if self.short > 6:
                self.slack = min(self.slack * 1.4142135623730951, 100)
        if self.confirming:
            drift = (self.evidence + 2) / (self.symbols + 1)
            nats = 0.7 * lg(15 / 16 * self.epsilon * mass[0] / residual)
            likely = (nats + 0.25 * math.sqrt(self.slack * nats)) / drift + 0.5
            affordable = 2.5 * useful * (mass[0] / W) + 0.5 * self.slack / residual
            self.length = max(math.floor(min(likely, affordable, 1000)), 1)
        else:
            self.length = min(max(self.search(useful, mass), 1) + 1, 1000)
        need = self.k - ex(self.epsilon) + 32
        if (
            self.information > 8 * need
            or self.symbols + self.length > 256 * need
            or self.pieces > 2**22
            or max(self.count) > 2.0**1002
            or self.inflation > 2.0**64
        ):
            self.outcome = CAPPED

    def search(self, useful, masses):
        levels = []
        for mass, e in zip(masses, self.e, strict=True):
            if mass >= W * 2.0**-20:
                s = min(lg(e), max(lg(mass), 4))
                levels.append((mass, lg(e) - s + useful * s))
        n = 1001
        while True:
            under = [(mass, u) for mass, u in levels if u < n]
            weight = add_up(mass for mass, _ in under)
            moment = add_up([self.slack * W, *(mass * u for mass, u in under)])
            if moment >= weight * n:
                return n
            n = min(math.floor(moment / weight), n - 1)

    def digest(self, number, waiting=0):
        """Return this frame's term, with `waiting` symbols of an unfinished increment."""
        h = (((number * M + self.symbols + waiting) * M + self.length) * M + pattern(self.e[0])) & ONES
        return (h ^ h >> 32) * M & ONES

    def message(self):
        """Return the winner's bits, or None for a spare rank."""
        place = self.base, 0
        for increment in reversed(self.history):
            if (place := step_back(*place, *increment)) is None:
                return None
        return [place[1] >> i & 1 for i in range(self.k)]


def step_back(level, rank, y, m, joined, olds):
    """Return the level and the rank that a message had before an increment, or None for a spare rank."""
    x = 0
    for i in range(len(y) + 1):
        if fitting := [(held, piece) for held, piece in joined.get((i, level), []) if held <= rank]:
            held, piece = fitting[-1]
            return None if rank - held >= piece.copies else (piece.level, piece.rank + (rank - held << i) + x)
        if i == len(y):
            break
        stayed = int(olds[i].get(level, 0))
        x |= (y[i] ^ (rank >= stayed)) << i
        if rank >= stayed:
            rank, level = rank - stayed, level - m[i]
        if level not in olds[i]:
            break
    return None
