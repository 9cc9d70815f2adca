"""The receiver measures its recent rate, as the bits of some frames over the symbols that those frames took.

The symbols include the frames' share of pilots, and those of failed blocks. Dividing the bits of the last seconds by
the symbols of the same seconds would not do, because bytes are verified in lumps.
"""

import operator
from collections import deque
from typing import NamedTuple

from common.code.pool import EndedFrame

# A rate from n bits of frames has a standard error of up to 170% / √n. So none is given from fewer than the first
# number of bits, and the meter keeps at least the second.
_LEAST_BITS, _STEADY_BITS = 1000, 24_000
# Marks are about the first number of seconds apart, and the rate covers at least the second.
_SPACING, _WINDOW = 0.1, 2.0


class _Mark(NamedTuple):
    """A mark holds the running totals at one moment. The rate comes from the difference between two marks."""

    time: float = 0.0
    frames: int = 0
    bits: int = 0
    symbols: int = 0  # These are the symbols that the counted frames took.
    pilots: int = 0  # This and `payload` count the symbols of all rounds so far.
    payload: int = 0


class RateMeter:
    """This measures the recent rate of frames of k bits."""

    def __init__(self, k: int) -> None:
        self._k = k
        self.start_over(0)

    def start_over(self, first_frame: int) -> None:
        """Forget all frames before this one, because they met another channel."""
        self._next = first_frame
        # These frames' bits and symbols wait for an earlier frame to end.
        self._waiting: dict[int, tuple[int, int]] = {}
        self._frames = self._bits = self._symbols = self._pilots = self._payload = 0
        self._marks = deque([_Mark()])

    def count_round(self, payload: int, pilots: int) -> None:
        """Count a round's symbols, so that the frames can be charged their share of its pilots."""
        self._payload += payload
        self._pilots += pilots

    def credit_block(self, first_frame: int, frames: int, bits: int, symbols: int) -> None:
        """Count a block that has been checked. Its `bits` are 0 if it failed."""
        if first_frame >= self._next:
            self._add(frames, bits, symbols)

    def credit_frame(self, frame: EndedFrame) -> None:
        """Take a frame of frames mode.

        Short frames end first and would flatter the rate, so frames are counted in the order in which they were opened.
        """
        if frame.number >= self._next:
            self._waiting[frame.number] = 0 if frame.capped else self._k, frame.symbols

    def update(self, now: float) -> None:
        """Count the frames whose turn has come, and move the measured span up to the present."""
        while (ended := self._waiting.pop(self._next, None)) is not None:
            self._next += 1
            self._add(1, *ended)
        if self._frames == self._marks[-1].frames:
            return
        marks = self._marks
        if len(marks) > 2 and now - marks[-2].time < _SPACING:
            marks.pop()
        marks.append(
            _Mark(
                time=now,
                frames=self._frames,
                bits=self._bits,
                symbols=self._symbols,
                pilots=self._pilots,
                payload=self._payload,
            )
        )
        while now - marks[1].time > _WINDOW and (self._frames - marks[1].frames) * self._k >= _STEADY_BITS:
            marks.popleft()

    @property
    def rate(self) -> float | None:
        """The recent rate in bits a symbol, or None until enough frames have been counted."""
        _, frames, bits, symbols, pilots, payload = map(operator.sub, self._marks[-1], self._marks[0])
        if frames * self._k < _LEAST_BITS or not symbols:
            return None
        return float(bits / symbols * (payload / (payload + pilots) if payload else 1))

    def _add(self, frames: int, bits: int, symbols: int) -> None:
        self._frames += frames
        self._bits += bits
        self._symbols += symbols
