"""The frames in flight. Each end keeps one of these, from the same rounds and the same received symbols.

A round's `steps` go to the open frames in order of design p, and then of number. So no packet names a lane.
"""

import struct
import zlib
from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np

from common.code.bits import NO_BITS, Bits, pack, unpack
from common.code.parameters import Code
from common.code.pool import DIGEST_MASK, EndedFrame, FramePool, History
from common.code.pools import new_pool
from common.errors import InputError
from common.wire.packets import MOST_SYMBOLS, Hello, Malformed, Round, Snapshot
from common.wire.records import OPEN_FRAME

MOST_DESIGNS = 4  # in flight at once
# A transmitter whose mirror has parted may open one round of frames in lanes that are not really free.
_SLACK = 2


@lru_cache(maxsize=256)
def margin(frame_p: float, design_p: float) -> int:
    """By how many votes a symbol must win, in a frame that was opened for a quieter channel than today's.

    A lead of m on a channel with odds r is wrong with odds r^m. So the votes turn today's channel back
    into the one that the frame was made for, and a rise in the noise loses no frame in flight.
    """
    frame_r, r = frame_p / (1 - frame_p), design_p / (1 - design_p)
    votes, odds = 1, r
    while odds * odds * r > frame_r * frame_r:
        votes, odds = votes + 1, odds * r
    return votes


@lru_cache(maxsize=256)
def code_for(parameters: Hello, design_p: float) -> Code:
    return Code(parameters.k, design_p, parameters.epsilon, parameters.rule, parameters.threshold, parameters.lists)


