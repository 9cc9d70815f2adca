"""What the mirrors share whose frames send increments: many symbols between two echoes.

Each open frame's list plans its next increment, so both ends know how many symbols the frame lacks. A round's steps
go to the open frames in order of number, to each what it lacks, until the steps run out. The round's fresh symbols
begin new frames. A frame's first k symbols are simply its first increment, so if a round holds only part of them,
the rest come among later steps.

A round can be *void*: its frames are opened, but nobody hears its symbols, and they are sent again.
"""

import struct
import zlib
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from typing import Generic, TypeVar

import numpy as np

from common import limits
from common.code.bits import Bits
from common.code.parameters import Code
from common.code.pool import DIGEST_MASK, EndedFrame, History, ListView
from common.code.sparse.increment_pool import IncrementPool
from common.code.sparse.interleaving import places
from common.link.inspection import increments as inspection
from common.link.inspection.answer import FrameAnswer
from common.link.mirrors.base import LANE_HEADROOM, LastEnded, Messages, SymbolPlace
from common.wire.packets import MOST_SYMBOLS, Hello, Malformed, Round, Snapshot
from common.wire.versions import wire_for

# These lists are small, so memory has room for this many cohorts that each have as many lanes as a code allows.
_FULL_COHORTS = 4

Pool = TypeVar("Pool", bound=IncrementPool)


