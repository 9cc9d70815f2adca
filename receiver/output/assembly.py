"""A transfer at the receiver: frames into blocks, blocks through their checks, bytes out in order."""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from common.code.pool import EndedFrame
from common.errors import LinkError
from common.wire import blocks, records
from common.wire.packets import Malformed
from receiver.output.sinks import Sink


@dataclass
class _Arriving:
    index: int
    first_frame: int
    size: int  # in frames
    messages: dict[int, bytes | None] = field(default_factory=dict)  # of the frames that have ended, by number
    flips: int = 0
    symbols: int = 0


class Verdict(NamedTuple):
    index_: int
    passed: bool
    first_frame: int
    frames: int
    flips: int
    symbols: int
    bits: int  # of the user's, if it passed


class Assembly:
    def __init__(self, k: int, sink: Sink, most_block_bits: int) -> None:
        self._k, self._sink, self._most_bits = k, sink, most_block_bits
        self.announced_frames = 0
        self._unopened: deque[_Arriving] = deque()  # blocks with a frame that is not open yet
        self._block_of: dict[int, _Arriving] = {}  # by the number of an open frame
        self._in_flight: set[int] = set()
        self._opened = 0
        self._passed: dict[int, blocks.Block] = {}  # waiting for an earlier block
        self._next_index = 0
        self.frames_in_flight = 0  # of the blocks that await their checks
        self.complete = False

    @property
    def waiting_bytes(self) -> int:
        """The number of bytes that have passed their checks, but wait behind an earlier block."""
        return sum(len(block.body) for block in self._passed.values() if not block.is_end)

    def announce(self, announcements: bytes, opening: int) -> None:
        """Take a round's announcements, and place the frames that it opens. Or raise, and change nothing."""
        rows = records.unpack_all(records.ANNOUNCEMENT, announcements)
        indexes = {index for index, _ in rows}
        if len(indexes) < len(rows) or indexes & self._in_flight or indexes & self._passed.keys():
            raise Malformed("a block is announced twice")
        for index, frames in rows:
            if not 0 <= index - self._next_index < blocks.MOST_AHEAD or not 0 < frames * self._k <= self._most_bits:
                raise Malformed("an impossible block")
        if self._opened + opening > self.announced_frames + sum(frames for _, frames in rows):
            raise Malformed("frames that belong to no block")
        self._in_flight |= indexes
        for index, frames in rows:
            self._unopened.append(_Arriving(index, self.announced_frames, frames))
            self.announced_frames += frames
            self.frames_in_flight += frames
        for number in range(self._opened, self._opened + opening):
            block = self._block_of[number] = self._unopened[0]
            if number == block.first_frame + block.size - 1:
                self._unopened.popleft()
        self._opened += opening

    def take(self, ended: list[EndedFrame]) -> list[Verdict]:
        verdicts = []
        for frame in ended:
            block = self._block_of.pop(frame.number)
            block.messages[frame.number] = frame.message
            block.flips += frame.flips
            block.symbols += frame.symbols
            if len(block.messages) == block.size:
                verdicts.append(self._check(block))
        while self._next_index in self._passed and not self.complete:
            self._deliver(self._passed.pop(self._next_index))
            self._next_index += 1
        return verdicts

    def _check(self, block: _Arriving) -> Verdict:
        self._in_flight.remove(block.index)
        self.frames_in_flight -= block.size
        messages = [message for _, message in sorted(block.messages.items()) if message is not None]
        if len(messages) == block.size and (opened := blocks.unseal(block.index, self._join(messages))):
            self._passed[block.index] = opened
        passed = self._passed.get(block.index)
        bits = 0 if passed is None or passed.is_end else 8 * len(passed.body)
        return Verdict(block.index, passed is not None, block.first_frame, block.size, block.flips, block.symbols, bits)

    def _join(self, messages: list[bytes]) -> bytes:
        joined = b"".join(messages)
        if self._k % 8 == 0:
            return joined
        rows = np.frombuffer(joined, np.uint8).reshape(len(messages), -1)
        return np.packbits(np.unpackbits(rows, axis=1, count=self._k)).tobytes()[: len(messages) * self._k // 8]

    def _deliver(self, block: blocks.Block) -> None:
        if not block.is_end:
            self._sink.write(block.body)
        elif block.body == self._sink.sha256():
            self._sink.commit()
            self.complete = True
        else:
            raise LinkError("every block passed its check, but the whole does not match its SHA-256; send it again")
