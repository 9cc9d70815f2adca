"""One cohort's frames in flight under full feedback. Each end keeps one, from the same rounds and symbols.

A round's `steps` go to the open frames in order of design p, and then of number. So no packet names a lane.
"""

import struct
import zlib
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache

import numpy as np

from common.code.bits import NO_BITS, Bits, pack, unpack
from common.code.parameters import Code
from common.code.pool import DIGEST_MASK, EndedFrame, FramePool, History, ListView
from common.code.pools import new_pool
from common.errors import InputError
from common.wire.packets import MOST_SYMBOLS, Hello, Malformed, Round, Snapshot
from common.wire.records import OPEN_FRAME

MOST_DESIGNS = 4  # in flight at once
# A transmitter whose mirror has parted may open one round of frames in lanes that are not really free.
LANE_SLACK = 2
_FULL_SPARSE_COHORTS = 4  # a sparse list is small, so memory has room for this many cohorts that are full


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
    if parameters.feedback == "sparse":
        return Code(parameters.k, design_p, parameters.epsilon, feedback="sparse", slack=parameters.slack)
    return Code(parameters.k, design_p, parameters.epsilon, parameters.rule, parameters.threshold, parameters.lists)


def sparse_lanes(parameters: Hello, lanes: int, design_p: float) -> int:
    """How many of a cohort's lanes memory has room for, under sparse feedback."""
    most = code_for(parameters, design_p).most_lanes
    return min(lanes, most, max(1, _FULL_SPARSE_COHORTS * most // parameters.window))


class Mirror:
    def __init__(
        self, parameters: Hello, messages: Mapping[int, Bits] | None = None, decode: bool = False, cohort: int = 0
    ) -> None:
        self.parameters, self.cohort, self.lanes = parameters, cohort, parameters.lanes_of(cohort)
        self._messages, self._decode = messages, decode
        self.pools: dict[float, FramePool] = {}  # by design p, ascending
        self.active = 0
        self.opened = 0
        self.partial = NO_BITS  # a frame's first symbols, where they come in more than one round
        self.arriving = 0  # that frame's number; with no such frame, one more than the last one's
        self.last_ended: tuple[Code, EndedFrame] | None = None
        self._chain = 0
        self._spare: FramePool | None = None

    def numbers(self) -> list[int]:
        return [number for pool in self.pools.values() for number in pool.numbers()]

    def view(self, number: int) -> ListView:
        return next(pool for pool in self.pools.values() if number in pool.numbers()).view(number)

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
        most = self._most_lanes(code_for(self.parameters, design_p))
        # A frame that needs more memory than these counts for as many of them as it crowds out.
        taken = sum(len(pool) * most // self._most_lanes(pool.code) for pool in self.pools.values())
        return max(0, min(slack * self.lanes - self.active, slack * most - taken))

    def symbols(self, most: int) -> Bits:
        """The next symbol of each open frame."""
        parts = [pool.symbols() for pool in self.pools.values()]
        return (parts[0] if len(parts) == 1 else np.concatenate([NO_BITS, *parts]))[:most]

    def frames_opened_by(self, header: Round) -> int:
        return (len(self.partial) + header.fresh) // self.parameters.k

    def new_frames(self, header: Round) -> int:
        """How many the round gives a number: in version 1 at their last first symbol, and in version 2 at the first."""
        if header.cohort is None:
            return self.frames_opened_by(header)
        return -(-(len(self.partial) + header.fresh) // self.parameters.k) - bool(len(self.partial))

    def locate(self, header: Round, symbol: int) -> tuple[int | None, int | None, bool]:
        """The lane and the frame that a round's symbol is for, and whether it is one of that frame's first k."""
        if symbol < header.steps:
            return symbol, self.numbers()[symbol] if symbol < self.active else None, False
        if symbol >= header.steps + header.fresh:
            return None, None, False
        ahead, had_partial = (len(self.partial) + symbol - header.steps) // self.parameters.k, bool(len(self.partial))
        number = self.arriving if had_partial and not ahead else self._first_of(header) + ahead - had_partial
        return self.active + ahead, number, True

    def check(self, header: Round) -> None:
        if header.size > MOST_SYMBOLS or header.steps > header.active:
            raise Malformed("more symbols than there is room for")
        if header.design_p is None:
            if header.steps or header.fresh:
                raise Malformed("frames with no design p")
        elif header.fresh and self.frames_opened_by(header) > self.room(header.design_p, LANE_SLACK):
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
            self._open(header, header.design_p, heard[header.steps : header.steps + header.fresh])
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
            for pool, (frame, heard, tally, *_) in self.histories()
        )
        fresh = self.opened * self.parameters.k + len(self.partial)
        state = (self.digest(), self._chain, fresh, pack(self.partial), frames)
        added = (None, 0) if self.parameters.version == 1 else (self.cohort, self.arriving)
        return Snapshot(self.parameters.job, session, number, *state, *added)

    def restore(self, snapshot: Snapshot, begun: Collection[int] | None = None) -> bool:
        """Become the receiver's mirror, and say whether the digests now agree. Only frames `begun` may be in it."""
        opened, partial = divmod(snapshot.fresh, self.parameters.k)
        if len(snapshot.partial) != (partial + 7) // 8:
            raise Malformed("the partial frame has the wrong length")
        arriving = opened if snapshot.cohort is None else snapshot.arriving
        if partial and begun is not None and arriving != max(begun, default=None):
            raise Malformed("a frame that was never sent")
        frames = self._read_frames(snapshot.frames, arriving, begun)
        self.arriving = arriving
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

    def _read_frames(
        self, data: bytes, arriving: int, begun: Collection[int] | None
    ) -> dict[float, list[tuple[History, Bits | None]]]:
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
            if not code.k <= count <= code.cap or offset > len(data) or number in seen or number >= arriving:
                raise Malformed("an impossible frame")
            if begun is not None and number not in begun:
                raise Malformed("a frame that was never sent")
            seen.add(number)
            its_frames = frames.setdefault(design_p, [])
            its_frames.append((History(number, unpack(data[start:offset], count), tally), message))
            if len(its_frames) > self._capacity(code) or len(frames) > LANE_SLACK * MOST_DESIGNS:
                raise Malformed("more frames than lanes")
        return frames

    def _first_of(self, header: Round) -> int:
        return self.opened + bool(len(self.partial)) if header.cohort is None else header.first

    def _open(self, header: Round, design_p: float, fresh: Bits) -> None:
        k, had_partial = self.parameters.k, bool(len(self.partial))
        first = self._first_of(header)
        heard = np.concatenate((self.partial, fresh)) if had_partial else fresh
        count = len(heard) // k
        rows, self.partial = heard[: count * k].reshape(count, k), heard[count * k :]
        if had_partial and count:  # other cohorts may have begun frames since
            self._open_rows(design_p, self.arriving, rows[:1])
            rows = rows[1:]
        self._open_rows(design_p, first, rows)
        if count or not had_partial:
            self.arriving = first + len(rows)

    def _open_rows(self, design_p: float, first: int, heard: Bits) -> None:
        if len(heard):
            numbers = range(first, first + len(heard))
            messages = None if self._messages is None else np.array([self._messages[n] for n in numbers])
            self._pool(design_p).open(first, heard, messages)
            self.opened += len(heard)
            self.active += len(heard)

    def _pool(self, design_p: float) -> FramePool:
        if design_p not in self.pools:
            pool, self._spare = self._spare, None
            if pool is None or pool.code.p != design_p:
                code = code_for(self.parameters, design_p)
                pool = new_pool(code, self._capacity(code), self.parameters.coin_seed)
            self.pools = dict(sorted({**self.pools, design_p: pool}.items()))
        return self.pools[design_p]

    def _capacity(self, code: Code) -> int:
        return LANE_SLACK * min(self.lanes, self._most_lanes(code))

    def _most_lanes(self, code: Code) -> int:
        """The cohorts share the memory."""
        return max(code.most_lanes // self.parameters.window, 1)

    def _drop_empty_pools(self) -> None:
        for design_p in [design_p for design_p, pool in self.pools.items() if not len(pool)]:
            pool = self.pools.pop(design_p)
            # With few lanes the only pool empties all the time, and is wanted again at once.
            self._spare = None if self.pools else pool
