"""The sparse list as docs/wire-2-arithmetic.md gives it, in plain Python and with nothing from pmlink."""

import math
import struct
from dataclasses import dataclass
from functools import cache

W = 2.0**480
M = 0x9E3779B97F4A7C15
ONES = 2**64 - 1
DECODED, CAPPED = 0, 1


def pattern(x):
    return int.from_bytes(struct.pack(">d", x))


def ex(x):
    return math.frexp(x)[1] - 1


def lg(x):
    return (pattern(W) - pattern(x)) * 2.0**-52


def up26(x):
    unit = 2.0 ** max(ex(x) - 25, 0)
    return math.ceil(x / unit) * unit


@cache
def binomial_row(n):
    if n == 0:
        return [1.0]
    if n > 100:
        binomial_row(n - 100)  # Keeps the recursion shallow.
    above = [*binomial_row(n - 1), 0.0]
    return [1.0] + [up26(above[j - 1] + above[j]) for j in range(1, n + 1)]


def binomial(n, j):
    return int(binomial_row(n)[j]) if j <= n else 0


def grow(a, b):
    return (a + b) * (1 + 2.0**-51) if a + b >= 2.0**53 else a + b


def add_up(terms):
    """Add in order: the built-in sum compensates for rounding."""
    total = 0.0
    for term in terms:
        total += term
    return total


@cache
def capacity(p):
    x, power, total = (1 - 2 * p) * (1 - 2 * p), 1.0, 0.0
    for n in range(1, 33):
        power *= x
        total += power / (2 * n * (2 * n - 1))
    return total * 1.4426950408889634


