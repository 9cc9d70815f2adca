"""The recent rate: bits against the symbols that carried them, with their share of pilots and of failed blocks.

Bytes are verified in lumps, so bits over the symbols of the same seconds can be anything.
"""

import operator
from collections import deque
from typing import NamedTuple

from common.code.pool import EndedFrame

# In the frames' own bits. A rate from n of them has a standard error of up to 170% / √n.
_LEAST_BITS, _STEADY_BITS = 1000, 24_000
_SPACING, _WINDOW = 0.1, 2.0  # seconds


class _Mark(NamedTuple):
    """Running totals."""

    time: float = 0.0
    frames: int = 0
    bits: int = 0
    symbols: int = 0  # of those frames
    pilots: int = 0  # of all rounds so far
    payload: int = 0


class RateMeter:
    def __init__(self, k: int) -> None:
        self._k = k
        self.start_over(0)

    def start_over(self, first_frame: int) -> None:
        """Earlier frames have met another channel."""
        self._next = first_frame
        self._waiting: dict[int, tuple[int, int]] = {}  # bits and symbols, for an earlier frame to end
        self._frames = self._bits = self._symbols = self._pilots = self._payload = 0
        self._marks = deque([_Mark()])

    def count_round(self, payload: int, pilots: int) -> None:
        self._payload += payload
        self._pilots += pilots

    def credit_block(self, first_frame: int, frames: int, bits: int, symbols: int) -> None:
        """If it failed its check, it has carried no bits."""
        if first_frame >= self._next:
            self._add(frames, bits, symbols)

    def credit_frame(self, frame: EndedFrame) -> None:
        """In frames mode. Short frames end first, so they are counted in the order in which they were opened."""
        if frame.number >= self._next:
            self._waiting[frame.number] = 0 if frame.capped else self._k, frame.symbols

    def update(self, now: float) -> None:
        while (ended := self._waiting.pop(self._next, None)) is not None:
            self._next += 1
            self._add(1, *ended)
        if self._frames == self._marks[-1].frames:
            return
        marks = self._marks
        if len(marks) > 2 and now - marks[-2].time < _SPACING:
            marks.pop()
        marks.append(_Mark(now, self._frames, self._bits, self._symbols, self._pilots, self._payload))
        while now - marks[1].time > _WINDOW and (self._frames - marks[1].frames) * self._k >= _STEADY_BITS:
            marks.popleft()

    @property
    def rate(self) -> float | None:
        """None while it is settling."""
        _, frames, bits, symbols, pilots, payload = map(operator.sub, self._marks[-1], self._marks[0])
        if frames * self._k < _LEAST_BITS or not symbols:
            return None
        return float(bits / symbols * (payload / (payload + pilots) if payload else 1))

    def _add(self, frames: int, bits: int, symbols: int) -> None:
        self._frames += frames
        self._bits += bits
        self._symbols += symbols
