"""A transfer sends its input in checked blocks, repeats any block that fails, and ends with a hash of the whole.

A block is read, sealed with its check, and cut into frames. It stays unverified until it and all earlier blocks have
passed. If a session ends first, the unverified bytes are taken back and sent again in the next one, so even a stream
loses nothing.
"""

from collections import deque
from hashlib import sha256

import numpy as np

from common.code.bits import Bits, unpack
from common.errors import LinkError
from common.link.reporting.status import TransmitterStatus
from common.wire import blocks, records
from common.wire.blocks import Block
from common.wire.packets import Malformed, Welcome
from transmitter.input.feed import Resumption
from transmitter.input.latency import Latency
from transmitter.input.sources import Source

# Long blocks spend less on checks. Short ones show progress sooner on a paced channel.
_LEAST_BLOCK_BITS, _MOST_BLOCK_BITS, _BLOCK_BITS_PER_BUDGET = 2048, 8192, 40
_LEAST_LONG_BLOCKS = 64  # A file is cut into at least this many long blocks, so that one repeat costs little of it.
_STREAM_BLOCKS_PER_BUDGET = 4  # A stream's size is unknown, so its long blocks are kept to this part of a round.
_LEAST_BLOCKS_AHEAD = 2  # However few frames are in flight, one block may go while another awaits its verdict.
_COMPARED_AT_ONCE = 1 << 22  # A resumption hashes this many bytes at a time, so that the sockets get a turn.


def _hashes_to(data: bytearray, welcome: Welcome) -> bool:
    """Tell whether these bytes begin with the bytes that the receiver says it holds."""
    return sha256(data[: welcome.held]).digest() == welcome.held_sha256


