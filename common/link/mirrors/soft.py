"""The mirror for soft decisions. `increments` explains how a round's symbols are shared among the frames.

Each symbol is heard as a bit and a reliability, and those are all that a frame's list depends on: there is no design
p. The echo says whether a round is void.

Each end keeps a byte for every symbol of its open frames, and a weak channel makes frames long. So each cohort has a
budget of symbols. Once that is spent, a transmitter serves only the cohort's oldest frame, which must end and so make
room. A link therefore never waits for memory, and a receiver can refuse any round that would take more.
"""

import struct
from collections.abc import Collection, Iterator

from common.code.bits import Bits, pack, unpack
from common.code.parameters import Code
from common.code.pool import History
from common.code.soft.pool import SoftPool
from common.code.soft.reliabilities import information_of
from common.code.sparse.interleaving import deinterleave
from common.link.inspection.soft import rebuild
from common.link.mirrors.base import LANE_HEADROOM, Messages
from common.link.mirrors.increments import IncrementMirror, cohort_share
from common.wire.packets import MOST_SYMBOLS, Hello, Malformed, Round
from common.wire.reliabilities import pack_reliabilities, packed_size, unpack_reliabilities

# In a snapshot each open frame is this record, then its packed bits, and then their packed reliabilities. The fields
# are the frame's number and its count of symbols.
_OPEN_FRAME = struct.Struct(">QI")
_SAMPLED = 4096  # So many of a round's reliabilities tell the channel's capacity well enough to limit the lanes.
# The cohorts of a session share this many symbols. At five bits each they fit in one snapshot's packet.
_SESSION_SYMBOLS = 20 << 20
# They also share this many open frames, of up to 15 kB each, so that a process stays under 300 MB.
_SESSION_FRAMES = 7500
# Where frames are scarce, a round opens at most one in so many of its cohort's, so that few must be kept as headroom.
_ROUNDS_TO_FILL = 5


class SoftMirror(IncrementMirror[SoftPool]):
    """A `Mirror` whose frames hear increments of soft decisions."""

    def __init__(self, hello: Hello, messages: Messages | None, decode: bool, cohort: int) -> None:
        code = Code(k=hello.k, epsilon=hello.epsilon, slack=hello.slack, decisions="soft")
        lanes = _share_of_lanes(hello, cohort, code.most_lanes)
        pool = SoftPool(code, max(LANE_HEADROOM * lanes, 1))
        super().__init__(hello=hello, messages=messages, decode=decode, cohort=cohort, lanes=lanes, pool=pool)
        self._rebuild = rebuild
        self.most_frames = min(self.most_frames, _SESSION_FRAMES // hello.window)
        self._budget = _SESSION_SYMBOLS // hello.window
        self._most_held = self._budget + code.cap  # The oldest frame may go on to its cap, whatever the others hold.
        self._capacity = 1.0  # A symbol of the last round that was heard carried this many bits.

    def room(self, design_p: float | None) -> int:
        lanes = _share_of_lanes(self.hello, self.cohort, self.pool.code.soft_lanes(self._capacity))
        unspent = self._budget - self.pool.held_symbols() - min(self.pool.wanted(), MOST_SYMBOLS)
        headroom = self.most_frames - self.lanes
        return max(min(lanes - self.active, unspent // self.hello.k, headroom), 0)

    def symbols(self, most: int) -> Bits:
        if (unspent := self._budget - self.pool.held_symbols()) < most:
            most = min(most, max(unspent, int(self.pool.lacking()[:1].sum())))
        return super().symbols(most)

    def check(self, round_: Round) -> None:
        super().check(round_)
        if len(round_.reliabilities) != packed_size(round_.size):
            raise Malformed("the reliabilities do not match the symbols")
        # A round from a mirror that has parted is void, so it takes no memory. Its echo is what mends the mirrors.
        payload = round_.steps + round_.fresh if round_.digest == self.digest() else 0
        if self.pool.held_symbols() + payload > self._most_held:
            raise Malformed("more symbols than the open frames may hold")

    def _checked_frames(self, data: bytes, begun: Collection[int] | None) -> Iterator[tuple[History, Bits | None]]:
        held = 0
        for history, message in super()._checked_frames(data, begun):
            if (held := held + len(history.heard)) > self._most_held:
                raise Malformed("more symbols than the open frames may hold")
            yield history, message

    def _is_unusable(self, round_: Round) -> bool:
        return round_.void

    def _hear(self, round_: Round, heard: Bits, older: int) -> Code:
        arrived = unpack_reliabilities(round_.reliabilities, round_.size)
        bits, reliabilities = deinterleave(heard), deinterleave(arrived)
        steps, fresh = slice(round_.steps), slice(round_.steps, round_.steps + round_.fresh)
        self.pool.hear(bits[steps], reliabilities[steps])
        self.pool.hear(bits[fresh], reliabilities[fresh], skipped=older)
        if len(sample := reliabilities[:_SAMPLED]):
            self._capacity = information_of(sample) / len(sample)
        return self.pool.code

    def _write_frame(self, history: History) -> bytes:
        start = _OPEN_FRAME.pack(history.number, len(history.heard))
        return start + pack(history.heard) + pack_reliabilities(history.reliabilities)

    def _read_frame(self, data: bytes, offset: int) -> tuple[History, int]:
        number, count = _OPEN_FRAME.unpack_from(data, offset)
        start = offset + _OPEN_FRAME.size
        middle = start + (count + 7) // 8
        end = middle + packed_size(count)
        if end > len(data) or count > self.pool.code.cap:
            raise Malformed("an impossible frame")
        bits, reliabilities = unpack(data[start:middle], count), unpack_reliabilities(data[middle:end], count)
        return History(number=number, heard=bits, reliabilities=reliabilities), end


def _share_of_lanes(hello: Hello, cohort: int, most_lanes: int) -> int:
    """Return how many frames a cohort may open on purpose, if a snapshot has room for `most_lanes`.

    A transmitter whose mirror has parted may open one round of frames more, so memory is kept free for those.
    """
    in_memory, in_a_round = _SESSION_FRAMES // hello.window, -(-MOST_SYMBOLS // hello.k)
    headroom = min(in_a_round, in_memory // _ROUNDS_TO_FILL)
    return min(cohort_share(hello, cohort, most_lanes), in_memory - headroom)