def cohort_share(hello: Hello, cohort: int, most_lanes: int) -> int:
    """Return how many frames a cohort may have open, if memory has room for `most_lanes` in one cohort."""
    return min(hello.lanes_of(cohort), most_lanes, max(1, _FULL_COHORTS * most_lanes // hello.window))


class IncrementMirror(ABC, Generic[Pool]):
    """A `Mirror` with one pool of frames. A subclass says how symbols are heard, and how a snapshot holds a frame."""

    _rebuild: inspection.Rebuild  # With this, a watcher is told a frame's earlier lists.

    def __init__(
        self, *, hello: Hello, messages: Messages | None, decode: bool, cohort: int, lanes: int, pool: Pool
    ) -> None:
        self.hello, self.cohort, self.lanes, self.pool = hello, cohort, lanes, pool
        self.most_frames = LANE_HEADROOM * lanes  # The other end may never have more open than this.
        self._messages, self._decode = messages, decode
        self.last_ended: LastEnded | None = None
        self._chain = self._fresh = 0

    @property
    def active(self) -> int:
        return len(self.pool)

    @abstractmethod
    def room(self, design_p: float | None) -> int:
        """Return how many more frames a transmitter may open, on the channel as it is now."""

    def numbers(self) -> list[int]:
        return self.pool.numbers()

    def view(self, number: int) -> ListView:
        return self.pool.view(number)[0]

    def digest(self) -> int:
        return self._chain + self.pool.digest() & DIGEST_MASK

    def symbols(self, most: int) -> Bits:
        return self.pool.symbols(most)

    def new_frames(self, round_: Round) -> int:
        return -(-round_.fresh // self.hello.k)

    def locate(self, round_: Round, symbol: int) -> SymbolPlace:
        """Undo the interleaving for one symbol, and find whose share of the round it lies in."""
        index = places(round_.size, first=0).tolist().index(symbol)
        if index >= round_.steps + round_.fresh:  # It is a pilot.
            return SymbolPlace()
        if index >= round_.steps:
            ahead = (index - round_.steps) // self.hello.k
            return SymbolPlace(lane=self.active + ahead, frame=round_.first + ahead, is_fresh=True)
        # Each open frame takes the steps that its increment lacks. Only a parted mirror has steps left over.
        lane = int(np.searchsorted(self.pool.lacking().cumsum(), index, "right"))
        return SymbolPlace(lane=lane, frame=self.numbers()[lane] if lane < self.active else None)

    def check(self, round_: Round) -> None:
        if round_.size > MOST_SYMBOLS:
            raise Malformed("more symbols than there is room for")
        if self.active + self.new_frames(round_) > self.most_frames:
            raise Malformed("more frames than lanes")

    def is_void(self, round_: Round) -> bool:
        """Return whether the frames will hear nothing of this round. Call it before `apply`."""
        # A round that was made from other lists than these would give the frames each other's symbols.
        return round_.digest != self.digest() or self._is_unusable(round_)

    def apply(self, round_: Round, heard: Bits) -> list[EndedFrame]:
        is_void, older = self.is_void(round_), self.active
        self._chain = zlib.crc32(round_.reliabilities, zlib.crc32(heard.data, self._chain))
        self._fresh += round_.fresh
        if numbers := range(round_.first, round_.first + self.new_frames(round_)):
            messages = None if self._messages is None else np.concatenate([self._messages[n] for n in numbers])
            self.pool.open(round_.first, len(numbers), messages)
        if is_void:
            return []
        code = self._hear(round_, heard, older)
        if not self.pool.any_ended():
            return []
        (first_lane,) = self.pool.histories(most=1)  # The pool forgets this when it collects the frame.
        ended = self.pool.collect(self._decode)
        if ended[0].number == first_lane.number:
            self.last_ended = LastEnded(code, ended[0], first_lane)
        else:
            self.last_ended = LastEnded(code, ended[-1], self.pool.last_ended)
        return ended

    def snapshot(self, session: bytes, number: int) -> Snapshot:
        return Snapshot(
            job=self.hello.job,
            session=session,
            number=number,
            digest=self.digest(),
            chain=self._chain,
            fresh=self._fresh,
            partial=b"",
            frames=b"".join(map(self._write_frame, self.pool.histories())),
            cohort=self.cohort,
            version=wire_for(self.hello).number,
        )

    def restore(self, snapshot: Snapshot, begun: Collection[int] | None = None) -> bool:
        try:
            frames = list(self._checked_frames(snapshot.frames, begun))
        except (struct.error, KeyError):
            raise Malformed("a frame that was never sent") from None
        self._chain, self._fresh = snapshot.chain, snapshot.fresh
        # Lists that heard the right symbols are kept. If that was not enough, the fault is in one of them.
        for keep in (True, False):
            self.pool.restore(frames, keep)
            if self.digest() == snapshot.digest and not self.pool.any_ended():
                return True
        return False

    def describe(self, ended: LastEnded | None, its_message: Bits | None) -> FrameAnswer:
        history = ended and ended.history
        return FrameAnswer(
            open=inspection.describe_open(self._rebuild, self.pool, self._messages),
            ended=inspection.describe_past(self._rebuild, self.pool.code, history, its_message) if history else None,
        )

    def _checked_frames(self, data: bytes, begun: Collection[int] | None) -> Iterator[tuple[History, Bits | None]]:
        """Yield each frame of a snapshot with its message, or raise if no mirror could hold them."""
        offset, count, last_number = 0, 0, -1
        while offset < len(data):
            history, offset = self._read_frame(data, offset)
            if not last_number < history.number <= limits.MAX_COUNT:
                raise Malformed("an impossible frame")
            if begun is not None and history.number not in begun:
                raise Malformed("a frame that was never sent")
            count, last_number = count + 1, history.number
            if count > self.most_frames:
                raise Malformed("more frames than lanes")
            yield history, None if self._messages is None else self._messages[history.number]

    @abstractmethod
    def _is_unusable(self, round_: Round) -> bool:
        """Return whether the receiver found the channel too poor to hear this round."""

    @abstractmethod
    def _hear(self, round_: Round, heard: Bits, older: int) -> Code:
        """Give the steps to the first `older` frames and the fresh symbols to the rest. Return the code in force."""

    @abstractmethod
    def _write_frame(self, history: History) -> bytes:
        """Return one open frame as a snapshot holds it."""

    @abstractmethod
    def _read_frame(self, data: bytes, offset: int) -> tuple[History, int]:
        """Return the frame at this offset of a snapshot, and the offset of the next. It must be safe for the pool."""
