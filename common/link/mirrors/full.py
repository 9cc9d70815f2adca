"""The mirror for full feedback, which is the paper's scheme.

A frame's first k symbols are its message as it is. They come in rounds' `fresh` parts, and may be spread over
several rounds; until all are in, they wait in `partial`. Then the frame opens, with a list made for the round's
design p. From there on it takes one symbol, a *step*, in each round, until it stops.

A list cannot change its p. So the open frames are kept in one pool for each design p, and a round's steps go to them
in order of design p, and then of number. Both ends know that order, so no packet names a lane. If the noise has
risen since a frame opened, its steps count as votes: see `margin`.
"""

import struct
import zlib
from collections.abc import Collection, Iterator
from functools import lru_cache

import numpy as np

from common.code.bits import NO_BITS, Bits, pack, unpack
from common.code.parameters import Code
from common.code.pool import DIGEST_MASK, EndedFrame, FramePool, History, ListView
from common.code.pools import new_pool
from common.errors import InputError
from common.link.inspection import full as inspection
from common.link.inspection.answer import FrameAnswer
from common.link.mirrors.base import LANE_HEADROOM, LastEnded, Messages, SymbolPlace
from common.wire.packets import MOST_SYMBOLS, Hello, Malformed, Round, Snapshot
from common.wire.versions import wire_for

MOST_POOLS = 4  # The open frames may have this many design p among them.

# In a snapshot each open frame is this record, and then its packed symbols. The fields are the frame's number, its
# design p, its count of symbols, and the tally of its votes.
OPEN_FRAME = struct.Struct(">QdIi")

_Frames = list[tuple[History, Bits | None]]  # Each frame is its history and, at the transmitter, its message.


@lru_cache(maxsize=256)
def margin(frame_p: float, design_p: float) -> int:
    """Return by how many votes a symbol must win, in a frame that was opened for a quieter channel than today's.

    A lead of m on a channel with odds r is wrong with odds r^m. So the votes turn today's channel back
    into the one that the frame was made for, and a rise in the noise loses no frame in flight.
    """
    frame_r, r = frame_p / (1 - frame_p), design_p / (1 - design_p)
    votes, odds = 1, r
    while odds * odds * r > frame_r * frame_r:
        votes, odds = votes + 1, odds * r
    return votes


@lru_cache(maxsize=256)
def code_for(hello: Hello, design_p: float) -> Code:
    """Return the code of the frames that this job opens at this design p."""
    return Code(
        k=hello.k, p=design_p, epsilon=hello.epsilon, rule=hello.rule, threshold=hello.threshold, lists=hello.lists
    )


