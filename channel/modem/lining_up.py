"""Work out which of a modem's returned symbols belongs to which sent one. There is no I/O and no clock here.

A modem delays its symbols, adds junk, slips, loses stretches and inverts. Between two such mishaps one *alignment*
holds: the returned symbol `i + shift` is the sent symbol `i`, perhaps inverted. The aligner goes through the sent
symbols in order and *settles* each one: it gives it the value that returned for it, or 0 if none did.

While it is **locked**, it adds up the evidence that the alignment holds. A symbol is settled once enough evidence has
come after it. So the last few always wait, and a slip is noticed before the symbols behind it are handed out.

When the evidence falls far enough from its peak, it **searches**. That alone changes nothing. It moves to another
alignment only on the overwhelming evidence that `matching` demands, and then goes back to where that alignment began.
If the search finds the old alignment again, then there was only a burst of noise, and its symbols are settled as they
returned, unless `loses_bursts` is set.

The sent symbols only ever choose the alignments. No value is made from them, and no returned symbol is settled twice.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from channel.modem.matching import Flags, best_stretch, evidence_walk, find_match
from channel.modem.tape import Tape

Values = NDArray[np.float32]
"""Soft values at the modem's own scale. A positive one stands for a 1, a negative one for a 0, and 0 for nothing."""

MOST_UNSETTLED = 1 << 21  # Older sent symbols count as lost. This bounds the delay that can be found.
_MOST_UNMATCHED = 1 << 17  # Older returned symbols count as junk.

# Noise climbs by x nats with a chance of e^−x at most, and a good alignment falls by as much about as seldom.
_NATS_TO_SETTLE, _NATS_TO_SEARCH = 8.0, 10.0
_BLOCK = 8  # The evidence is added up for a packed byte at a time, which is several times as fast.
# The evidence is reckoned for a correlation within these. The least is that of the noisiest channel that the link can
# use, and the most keeps a few errors in a row on a clean channel from starting a search.
_LEAST_CORRELATION, _MOST_CORRELATION = 0.06, 0.8
_MEMORY = 256  # The estimate of the correlation c rests on the last `_MEMORY` / c² symbols, so it is good to 6%.
_FIRST_SPAN = 2048  # This many symbols are checked at once after a move, and more as the alignment lasts.
_SETTLED_BY_A_MATCH = 16  # A match settles this many at once, so that every search makes progress.

_FIRST_WINDOW = 64  # No shorter stretch can be overwhelming.
_SHORT_WINDOW = 128  # This is enough at p = 0.1.
_NEARBY = 512  # The oldest unmatched symbols are first looked for this little beyond the oldest unsettled ones.
# The newest returned symbols are also looked for among the newest sent ones. Each pair gives how many of each: short
# windows find a clean modem soon, and long ones find a noisy one at all.
_NEWEST = ((128, 896), (1024, 7168), (8192, 57_344), (1024, MOST_UNSETTLED), (32_768, MOST_UNSETTLED))
_WORK_PER_SYMBOL = 16  # Each of those is repeated only so often that it goes through this many for one that returns.


class _Alignment(NamedTuple):
    shift: int
    inverted: bool


class _Found(NamedTuple):
    """An alignment, the sent symbol at which it begins, and the correlation from there on."""

    alignment: _Alignment
    start: int
    correlation: float


