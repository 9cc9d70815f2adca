"""The receiver joins a transfer's frames into blocks, checks each block, and passes the bytes on in order."""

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
    """This is a block that has been announced, and whose frames have not all ended."""

    index: int
    first_frame: int
    size: int  # The block has this many frames.
    # The keys are the numbers of the frames that have ended.
    messages: dict[int, bytes | None] = field(default_factory=dict)
    flips: int = 0
    symbols: int = 0


class Verdict(NamedTuple):
    """A verdict says whether a block passed its check, and what its frames met on the channel."""

    index_: int
    passed: bool
    first_frame: int
    frames: int
    flips: int
    symbols: int
    bits: int  # These are the user's bits in the block, or 0 if it failed.


class Assembly:
    """This puts one session's frames together again.

    Args:
        k: The bits in a frame.
        sink: Where the verified bytes go.
        most_block_bits: A longer block is refused, which bounds the memory that a transmitter can claim.

    Attributes:
        announced_frames: How many frames all the blocks that were announced have.
        frames_in_flight: How many of those belong to blocks that still await their checks.
        complete: Whether the whole has matched its hash, and has been committed.
    """

    def __init__(self, k: int, sink: Sink, most_block_bits: int) -> None:
        self._k, self._sink, self._most_bits = k, sink, most_block_bits
        self.announced_frames = 0
        self._unopened: deque[_Arriving] = deque()  # Each of these blocks has a frame that is not open yet.
        self._block_of: dict[int, _Arriving] = {}  # The keys are the numbers of the open frames.
        self._in_flight: set[int] = set()
        self._opened = 0
        self._passed: dict[int, blocks.Block] = {}  # These have passed, and wait for an earlier block.
        self._next_index = 0
        self.frames_in_flight = 0
        self.complete = False

    @property
    def waiting_bytes(self) -> int:
        """The number of bytes that have passed their checks, but wait behind an earlier block."""
        return sum(len(block.body) for block in self._passed.values() if not block.is_end)

    def announce(self, announcements: bytes, opening: int) -> None:
        """Take a round's announcements, and give each of the `opening` new frames to its block.

        Raises:
            Malformed: The announcements are impossible. Nothing has changed then.
        """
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
            self._unopened.append(_Arriving(index=index, first_frame=self.announced_frames, size=frames))
            self.announced_frames += frames
            self.frames_in_flight += frames
        for number in range(self._opened, self._opened + opening):
            block = self._block_of[number] = self._unopened[0]
            if number == block.first_frame + block.size - 1:
                self._unopened.popleft()
        self._opened += opening

    def take(self, ended: list[EndedFrame]) -> list[Verdict]:
        """Take ended frames, write out what is then in order, and return a verdict on each completed block."""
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
        """Check a block whose frames have all ended, and keep it if it passes."""
        self._in_flight.remove(block.index)
        self.frames_in_flight -= block.size
        messages = [message for _, message in sorted(block.messages.items()) if message is not None]
        if len(messages) == block.size and (opened := blocks.unseal(block.index, self._join(messages))):
            self._passed[block.index] = opened
        passed = self._passed.get(block.index)
        bits = 0 if passed is None or passed.is_end else 8 * len(passed.body)
        return Verdict(
            index_=block.index,
            passed=passed is not None,
            first_frame=block.first_frame,
            frames=block.size,
            flips=block.flips,
            symbols=block.symbols,
            bits=bits,
        )

    def _join(self, messages: list[bytes]) -> bytes:
        """Join messages of k bits end to end, without the bits that pad each to whole bytes."""
        joined = b"".join(messages)
        if self._k % 8 == 0:
            return joined
        rows = np.frombuffer(joined, np.uint8).reshape(len(messages), -1)
        return np.packbits(np.unpackbits(rows, axis=1, count=self._k)).tobytes()[: len(messages) * self._k // 8]

    def _deliver(self, block: blocks.Block) -> None:
        """Write a block's bytes to the sink. The end block instead holds the hash of the whole, which must match."""
        if not block.is_end:
            self._sink.write(block.body)
        elif block.body == self._sink.sha256():
            self._sink.commit()
            self.complete = True
        else:
            raise LinkError("every block passed its check, but the whole does not match its SHA-256; send it again")