class FullMirror:
    """A `Mirror` whose frames each take one symbol in a round."""

    def __init__(self, hello: Hello, messages: Messages | None = None, decode: bool = False, cohort: int = 0) -> None:
        self.hello, self.cohort, self.lanes = hello, cohort, hello.lanes_of(cohort)
        self._wire, self._messages, self._decode = wire_for(hello), messages, decode
        self.pools: dict[float, FramePool] = {}  # The keys are design p, in ascending order.
        self.active = 0
        self.partial = NO_BITS
        self.last_ended: LastEnded | None = None
        self._opened = 0
        self._arriving = 0  # This is the partial frame's number or, if there is none, one more than the last frame's.
        self._chain = self._digest = 0
        self._spare_pool: FramePool | None = None

    def numbers(self) -> list[int]:
        return [number for pool in self.pools.values() for number in pool.numbers()]

    def view(self, number: int) -> ListView:
        return next(pool for pool in self.pools.values() if number in pool.numbers()).view(number)

    def digest(self) -> int:
        return self._digest

    def room(self, design_p: float, headroom: int = 1) -> int:
        """Return how many more frames may be opened at this design p, with every limit multiplied by `headroom`."""
        pools = self.pools
        if len(pools) == 1 and design_p in pools:  # This is the usual case, and is asked about in every round.
            return max(0, headroom * min(self.lanes, self._most_lanes(pools[design_p].code)) - self.active)
        if design_p not in pools and len(pools) >= headroom * MOST_POOLS:
            return 0
        most = self._most_lanes(code_for(self.hello, design_p))
        # A frame that needs more memory than these counts for as many of them as it crowds out.
        taken = sum(len(pool) * most // self._most_lanes(pool.code) for pool in pools.values())
        return max(0, min(headroom * self.lanes - self.active, headroom * most - taken))

    def symbols(self, most: int) -> Bits:
        parts = [pool.symbols() for pool in self.pools.values()]
        return (parts[0] if len(parts) == 1 else np.concatenate([NO_BITS, *parts]))[:most]

    def new_frames(self, round_: Round) -> int:
        return self._wire.frames_numbered(self.hello.k, had=len(self.partial), fresh=round_.fresh)

    def locate(self, round_: Round, symbol: int) -> SymbolPlace:
        if symbol < round_.steps:
            return SymbolPlace(lane=symbol, frame=self.numbers()[symbol] if symbol < self.active else None)
        if symbol >= round_.steps + round_.fresh:
            return SymbolPlace()
        ahead, had_partial = (len(self.partial) + symbol - round_.steps) // self.hello.k, bool(len(self.partial))
        number = self._arriving if had_partial and not ahead else self._first_begun(round_) + ahead - had_partial
        return SymbolPlace(lane=self.active + ahead, frame=number, is_fresh=True)

    def check(self, round_: Round) -> None:
        if round_.size > MOST_SYMBOLS or round_.steps > round_.active:
            raise Malformed("more symbols than there is room for")
        if round_.design_p is None:
            if round_.steps or round_.fresh:
                raise Malformed("frames with no design p")
        elif (opening := (len(self.partial) + round_.fresh) // self.hello.k) and (
            opening > self.room(round_.design_p, LANE_HEADROOM)
        ):
            raise Malformed("more frames than lanes")

    def apply(self, round_: Round, heard: Bits) -> list[EndedFrame]:
        self._chain = zlib.crc32(heard.data, self._chain)
        ended: list[EndedFrame] = []
        if (design_p := round_.design_p) is not None:
            steps = round_.steps
            # If the ends disagree on how many frames are open, no step can be matched to its frame.
            if steps and round_.active == self.active:
                self._step(heard, steps, design_p)
            if round_.fresh:
                self._take_fresh(heard[steps : steps + round_.fresh], self._first_begun(round_), design_p)
            ended = self._collect()
        self._update_digest()
        return ended

    def histories(self) -> Iterator[tuple[FramePool, History]]:
        """Yield each open frame's pool and history, lane by lane."""
        for pool in self.pools.values():
            for history in pool.histories():
                yield pool, history

    def snapshot(self, session: bytes, number: int) -> Snapshot:
        frames = b"".join(
            OPEN_FRAME.pack(history.number, pool.code.p, len(history.heard), history.tally) + pack(history.heard)
            for pool, history in self.histories()
        )
        return Snapshot(
            job=self.hello.job,
            session=session,
            number=number,
            digest=self._digest,
            chain=self._chain,
            fresh=self._opened * self.hello.k + len(self.partial),
            partial=pack(self.partial),
            frames=frames,
            cohort=self.cohort,
            arriving=self._arriving,
            version=self._wire.number,
        )

    def restore(self, snapshot: Snapshot, begun: Collection[int] | None = None) -> bool:
        opened, partial = divmod(snapshot.fresh, self.hello.k)
        if len(snapshot.partial) != (partial + 7) // 8:
            raise Malformed("the partial frame has the wrong length")
        arriving = self._wire.frame_number(stated=snapshot.arriving, counted=opened)
        if partial and begun is not None and arriving != max(begun, default=None):
            raise Malformed("a frame that was never sent")
        frames = self._read_frames(snapshot.frames, arriving, begun)
        self._arriving, self._opened, self._chain = arriving, opened, snapshot.chain
        self.partial, self.active = unpack(snapshot.partial, partial), sum(map(len, frames.values()))
        # Lists that heard the right symbols are kept. If that was not enough, the fault is in one of them.
        for kept_pools in (self.pools, {}):
            self.pools, self._spare_pool = {p: pool for p, pool in kept_pools.items() if p in frames}, None
            for design_p, its_frames in frames.items():
                self._pool(design_p).restore(its_frames)
            self._update_digest()
            if self._digest == snapshot.digest:
                return True
        return False

    def describe(self, ended: LastEnded | None, its_message: Bits | None) -> FrameAnswer:
        coin_seed, first_pool = self.hello.coin_seed, next(iter(self.pools.values()), None)
        return FrameAnswer(
            arriving=inspection.describe_arriving(self._arriving, self.partial, self._messages),
            open=None if first_pool is None else inspection.describe_open(first_pool, coin_seed, self._messages),
            ended=ended and inspection.describe_ended(ended.code, coin_seed, ended.frame, its_message),
        )

    def _update_digest(self) -> None:
        total = self._chain
        for pool in self.pools.values():
            total += pool.digest()
        self._digest = total & DIGEST_MASK

    def _step(self, heard: Bits, steps: int, design_p: float) -> None:
        """Give each of the first `steps` open frames its symbol."""
        start = 0
        for frame_p, pool in self.pools.items():
            stop = min(start + len(pool), steps)
            pool.step(heard[start:stop], margin(frame_p, design_p))
            start = stop

    def _collect(self) -> list[EndedFrame]:
        """Take out the frames that have stopped."""
        ended: list[EndedFrame] = []
        for pool in self.pools.values():
            if frames := pool.collect(self._decode):
                if not ended:
                    self.last_ended = LastEnded(pool.code, frames[0])
                ended += frames
        if ended:
            self.active -= len(ended)
            self._drop_empty_pools()
        return ended

    def _first_begun(self, round_: Round) -> int:
        """Return the number of the first frame whose very first symbol is in this round."""
        return self._wire.frame_number(stated=round_.first, counted=self._opened + bool(len(self.partial)))

    def _take_fresh(self, fresh: Bits, first_begun: int, design_p: float) -> None:
        """Add first bits to the partial frame, and open a frame each time that k of them are in."""
        k, had_partial = self.hello.k, bool(len(self.partial))
        heard = np.concatenate((self.partial, fresh)) if had_partial else fresh
        count = len(heard) // k
        rows, self.partial = heard[: count * k].reshape(count, k), heard[count * k :]
        if had_partial and count and self._arriving != first_begun - 1:  # Other cohorts have begun frames since.
            self._open(design_p, self._arriving, rows[:1])
            rows = rows[1:]
        elif had_partial and count:
            first_begun -= 1
        self._open(design_p, first_begun, rows)
        if count or not had_partial:
            self._arriving = first_begun + len(rows)

    def _open(self, design_p: float, first: int, heard: Bits) -> None:
        """Open one frame for each row of k received symbols, numbered from `first`."""
        if len(heard):
            numbers = range(first, first + len(heard))
            messages = None if self._messages is None else np.array([self._messages[n] for n in numbers])
            self._pool(design_p).open(first, heard, messages)
            self._opened += len(heard)
            self.active += len(heard)

    def _pool(self, design_p: float) -> FramePool:
        """Return the pool for this design p, which is made if there is none yet."""
        if design_p not in self.pools:
            pool, self._spare_pool = self._spare_pool, None
            if pool is None or pool.code.p != design_p:
                code = code_for(self.hello, design_p)
                pool = new_pool(code, self._pool_size(code), self.hello.coin_seed)
            self.pools = dict(sorted({**self.pools, design_p: pool}.items()))
        return self.pools[design_p]

    def _pool_size(self, code: Code) -> int:
        return LANE_HEADROOM * min(self.lanes, self._most_lanes(code))

    def _most_lanes(self, code: Code) -> int:
        """Return how many frames of this code fit in this cohort's share of the memory."""
        return code.most_lanes // self.hello.window or 1

    def _drop_empty_pools(self) -> None:
        for design_p in [design_p for design_p, pool in self.pools.items() if not len(pool)]:
            pool = self.pools.pop(design_p)
            # With few lanes the only pool empties all the time, and is wanted again at once.
            self._spare_pool = None if self.pools else pool

    def _read_frames(self, data: bytes, arriving: int, begun: Collection[int] | None) -> dict[float, _Frames]:
        """Return a snapshot's open frames by design p, or raise `Malformed` if no mirror could hold them.

        Every open frame's number lies below `arriving`. A transmitter also knows which numbers it has `begun`.
        """
        frames: dict[float, _Frames] = {}
        offset, seen = 0, set()
        while offset < len(data):
            try:
                number, design_p, count, tally = OPEN_FRAME.unpack_from(data, offset)
                code = code_for(self.hello, design_p)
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
            if len(its_frames) > self._pool_size(code) or len(frames) > LANE_HEADROOM * MOST_POOLS:
                raise Malformed("more frames than lanes")
        return frames