def signature(t, n, length):
    bits = 0
    for w in range((length + 55) // 56):
        z = (2**32 * t + 256 * (n // 8) + w + 1) * M & ONES
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & ONES
        z = (z ^ z >> 27) * 0x94D049BB133111EB & ONES
        z ^= z >> 31
        for bit, mask in ((1, ONES), (2, 0xAAAAAAAAAAAAAAAA), (4, 0xCCCCCCCCCCCCCCCC)):
            if n & bit:
                z ^= mask
        bits |= z % 2**56 << 56 * w
    return bits


def flips_at(index, free, flips):
    """Return the pattern with this index as a mask, or None if there is none."""
    mask, position = 0, free
    for j in range(flips, 0, -1):
        position -= 1
        while binomial(position, j) > index:
            position -= 1
        index -= binomial(position, j)
        mask |= 1 << position
    return None if index else mask


@dataclass
class Piece:
    level: int
    rank: int
    free: int
    copies: float


class DocumentedList:
    """One frame's list. `outcome` is None until it stops."""

    def __init__(self, k, epsilon, slack):
        self.k, self.epsilon, self.slack = k, epsilon, slack
        self.base, self.count, self.e = 0, [2.0**k], [W * 2.0**-k]
        self.length, self.confirming = k, False
        self.r = self.capacity = 0.0
        self.inflation, self.allowance = 1.0, epsilon / 16
        self.cap = self.symbols = self.pieces = 0
        self.history = []
        self.outcome, self.residual = None, 1.0

    @property
    def allowed(self):
        return self.allowance / 512 / self.inflation

    def cut(self):
        heaviest = W * max(self.capacity / 16, 1 / 256)
        for i, (c, e) in enumerate(zip(self.count, self.e, strict=True)):
            rank = 0
            while c > 0:
                free = min(ex(c), self.length)
                while 0 < free < self.length and e * 2.0**free > heaviest:
                    free -= 1
                copies = c / 2.0**free
                light = e * 2.0**free < W * 2.0**-9 * self.capacity
                if self.confirming:
                    free, copies = 0, c
                elif free < self.length:
                    free, copies = free + (light and copies > 1), 1.0
                else:
                    copies = up26(copies) if light else float(math.floor(copies))
                yield Piece(self.base + i, rank, free, copies)
                rank += int(copies) << free
                c -= copies * 2.0**free

    def relevel(self, r):
        to, ratio = [self.base], [1.0]
        for _ in self.count[1:]:
            level, x = to[-1], ratio[-1]
            if r == self.r:
                level += 1
            else:
                x *= self.r
                while x * x < r:
                    level, x = level + 1, x / r
            to.append(level)
            ratio.append(x)
        return to, ratio

    def hear(self, symbols, p, wary):
        """Take one whole increment."""
        assert len(symbols) == self.length
        heard = sum(int(y) << i for i, y in enumerate(symbols))
        pieces = list(self.cut())
        r, self.capacity = p / (1 - p), capacity(p)
        bits = self.k - math.frexp(self.epsilon)[1] + 33
        self.cap = max(self.cap, self.k + math.floor(bits * (11 / ((1 - 2 * p) * (1 - 2 * p)) + 20)))
        b = math.floor(384 * self.capacity) if wary else 0
        to, ratio = self.relevel(r)
        nats = -0.7 * ex(self.allowed)
        near, far, v = nats + 0.7 * (32 + b), nats + 0.7 * b, 2 * p * (1 - p)
        new, arrivals, after = {}, {}, 0.0
        for n, piece in enumerate(pieces):
            i, f = piece.level - self.base, piece.free
            sent = -(n > 0) if self.confirming else signature(len(self.history), n, self.length)
            start = to[i] + ((sent ^ heard) % 2**self.length >> f).bit_count()
            fewest, most = 0, f
            if f > nats:
                fewest = max(math.floor(f * p - math.sqrt(f * v * near)), 0)
                most = min(math.floor(f * p + math.sqrt(f * v * far) + 0.75 * far), f)
            row = binomial_row(f)
            for j in range(fewest, most + 1):
                held = new.get(start + j, 0.0)
                arrivals.setdefault(start + j, []).append((held, piece, j))
                new[start + j] = grow(held, piece.copies * row[j])
            after += piece.copies * 2.0**f * self.e[i] / ratio[i]
        before = add_up(c * e for c, e in zip(self.count, self.e, strict=True))
        self.inflation *= after * max(ratio) / before
        self.history.append((heard, arrivals))
        self.symbols += self.length
        self.pieces += len(pieces)
        self.r = r
        self.plan(p, self.prune(new, b))

    def prune(self, new, b):
        """Make `new` the list, less its lightest ends, and return the masses."""
        count = [new.get(level, 0.0) for level in range(min(new), max(new) + 1)]
        total = 0.0
        for c in reversed(count):
            total = c + self.r * total
        e = [W / total]
        for _ in count[1:]:
            e.append(e[-1] * self.r)
        mass = [c * weight for c, weight in zip(count, e, strict=True)]
        first, dropped = 0, mass[0]
        while dropped <= self.allowed * W * 2.0 ** (-32 - b):
            first += 1
            dropped += mass[first]
        end = sum(weight >= 2.0**-800 for weight in e)
        dropped = mass[end - 1]
        while dropped <= self.allowed * W * 2.0**-b:
            end -= 1
            dropped += mass[end - 1]
        self.base, self.count, self.e = min(new) + first, count[first:end], e[first:end]
        self.allowance *= 127 / 128
        return mass[first:end]

    def plan(self, p, mass):
        self.confirming = self.count[0] == 1 and mass[0] >= W * 0.4
        useful = min(0.6, 0.25 + 3 * self.capacity) / self.capacity
        if self.confirming:
            residual = add_up(reversed(mass[1:])) / W * self.inflation
            if residual <= 15 / 16 * self.epsilon:
                self.outcome, self.residual = DECODED, residual
                return
            length = self.confirmation(p, useful, residual, mass[0] / W)
        else:
            length = self.search(useful, mass)
        self.length = min(max(length, 1), 1000)
        if self.symbols + self.length > self.cap or max(self.count) > 2.0**1002 or self.pieces > 2**22:
            self.outcome = CAPPED

    def confirmation(self, p, useful, residual, leader):
        longest = math.floor(min(2 * useful * leader + 0.25 * self.slack / residual, 1000))
        d, n, rest = 1 - 2 * p, 1, residual * self.r
        while rest > 15 / 16 * self.epsilon * leader and n < longest:
            n, rest = n + 1, rest * self.r
        length = n
        while length < longest and (length + 2) * d + math.sqrt((length + 2) * (1 - d * d)) <= n:
            length += 2
        return min(length, longest)

    def search(self, useful, masses):
        levels = []
        for mass, e in zip(masses, self.e, strict=True):
            if mass >= W * 2.0**-20:
                s = min(lg(e), max(lg(mass), 4))
                levels.append((mass, lg(e) - s + useful * s))
        length = 1001
        while True:
            under = [(mass, u) for mass, u in levels if u < length]
            m = add_up(mass for mass, _ in under)
            total = add_up([self.slack * W, *(mass * u for mass, u in under)])
            if total >= m * length:
                return length
            length = min(math.floor(total / m), length - 1)

    def digest(self, number, waiting=0):
        """Return this frame's term, with `waiting` symbols of an unfinished increment."""
        h = (((number * M + self.symbols + waiting) * M + self.length) * M + pattern(self.e[0])) & ONES
        return (h ^ h >> 32) * M & ONES

    def message(self):
        """Return the winner's bits, or None for a spare rank."""
        level, rank = self.base, 0
        for heard, arrivals in reversed(self.history):
            fitting = [arrival for arrival in arrivals.get(level, []) if arrival[0] <= rank]
            if not fitting:
                return None
            held, piece, j = fitting[-1]
            copy, index = divmod(rank - int(held), binomial(piece.free, j))
            flips = flips_at(index, piece.free, j)
            if copy >= piece.copies or flips is None:
                return None
            level = piece.level
            rank = piece.rank + (copy << piece.free) + (heard ^ flips) % 2**piece.free
        return [rank >> i & 1 for i in range(self.k)]
