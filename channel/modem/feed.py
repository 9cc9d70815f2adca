"""Write rounds and filler into a modem, as one stream.

Each round is scrambled with pseudo-random bits that only the channel knows. So the modem sees fair coins whatever the
message is, which keeps it locked, makes lopsided errors even, and lets the aligner tell any stretch from any other.

Without a pace, a round is written as soon as the modem takes it, and the last one is followed by filler. With a pace,
the stream runs at that rate all the time, and filler takes up whatever the rounds leave.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from channel.modem.filler import MOST_FILLER, FillerPlan
from channel.modem.formats import encode, symbols_per_item
from channel.modem.lining_up import Aligner
from channel.modem.matching import Flags
from channel.modem.ports.port import Port
from channel.modem_settings import InputFormat
from common.link.core import NEVER
from common.wire.packets import MOST_SYMBOLS

_MODEM_DRAWS = 5  # This sets the stream apart from those in `channel.noise.draws`, which have the same seed.
_PROBE = 8  # A probe stands for this many symbols of filler.
_PACED_EVERY = 0.005  # A paced modem is written to at most this often, in seconds.
_CATCH_UP = 0.25  # After a stall, a paced modem is given at most so many seconds of symbols at once.
_MOST_UNDER_WAY = MOST_FILLER  # With that much filler behind, these still fit into the aligner's memory.
_MOST_WRITES_TIMED = 4096


@dataclass
class Passage:
    """A round on its way through the modem.

    Attributes:
        symbols: The round's own symbols, packed.
        size: Their number.
        position: The job's position at the first of them.
        key: The bits that scramble them.
        bits: What goes into the modem. A probe has no symbols of its own, so for it this is a little filler.
        since: The clock reading at which the round came.
        is_typical: Whether the modem was up and running then.
        is_training: Whether it is filler to learn from, which the state machine knows nothing of.
        start: The index of its first bit in the modem's stream, once the writing has begun.
        written: The number of its bits that have been written.
    """

    symbols: bytes
    size: int
    position: int
    key: Flags
    bits: Flags
    since: float
    is_typical: bool
    is_training: bool = False
    start: int | None = None
    written: int = 0


class Feed:
    """Keeps the rounds that have not been answered, and writes them.

    Attributes:
        passages: Those rounds, oldest first.
        plan: How much filler the modem needs.
        filler_symbols: The number of filler symbols that were written during this job.
        written_at: The clock reading at the last write.
    """

    def __init__(self, port: Port, aligner: Aligner, *, form: InputFormat, seed: int) -> None:
        self._port, self._aligner, self._form, self._granule = port, aligner, form, symbols_per_item(form)
        self._draws = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(_MODEM_DRAWS,)))
        self.passages: deque[Passage] = deque()
        self._unwritten: deque[Passage] = deque()
        self._writes: deque[tuple[int, float]] = deque(maxlen=_MOST_WRITES_TIMED)  # Each has its end and its time.
        self.plan = FillerPlan()
        self.filler_symbols = 0
        self.written_at = -NEVER
        self.pace: float | None = None
        self._credit = self._credited_at = 0.0  # The credit is the number of symbols that the pace allows.

    @property
    def deadline(self) -> float:
        """The clock reading at which the pace calls for the next write."""
        if self.pace is None:
            return NEVER
        return self._credited_at + max((self._granule - self._credit) / self.pace, _PACED_EVERY)

    def random_bits(self, count: int) -> Flags:
        """Return fair coins that nobody else has seen."""
        return np.unpackbits(self._draws.random_raw(-(-count // 64)).view(np.uint8), count=count).view(np.bool_)

    def begin_job(self) -> None:
        """Drop the rounds of the last job, and start the count again."""
        self.passages.clear()
        self._unwritten.clear()
        self.filler_symbols = 0

    def add_round(self, symbols: bytes, *, size: int, position: int, clock: float, is_typical: bool) -> None:
        """Scramble a round, and queue it."""
        if size and not self.passages:
            self.plan.note_kept(len(self._aligner.sent))
        key = self.random_bits(size)
        plain = np.unpackbits(np.frombuffer(symbols, np.uint8), count=size).view(np.bool_)
        symbols = np.packbits(plain).tobytes()  # This clears the padding bits.
        self._add(Passage(symbols, size, position, key=key, bits=plain ^ key, since=clock, is_typical=is_typical))

    def add_probe(self, *, clock: float, is_typical: bool) -> None:
        """Queue a round that has no symbols, but takes as long to cross as one that has a few."""
        bits = self.random_bits(_PROBE)
        self._add(Passage(b"", size=0, position=0, key=bits[:0], bits=bits, since=clock, is_typical=is_typical))

    def add_training(self, count: int, *, clock: float) -> None:
        """Queue filler that goes ahead of the next round."""
        bits = self.random_bits(count)
        self._add(Passage(b"", 0, position=0, key=bits[:0], bits=bits, since=clock, is_typical=False, is_training=True))

    def pop(self) -> Passage:
        """Remove the oldest round. Whatever of it has not been written never will be."""
        if self._unwritten and self._unwritten[0] is self.passages[0]:
            self._unwritten.popleft()
        return self.passages.popleft()

    def write_due(self, clock: float) -> None:
        """Write as much as the modem takes and the pace allows."""
        if self.pace is None:
            self._credit, self._credited_at = 0.0, clock
            while self._unwritten and self._has_room() and self._port.can_write():
                bits = self._take(MOST_SYMBOLS)
                self._write([bits], filler=0 if self._unwritten else self.plan.usual, clock=clock)
        elif clock >= self.deadline:
            most = min(self.pace * _CATCH_UP + self._granule, MOST_SYMBOLS)
            self._credit, self._credited_at = min(self._credit + (clock - self._credited_at) * self.pace, most), clock
            if (count := int(self._credit) // self._granule * self._granule) and self._port.can_write():
                self._credit -= count
                pieces = []
                while count and self._unwritten and self._has_room():
                    pieces.append(self._take(count))
                    count -= len(pieces[-1])
                self._write(pieces, filler=count, clock=clock)

    def push_more(self, clock: float, *, may_double: bool) -> None:
        """Push more filler into a modem that has fallen quiet with a round inside."""
        if self._port.has_taken_all() and not (self._unwritten and self._has_room()):
            self._write([], filler=self.plan.more(may_double=may_double), clock=clock)

    def age_of(self, index: int, clock: float) -> float:
        """Return the seconds since a symbol of the stream was written. The indices must not fall between calls."""
        while len(self._writes) > 1 and self._writes[0][0] <= index:
            self._writes.popleft()
        return clock - self._writes[0][1]

    def _add(self, passage: Passage) -> None:
        self.passages.append(passage)
        if len(passage.bits):
            self._unwritten.append(passage)

    def _has_room(self) -> bool:
        """Return whether the next round may be written. One that has been begun must never be interrupted."""
        oldest = self.passages[0].start
        return oldest is None or self._unwritten[0].written > 0 or self._aligner.sent.end - oldest < _MOST_UNDER_WAY

    def _take(self, most: int) -> Flags:
        """Return the next bits of the oldest round that has any left, and count them as sent."""
        passage = self._unwritten[0]
        if passage.start is None:
            passage.start = self._aligner.sent.end
        bits = passage.bits[passage.written : passage.written + most]
        passage.written += len(bits)
        self.filler_symbols += 0 if passage.size else len(bits)
        if passage.written == len(passage.bits):
            self._unwritten.popleft()
        self._aligner.add_sent(bits)
        return bits

    def _write(self, taken: list[Flags], *, filler: int, clock: float) -> None:
        """Write bits from `_take`, and behind them at least so much filler."""
        filler += -(sum(map(len, taken)) + filler) % self._granule
        bits = self.random_bits(filler)
        self._aligner.add_sent(bits)
        self.filler_symbols += filler
        self._port.write(encode(np.concatenate((*taken, bits)), self._form))
        self.written_at = clock
        self._writes.append((self._aligner.sent.end, clock))