class BlockFeed:
    """This `Feed` cuts a source's bytes into blocks, and those into frames of k bits."""

    def __init__(self, k: int, source: Source) -> None:
        self._k, self._source = k, source
        self._verified, self._verified_hash = 0, sha256()  # These count and hash the bytes that the receiver has.
        self._read_hash = sha256()  # This hashes the verified bytes and those in flight.
        self._taken_back = bytearray()  # These were read for an earlier session, and never verified.
        self._unverified: dict[int, Block] = {}  # The keys are the blocks' indices, in order.
        self._in_flight: dict[int, range] = {}  # These are the numbers of each block's frames, by its index.
        self._failed_before: set[int] = set()
        self._repeats: deque[int] = deque()
        self._next_index = self._next_frame = 0
        self._ended = self._read_all = False
        self._resumed_from: int | None = None
        self.repeated_frames = self.frames_to_check = 0
        self.latency = Latency()

    all_reported = False

    @property
    def all_taken(self) -> bool:
        return self._ended and not self._repeats

    @property
    def frames_to_send(self) -> float | None:
        size = self._source.size
        return None if size is None else 8 * (size - self._verified) / self._k + 1

    @property
    def awaited_block(self) -> tuple[int | None, range]:
        if not self._unverified:
            return None, range(0)
        index = self._next_index - len(self._unverified)
        return index, self._in_flight.get(index, range(0))

    def is_repeat(self, frame: int) -> bool:
        return any(frame in self._in_flight.get(index, ()) for index in self._failed_before)

    def begin_session(self) -> None:
        self._taken_back[:0] = b"".join(block.body for block in self._unverified.values() if not block.is_end)
        self._unverified, self._in_flight, self._repeats, self._failed_before = {}, {}, deque(), set()
        self._next_index = self._next_frame = self.frames_to_check = 0
        self._ended = False
        self.latency.forget_unconfirmed()

    def resume(self, welcome: Welcome) -> Resumption:
        """Hash one more part of the input, towards the bytes that the receiver holds. CHECKING means: call again."""
        if welcome.complete and not self._source.can_rewind:
            return Resumption.MISMATCH  # Comparing would use up a stream that the next receiver may want.
        if self._read_all and not self._verified and not _hashes_to(self._taken_back, welcome):
            return Resumption.MISMATCH  # Nothing has been used up to find this, so even a stream can start over.
        if welcome.held < self._verified:
            self._rewind("the receiver has lost bytes that it had verified")
        if self._verified < welcome.held:
            data = self._read(min(welcome.held - self._verified, _COMPARED_AT_ONCE))
            self._count_verified(data or b"")
            if data != b"":  # None means that a stream has nothing yet, and no bytes that the input has ended.
                return Resumption.CHECKING
        if self._verified_hash.digest() != welcome.held_sha256 or (welcome.complete and self._read(1)):
            self._rewind(f"it does not begin with the {welcome.held:,} bytes that the receiver holds")
            return Resumption.MISMATCH
        self._read_hash = self._verified_hash.copy()
        self._resumed_from = min(self._verified, welcome.held if self._resumed_from is None else self._resumed_from)
        return Resumption.COMPLETE if welcome.complete else Resumption.READY

    def take(self, wanted: int, budget: int, most_ahead: float, long_blocks: bool = False) -> tuple[Bits, bytes]:
        k = self._k
        index = self._repeats.popleft() if self._repeats else self._next_block(budget, most_ahead, long_blocks)
        if index is None:
            return np.empty((0, k), np.uint8), b""
        block = self._unverified[index]
        frames = blocks.frames_for(block, k)
        self._in_flight[index] = range(self._next_frame, self._next_frame + frames)
        self._next_frame += frames
        self.frames_to_check += frames
        messages = unpack(blocks.seal(index, block, k), frames * k).reshape(frames, k)
        return messages, records.ANNOUNCEMENT.pack(index, frames)

    def report(self, reports: bytes) -> tuple[int, int]:
        verdicts = records.unpack_all(records.VERDICT, reports)
        if len(self._in_flight.keys() & {index for index, _ in verdicts}) < len(verdicts):
            raise Malformed("a verdict on a block that is not in flight")
        failed = [index for index, passed in verdicts if not passed]
        frames = {index: len(self._in_flight.pop(index)) for index, _ in verdicts}
        self._repeats += failed
        self._failed_before.update(failed)
        self.repeated_frames += sum(frames[index] for index in failed)
        self.frames_to_check -= sum(frames.values())
        self.latency.confirm(index for index, passed in verdicts if passed)
        for index in range(self._next_index - len(self._unverified), self._next_index):
            if index in self._in_flight or index in self._repeats:
                break
            self._retire(index)
        return len(verdicts) - len(failed), len(failed)

    def confirm_all(self) -> None:
        """Count every block as verified. Once the receiver is done, any verdict still on its way must be good."""
        self.latency.confirm_all()
        for index in list(self._unverified):
            self._retire(index)

    def counts(self) -> TransmitterStatus:
        return TransmitterStatus(
            bits=8 * (self._verified - (self._resumed_from or 0)),
            bytes=self._verified,
            total_bytes=self._source.size,
            resumed_bytes=self._resumed_from or 0,
            sha256=self._verified_hash.hexdigest(),
            repeated_frames=self.repeated_frames,
        )

    def _next_block(self, budget: int, most_ahead: float, is_long: bool) -> int | None:
        """Read a new block and return its index, or None if there are no bytes yet or it would be too far ahead."""
        bits = min(max(budget * _BLOCK_BITS_PER_BUDGET, _LEAST_BLOCK_BITS), _MOST_BLOCK_BITS)
        if is_long:
            size = self._source.size
            bits = max(
                bits,
                budget // _STREAM_BLOCKS_PER_BUDGET if size is None else min(budget, 8 * size // _LEAST_LONG_BLOCKS),
            )
        if self._ended or len(self._unverified) >= min(
            blocks.MOST_AHEAD, most_ahead * self._k / bits + _LEAST_BLOCKS_AHEAD
        ):
            return None
        data = self._read(bits // self._k * self._k // 8 - blocks.OVERHEAD)
        if data is None:
            return None
        self._read_hash.update(data)
        self._ended = self._read_all = not data
        self._unverified[self._next_index] = Block(body=data or self._read_hash.digest(), is_end=self._ended)
        self.latency.begin([self._next_index])
        self._next_index += 1
        return self._next_index - 1

    def _read(self, size: int) -> bytes | None:
        """Read as `Source.read` does, but first use up the bytes that were taken back from an earlier session."""
        if not self._taken_back:
            return self._source.read(size)
        data = bytes(self._taken_back[:size])
        del self._taken_back[:size]
        return data

    def _retire(self, index: int) -> None:
        """Count a block as verified, and forget it."""
        block = self._unverified.pop(index)
        self._failed_before.discard(index)
        if not block.is_end:
            self._count_verified(block.body)

    def _count_verified(self, data: bytes) -> None:
        self._verified += len(data)
        self._verified_hash.update(data)

    def _rewind(self, reason: str) -> None:
        """Go back to the input's start. A stream cannot, and raises a `LinkError` that gives the reason."""
        if not self._source.can_rewind:
            raise LinkError(f"this stream cannot resume: {reason}. Send it again from its start, with --restart")
        self._source.rewind()
        self._read_all = False
        self._verified, self._verified_hash, self._taken_back = 0, sha256(), bytearray()