class Aligner:
    """Lines up the stream that returns from a modem with the stream that was sent into it.

    Attributes:
        sent: The sent symbols that are not settled yet. `sent.end` is the number of all that were ever sent.
        is_locked: Whether the present alignment is believed to hold.
        slips: How often the shift has changed. Junk and a lost stretch count too, but an inversion does not.
        loses_bursts: Whether the symbols of a burst that broke the lock count as lost, though their place is known.
        on_settled: If it is set, it is called with all values as they are settled, and with what was sent for them.
    """

    def __init__(self) -> None:
        self.sent = Tape(np.bool_)
        self._returned, self._values = Tape(np.float32), Tape(np.float32)
        self._alignment: _Alignment | None = None
        self._aligned_from = 0
        self._correlation = _MOST_CORRELATION
        self.is_locked = False
        self.slips = 0
        self.loses_bursts = False
        self.on_settled: Callable[[Values, Flags], None] | None = None
        self._begin_search()

    @property
    def settled(self) -> int:
        """The number of sent symbols whose values are final."""
        return self._values.end

    @property
    def has_ever_locked(self) -> bool:
        """Whether any alignment has been found yet."""
        return self._alignment is not None

    def add_sent(self, bits: Flags) -> None:
        """Take note of symbols that have gone into the modem."""
        self.sent.append(bits)
        if len(self.sent) > MOST_UNSETTLED:
            self._lose(self.sent.end - MOST_UNSETTLED)
            self._give_up_lock()

    def add_returned(self, values: Values) -> None:
        """Take values that have come out of the modem, and settle all that they allow."""
        self._returned.append(values)
        while True:
            if self.is_locked:
                self._track()
            if self.is_locked or (found := self._search()) is None:
                break
            self._move(self._earliest(found))
        if len(self._returned) > _MOST_UNMATCHED:
            self._returned.forget_before(self._returned.end - _MOST_UNMATCHED)
            self._give_up_lock()

    def values(self, start: int, stop: int) -> Values:
        """Return the values for the sent symbols from `start` up to `stop`, with the polarity put right.

        Those that are not settled yet are read at the last alignment, where anything has returned there.
        """
        if stop <= self.settled:
            return self._values.between(start, stop)
        edge = max(start, self.settled)
        return np.concatenate((self._values.between(min(start, self.settled), self.settled), self._read(edge, stop)))

    def forget_before(self, index: int) -> None:
        """Let go of the values of the sent symbols before `index`."""
        self._values.forget_before(index)

    def _read(self, start: int, stop: int) -> Values:
        """Return what the present alignment gives for these sent symbols, with 0 where it gives nothing."""
        if self._alignment is None:
            return np.zeros(stop - start, np.float32)
        shift, inverted = self._alignment
        first, last = max(start + shift, self._returned.start), min(stop + shift, self._returned.end)
        if first >= last:
            return np.zeros(stop - start, np.float32)
        values = self._returned.between(first, last)
        if len(values) < stop - start:
            values = np.pad(values, (first - start - shift, stop + shift - last))
        return -values if inverted else values

    def _settle(self, stop: int) -> None:
        """Settle the sent symbols up to `stop` at the present alignment."""
        assert self._alignment is not None
        self._give_values(self._read(self.settled, stop))
        self._returned.forget_before(stop + self._alignment.shift)

    def _lose(self, stop: int) -> None:
        """Settle the sent symbols up to `stop` as lost."""
        self._give_values(np.zeros(stop - self.settled, np.float32))

    def _give_values(self, values: Values) -> None:
        """Settle the oldest unsettled symbols with these values."""
        if self.on_settled is not None:
            self.on_settled(values, self.sent.between(self.settled, self.settled + len(values)))
        self._values.append(values)
        self.sent.forget_before(self.settled)

    def _agrees(self, alignment: _Alignment, start: int, stop: int) -> Flags:
        hard = self._returned.between(start + alignment.shift, stop + alignment.shift) > 0
        agrees: Flags = (np.not_equal if alignment.inverted else np.equal)(hard, self.sent.between(start, stop))
        return agrees

    def _track(self) -> None:
        """Settle the symbols that later ones vouch for, and begin a search if the alignment seems to have ended."""
        assert self._alignment is not None
        available = min(self.sent.end, self._returned.end - self._alignment.shift)
        span = max(_FIRST_SPAN, self.settled - self._aligned_from)
        while self.is_locked:
            start = self.settled
            if (blocks := min(available - start, span) // _BLOCK) <= 0:
                return
            self._check(start, start + blocks * _BLOCK, self._alignment)
            if start + span >= available:
                return
            span *= 2

    def _check(self, start: int, stop: int, alignment: _Alignment) -> None:
        expected = min(max(self._correlation, _LEAST_CORRELATION), _MOST_CORRELATION)
        agreeing = np.bitwise_count(np.packbits(self._agrees(alignment, start, stop)))
        # A symbol that counts as x = ±1 adds c (x − c / 2) nats: the log-likelihood ratio of correlation c against 0.
        walk = (agreeing * (2 * expected) - _BLOCK * expected * (1 + expected / 2)).cumsum()
        peaks = np.maximum.accumulate(np.maximum(walk, 0.0))
        has_fallen = peaks - walk > _NATS_TO_SEARCH
        fall = int(has_fallen.argmax())
        peak = peaks[fall if has_fallen[fall] else -1]
        if blocks := int(peaks.searchsorted(peak - _NATS_TO_SETTLE, "right")):
            count = blocks * _BLOCK
            measured = 2 * int(agreeing[:blocks].sum()) / count - 1
            self._correlation += (measured - self._correlation) * count / (count + _MEMORY / expected**2)
            self._settle(start + count)
        if has_fallen[fall]:
            self._begin_search()

    def _give_up_lock(self) -> None:
        if self.is_locked:
            self._begin_search()

    def _begin_search(self) -> None:
        self.is_locked, self._window = False, _FIRST_WINDOW
        self._searched_at = dict.fromkeys(_NEWEST, self._returned.start)

    def _search(self) -> _Found | None:
        """Try the searches that the symbols which have returned since the last call make worth while."""
        sent, returned = self.sent, self._returned
        while self._window <= min(len(returned), _MOST_UNMATCHED):
            window, self._window = self._window, 2 * self._window
            nearby = range(sent.start, min(sent.start + window + _NEARBY, sent.end))
            oldest = range(returned.start, returned.start + window)
            if found := self._find(nearby, oldest):
                return found
            # If slips follow each other closely, then no one alignment stands out in a long window.
            if window > _SHORT_WINDOW and (found := self._find(nearby, oldest[-_SHORT_WINDOW:])):
                return found
        for (window, reach), searched_at in self._searched_at.items():
            among = range(max(sent.start, sent.end - reach), sent.end)
            if returned.end - searched_at >= max(window // 4, len(among) // _WORK_PER_SYMBOL):
                self._searched_at[window, reach] = returned.end
                if found := self._find(among, range(max(returned.start, returned.end - window), returned.end)):
                    return found
        return None

    def _find(self, sent: range, returned: range) -> _Found | None:
        """Look for an alignment between two stretches, and for where it begins, which may be before either."""
        hard = self._returned.between(returned.start, returned.stop) > 0
        if (match := find_match(self.sent.between(sent.start, sent.stop), hard)) is None:
            return None
        alignment = _Alignment(match.shift + returned.start - sent.start, match.inverted)
        start = max(self.sent.start, self._returned.start - alignment.shift)
        stop = min(sent.stop, returned.stop - alignment.shift)
        stretch = best_stretch(self._agrees(alignment, start, stop), match.correlation)
        return _Found(alignment, start + stretch.start, stretch.correlation)

    def _earliest(self, found: _Found) -> _Found:
        """Return the first alignment among the symbols that `found` would skip, or else `found` itself."""
        while earlier := self._find(
            range(self.sent.start, found.start), range(self._returned.start, found.start + found.alignment.shift)
        ):
            found = earlier
        return found

    def _move(self, found: _Found) -> None:
        """End the old alignment where it fits best, count what lies between as lost, and lock on the new one."""
        old, new = self._alignment, found.alignment
        if old is not None and old != new:
            self.slips += old.shift != new.shift
            start, stop = self.settled, min(found.start, found.start + new.shift - old.shift)
            if start < stop and start + old.shift >= self._returned.start:
                walk = evidence_walk(self._agrees(old, start, stop), self._correlation)
                self._settle(start + int(np.argmax(walk)))
        (self._settle if old == new and not self.loses_bursts else self._lose)(found.start)
        self._alignment, self._aligned_from, self._correlation = new, found.start, found.correlation
        self._settle(min(found.start + _SETTLED_BY_A_MATCH, self.sent.end, self._returned.end - new.shift))
        self.is_locked = True