class Mirror:
    def __init__(self, parameters: Hello, messages: Mapping[int, Bits] | None = None, decode: bool = False) -> None:
        """The transmitter gives its messages, by frame number. The receiver decodes."""
        self.parameters = parameters
        self._messages, self._decode = messages, decode
        self.pools: dict[float, FramePool] = {}  # by design p, ascending
        self.active = 0
        self.opened = 0  # the next frame's number
        self.partial = NO_BITS  # its first symbols, where they came in more than one round
        self.last_ended: tuple[Code, EndedFrame] | None = None
        self._chain = 0
        self._spare: FramePool | None = None

    def digest(self) -> int:
        """Of every symbol received, and of every list."""
        total = self._chain
        for pool in self.pools.values():
            total += pool.digest()
        return total & DIGEST_MASK

    def room(self, design_p: float, slack: int = 1) -> int:
        """How many more frames may be opened at this design p."""
        if design_p not in self.pools and len(self.pools) >= slack * MOST_DESIGNS:
            return 0
        most = code_for(self.parameters, design_p).most_lanes
        # A frame that needs more memory than these counts for as many of them as it crowds out.
        taken = sum(len(pool) * most // pool.code.most_lanes for pool in self.pools.values())
        return max(0, min(slack * self.parameters.lanes - self.active, slack * most - taken))

    def symbols(self) -> Bits:
        """The next symbol of every open frame."""
        parts = [pool.symbols() for pool in self.pools.values()]
        return parts[0] if len(parts) == 1 else np.concatenate([NO_BITS, *parts])

    def frames_opened_by(self, header: Round) -> int:
        return (len(self.partial) + header.fresh) // self.parameters.k

    def check(self, header: Round) -> None:
        if header.size > MOST_SYMBOLS or header.steps > header.active:
            raise Malformed("more symbols than there is room for")
        if header.design_p is None:
            if header.steps or header.fresh:
                raise Malformed("frames with no design p")
        elif header.fresh and self.frames_opened_by(header) > self.room(header.design_p, _SLACK):
            raise Malformed("more frames than lanes")

    def apply(self, header: Round, heard: Bits) -> list[EndedFrame]:
        """Take a round that has passed `check`, and return the frames that it ended."""
        self._chain = zlib.crc32(heard.data, self._chain)
        if header.design_p is None:
            return []
        # If the ends disagree on how many frames are open, no step can be matched to its frame.
        if header.steps and header.active == self.active:
            start = 0
            for frame_p, pool in self.pools.items():
                stop = min(start + len(pool), header.steps)
                pool.step(heard[start:stop], margin(frame_p, header.design_p))
                start = stop
        if header.fresh:
            self._open(header.design_p, heard[header.steps : header.steps + header.fresh])
        ended: list[EndedFrame] = []
        for pool in self.pools.values():
            if frames := pool.collect(self._decode):
                ended += frames
                self.last_ended = pool.code, frames[-1]
        if ended:
            self.active -= len(ended)
            self._drop_empty_pools()
        return ended

    def histories(self) -> Iterator[tuple[FramePool, History]]:
        """The open frames, lane by lane."""
        for pool in self.pools.values():
            for history in pool.histories():
                yield pool, history

    def snapshot(self, session: bytes, number: int) -> Snapshot:
        frames = b"".join(
            OPEN_FRAME.pack(frame, pool.code.p, len(heard), tally) + pack(heard)
            for pool, (frame, heard, tally, _) in self.histories()
        )
        fresh = self.opened * self.parameters.k + len(self.partial)
        return Snapshot(
            self.parameters.job, session, number, self.digest(), self._chain, fresh, pack(self.partial), frames
        )

    def restore(self, snapshot: Snapshot) -> bool:
        """Become the receiver's mirror, and say whether the digests now agree."""
        opened, partial = divmod(snapshot.fresh, self.parameters.k)
        if len(snapshot.partial) != (partial + 7) // 8:
            raise Malformed("the partial frame has the wrong length")
        frames = self._read_frames(snapshot.frames, opened)
        self.opened, self.partial, self._chain = opened, unpack(snapshot.partial, partial), snapshot.chain
        self.active = sum(map(len, frames.values()))
        # Lists that heard the right symbols are kept. If that was not enough, the fault is in one of them.
        for pools in (self.pools, {}):
            self.pools, self._spare = {p: pool for p, pool in pools.items() if p in frames}, None
            for design_p, its_frames in frames.items():
                self._pool(design_p).restore(its_frames)
            if self.digest() == snapshot.digest:
                return True
        return False

    def _read_frames(self, data: bytes, opened: int) -> dict[float, list[tuple[History, Bits | None]]]:
        frames: dict[float, list[tuple[History, Bits | None]]] = {}
        offset, seen = 0, set()
        while offset < len(data):
            try:
                number, design_p, count, tally = OPEN_FRAME.unpack_from(data, offset)
                code = code_for(self.parameters, design_p)
                message = None if self._messages is None else self._messages[number]
            except (struct.error, InputError, KeyError):
                raise Malformed("a frame that was never sent") from None
            start, offset = offset + OPEN_FRAME.size, offset + OPEN_FRAME.size + (count + 7) // 8
            if not code.k <= count <= code.cap or offset > len(data) or number in seen or number >= opened:
                raise Malformed("an impossible frame")
            seen.add(number)
            its_frames = frames.setdefault(design_p, [])
            its_frames.append((History(number, unpack(data[start:offset], count), tally), message))
            if len(its_frames) > self._capacity(code) or len(frames) > _SLACK * MOST_DESIGNS:
                raise Malformed("more frames than lanes")
        return frames

    def _open(self, design_p: float, fresh: Bits) -> None:
        k = self.parameters.k
        heard = np.concatenate((self.partial, fresh)) if len(self.partial) else fresh
        count = len(heard) // k
        self.partial = heard[count * k :]
        if count:
            numbers = range(self.opened, self.opened + count)
            messages = None if self._messages is None else np.array([self._messages[n] for n in numbers])
            self._pool(design_p).open(self.opened, heard[: count * k].reshape(count, k), messages)
            self.opened += count
            self.active += count

    def _pool(self, design_p: float) -> FramePool:
        if design_p not in self.pools:
            pool, self._spare = self._spare, None
            if pool is None or pool.code.p != design_p:
                code = code_for(self.parameters, design_p)
                pool = new_pool(code, self._capacity(code), self.parameters.coin_seed)
            self.pools = dict(sorted({**self.pools, design_p: pool}.items()))
        return self.pools[design_p]

    def _capacity(self, code: Code) -> int:
        return _SLACK * min(self.parameters.lanes, code.most_lanes)

    def _drop_empty_pools(self) -> None:
        for design_p in [design_p for design_p, pool in self.pools.items() if not len(pool)]:
            pool = self.pools.pop(design_p)
            # With few lanes the only pool empties all the time, and is wanted again at once.
            self._spare = None if self.pools else pool
