"""The mirror for sparse feedback. `increments` explains how a round's symbols are shared among the frames.

Each round is heard with the design p that its own echo gives, so frames in flight follow the noise. A round whose
echo gives no p is void. A frame's list therefore depends on its symbols and on the p that each was heard with, and
a snapshot holds both.
"""

import struct
from functools import lru_cache

from common import limits
from common.code.bits import Bits, pack, unpack
from common.code.parameters import Code, cap_of
from common.code.pool import History
from common.code.sparse.interleaving import deinterleave
from common.code.sparse.layout import MOST_DESIGN_CHANGES
from common.code.sparse.pool import SparsePool
from common.link.inspection.sparse import rebuild
from common.link.mirrors.base import LANE_HEADROOM, Messages
from common.link.mirrors.increments import IncrementMirror, cohort_share
from common.wire.packets import Hello, Malformed, Round

# In a snapshot each open frame is this record, then its changes of p, and then its packed symbols. The fields are
# the frame's number, its count of symbols, the position from which it is wary, and its count of changes.
_OPEN_FRAME = struct.Struct(">QIIB")
# A change says that this design p holds from the increment that starts at this position.
_CHANGE = struct.Struct(">Id")


@lru_cache(maxsize=256)
def code_for(hello: Hello, design_p: float) -> Code:
    """Return this job's code at this design p."""
    return Code(k=hello.k, p=design_p, epsilon=hello.epsilon, feedback="sparse", slack=hello.slack)


class SparseMirror(IncrementMirror[SparsePool]):
    """A `Mirror` whose frames hear increments of hard decisions, each with a design p."""

    def __init__(self, hello: Hello, messages: Messages | None, decode: bool, cohort: int) -> None:
        # The quietest channel has the shortest frames, and so room for the most.
        lanes = cohort_share(hello, cohort, code_for(hello, hello.design_p or limits.MIN_DESIGN_P).most_lanes)
        pool = SparsePool(code_for(hello, limits.MAX_DESIGN_P), max(LANE_HEADROOM * lanes, 1))
        super().__init__(hello=hello, messages=messages, decode=decode, cohort=cohort, lanes=lanes, pool=pool)
        self._rebuild = rebuild

    def room(self, design_p: float | None) -> int:
        most_lanes = code_for(self.hello, design_p or Code.p).most_lanes
        return max(min(self.lanes, cohort_share(self.hello, self.cohort, most_lanes)) - self.active, 0)

    def _is_unusable(self, round_: Round) -> bool:
        return round_.design_p is None

    def _hear(self, round_: Round, heard: Bits, older: int) -> Code:
        p, steps, heard = round_.design_p, round_.steps, deinterleave(heard)
        assert p is not None
        self.pool.hear(heard[:steps], p, round_.wary)
        self.pool.hear(heard[steps : steps + round_.fresh], p, round_.wary, skipped=older)
        return code_for(self.hello, p)

    def _write_frame(self, history: History) -> bytes:
        start = _OPEN_FRAME.pack(history.number, len(history.heard), history.wary_from, len(history.designs))
        return start + b"".join(_CHANGE.pack(*change) for change in history.designs) + pack(history.heard)

    def _read_frame(self, data: bytes, offset: int) -> tuple[History, int]:
        number, count, wary_from, changes = _OPEN_FRAME.unpack_from(data, offset)
        start = offset + _OPEN_FRAME.size + changes * _CHANGE.size
        designs = tuple(_CHANGE.iter_unpack(data[offset + _OPEN_FRAME.size : start]))
        end, positions = start + (count + 7) // 8, [position for position, _ in designs]
        if (
            end > len(data)
            or count > cap_of(self.hello.k, limits.MAX_DESIGN_P, self.hello.epsilon)
            or changes > MOST_DESIGN_CHANGES + 1
            or [*positions, count] != sorted({0, *positions, count})
            or not all(limits.MIN_DESIGN_P <= p <= limits.MAX_DESIGN_P for _, p in designs)
        ):
            raise Malformed("an impossible frame")
        return History(number=number, heard=unpack(data[start:end], count), designs=designs, wary_from=wary_from), end
