"""One cohort's frames in flight under sparse feedback. Each end keeps one, from the same rounds and symbols.

A round's `steps` go to the open frames in order of number, to each what it lacks of its increment. Its `fresh`
symbols begin new frames.
"""

import struct
import zlib
from collections.abc import Collection, Mapping

import numpy as np

from common import limits
from common.code.bits import Bits, pack, unpack
from common.code.parameters import Code, cap_of
from common.code.pool import DIGEST_MASK, EndedFrame, History, ListView
from common.code.sparse.interleaving import deinterleave, places
from common.code.sparse.layout import MOST_DESIGN_CHANGES
from common.code.sparse.pool import SparsePool
from common.link.mirrors.full import LANE_SLACK, code_for, sparse_lanes
from common.wire.packets import MOST_SYMBOLS, Hello, Malformed, Round, Snapshot
from common.wire.records import DESIGN, SPARSE_FRAME


class SparseMirror:
    def __init__(self, parameters: Hello, messages: Mapping[int, Bits] | None, decode: bool, cohort: int) -> None:
        self.parameters, self.cohort = parameters, cohort
        self.lanes = sparse_lanes(parameters, parameters.lanes_of(cohort), parameters.design_p or limits.MIN_DESIGN_P)
        self._messages, self._decode = messages, decode
        self.pool = SparsePool(code_for(parameters, limits.MAX_DESIGN_P), max(LANE_SLACK * self.lanes, 1))
        self.last_ended: tuple[Code, EndedFrame] | None = None
        self._chain = self._fresh = 0

    @property
    def active(self) -> int:
        return len(self.pool)

    def numbers(self) -> list[int]:
        return self.pool.numbers()

    def view(self, number: int) -> ListView:
        return self.pool.view(number)[0]

    def digest(self) -> int:
        return self._chain + self.pool.digest() & DIGEST_MASK

    def symbols(self, most: int) -> Bits:
        return self.pool.symbols(most)

    def new_frames(self, header: Round) -> int:
        return -(-header.fresh // self.parameters.k)

    def locate(self, header: Round, symbol: int) -> tuple[int | None, int | None, bool]:
        """The lane and the frame that a round's symbol is for, and whether it is one of that frame's first k."""
        index = places(header.size, 0).tolist().index(symbol)
        if index >= header.steps + header.fresh:
            return None, None, False
        if index >= header.steps:
            ahead = (index - header.steps) // self.parameters.k
            return self.active + ahead, header.first + ahead, True
        lane = int(np.searchsorted(self.pool.lacking().cumsum(), index, "right"))
        return lane, self.numbers()[lane] if lane < self.active else None, False

    def check(self, header: Round) -> None:
        if header.size > MOST_SYMBOLS:
            raise Malformed("more symbols than there is room for")
        if self.active + self.new_frames(header) > LANE_SLACK * self.lanes:
            raise Malformed("more frames than lanes")

    def apply(self, header: Round, heard: Bits) -> list[EndedFrame]:
        """Take a round that has passed `check`, as its echo says to. Returns the frames that it ended."""
        # A round that was made from other lists than these would give the frames each other's symbols.
        p = header.design_p if header.digest == self.digest() else None
        self._chain, self._fresh = zlib.crc32(heard.data, self._chain), self._fresh + header.fresh
        older, numbers = self.active, range(header.first, header.first + self.new_frames(header))
        if numbers:
            messages = None if self._messages is None else np.concatenate([self._messages[n] for n in numbers])
            self.pool.open(header.first, len(numbers), messages)
        if p is None:
            return []
        heard = deinterleave(heard)
        self.pool.hear(heard[: header.steps], p, header.wary)
        self.pool.hear(heard[header.steps : header.steps + header.fresh], p, header.wary, skipped=older)
        ended = self.pool.collect(self._decode)
        if ended:
            self.last_ended = code_for(self.parameters, p), ended[-1]
        return ended

    def snapshot(self, session: bytes, number: int) -> Snapshot:
        frames = b"".join(
            SPARSE_FRAME.pack(frame, len(heard), wary_from, len(designs))
            + b"".join(DESIGN.pack(*design) for design in designs)
            + pack(heard)
            for frame, heard, _, designs, wary_from, _ in self.pool.histories()
        )
        state = (self.digest(), self._chain, self._fresh, b"", frames)
        return Snapshot(self.parameters.job, session, number, *state, self.cohort)

    def restore(self, snapshot: Snapshot, begun: Collection[int] | None = None) -> bool:
        """Become the receiver's mirror, and say whether the digests now agree. Only frames `begun` may be in it."""
        try:
            frames = self._read_frames(snapshot.frames)
        except (struct.error, KeyError):
            raise Malformed("a frame that was never sent") from None
        if begun is not None and any(history.number not in begun for history, _ in frames):
            raise Malformed("a frame that was never sent")
        self._chain, self._fresh = snapshot.chain, snapshot.fresh
        # Lists that heard the right symbols are kept. If that was not enough, the fault is in one of them.
        for keep in (True, False):
            self.pool.restore(frames, keep)
            if self.digest() == snapshot.digest and not self.pool.any_ended():
                return True
        return False

    def _read_frames(self, data: bytes) -> list[tuple[History, Bits | None]]:
        frames: list[tuple[History, Bits | None]] = []
        offset, most_symbols = 0, cap_of(self.parameters.k, limits.MAX_DESIGN_P, self.parameters.epsilon)
        while offset < len(data):
            number, count, wary_from, changes = SPARSE_FRAME.unpack_from(data, offset)
            start = offset + SPARSE_FRAME.size + changes * DESIGN.size
            designs = tuple(DESIGN.iter_unpack(data[offset + SPARSE_FRAME.size : start]))
            offset, positions = start + (count + 7) // 8, [position for position, _ in designs]
            if (
                offset > len(data)
                or count > most_symbols
                or changes > MOST_DESIGN_CHANGES + 1
                or number > limits.MAX_COUNT
                or (frames and number <= frames[-1][0].number)
                or [*positions, count] != sorted({0, *positions, count})
                or not all(limits.MIN_DESIGN_P <= p <= limits.MAX_DESIGN_P for _, p in designs)
            ):
                raise Malformed("an impossible frame")
            message = None if self._messages is None else self._messages[number]
            frames.append((History(number, unpack(data[start:offset], count), 0, designs, wary_from), message))
            if len(frames) > LANE_SLACK * self.lanes:
                raise Malformed("more frames than lanes")
        return frames
