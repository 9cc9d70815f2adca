"""Open frames under sparse feedback with hard decisions. Each symbol is heard with a design p of its own."""

import numpy as np

from common.code.bits import Bits
from common.code.compiled.records import LIMB_BITS, Records, untouched_zeros
from common.code.frame_batch import Integers
from common.code.parameters import Code, cap_of
from common.code.pool import History
from common.code.sparse import batch, decoding, layout
from common.code.sparse.increment_pool import WHOLE_INCREMENTS, IncrementPool
from common.limits import MAX_DESIGN_P, MIN_DESIGN_P

# A noisier channel needs longer lists and histories. A pool has room for the first of these p that is high enough.
_ROOM_FOR = (0.15, 0.3, 0.4, MAX_DESIGN_P)


class SparsePool(IncrementPool):
    """A pool of frames that hear bits.

    Args:
        code: The code that the frames share. Its p is not used.
        lanes: The most frames that may be open at once.
        room_for: The design p that the pool makes room for at first. It makes more when it hears a higher one.
    """

    def __init__(self, code: Code, lanes: int, room_for: float = _ROOM_FOR[0]) -> None:
        self._spec, self._work = layout.spec_of(code), layout.new_workspace()
        self._designs = untouched_zeros((lanes, layout.MOST_DESIGN_CHANGES), layout.DESIGN)
        self._room_for = room_for
        counts, self._histories = _new_rows(code, lanes, room_for)
        super().__init__(code, lanes=untouched_zeros((lanes,), layout.LANE), counts=counts, pieces=self._work.pieces)

    @staticmethod
    def bytes_per_lane(code: Code) -> int:
        """Return how much memory one frame may take in a pool that has room for the code's own p."""
        words = layout.most_levels(code.p) + _history_words(code, code.p)
        designs = layout.MOST_DESIGN_CHANGES * layout.DESIGN.itemsize
        return layout.LANE.itemsize + designs + batch.ENDING.itemsize + 8 * words

    def hear(self, heard: Bits, p: float, wary: bool = False, skipped: int = 0) -> None:
        """Take the `symbols` as they arrived, over a channel of this p. The first few frames may be skipped."""
        self._hear(self._slots[skipped:], 1, heard, p, wary)

    def hear_in(self, slots: Integers, lengths: Integers, heard: Bits, p: float) -> None:
        """Give the open frames in these slots so many symbols each, and none more than its increment lacks."""
        self._hear(slots, 1, heard, p, False, lengths)

    def _open_slots(self, slots: Integers, first: int, messages: Bits) -> None:
        batch.open_lanes(self._lanes, self._counts, self._spec, self._totals, slots, first, messages)

    def _hear(
        self, slots: Records, stride: int, heard: Bits, p: float, wary: bool, lengths: Integers = WHOLE_INCREMENTS
    ) -> None:
        if not MIN_DESIGN_P <= p <= MAX_DESIGN_P:
            raise ValueError(f"no list is made for p = {p}")
        if p > self._room_for:
            self._make_room(p)
        memory = (self._lanes, self._counts, self._spec, self._totals, self._histories, self._designs, self._work)
        batch.hear_lanes(*memory, slots, stride, lengths, heard, p, wary)

    def _hear_history(self, slot: int, history: History, start: int) -> None:
        heard, designs = history.heard, history.designs
        self._lanes["wary_from"][slot] = history.wary_from
        for (position, p), (end, _) in zip(designs, [*designs[1:], (len(heard), 0.0)], strict=False):
            if end > start:
                self._hear(np.array([slot]), 0, heard[max(position, start) : end], p, False)

    def _make_room(self, p: float) -> None:
        self._room_for = min(room for room in _ROOM_FOR if room >= p)
        counts, histories = _new_rows(self.code, len(self._lanes), self._room_for)
        for slot in self._used_slots():
            levels, words = self._lanes["levels"][slot], self._lanes["symbols"][slot] // LIMB_BITS + 1
            counts[slot, :levels], histories[slot, :words] = self._counts[slot, :levels], self._histories[slot, :words]
        self._counts, self._histories = counts, histories

    def _history(self, slot: int) -> History:
        lane = self._lanes[slot]
        symbols, offset = int(lane["symbols"]), int(lane["offset"])
        heard = np.concatenate((_bits_in(self._histories[slot], symbols), _bits_in(lane["heard"], offset)))
        designs = self._designs[slot, : lane["designs"]].tolist()
        if offset:
            designs.append((symbols, float(lane["heard_p"])))
        return History(int(lane["number"]), heard, 0, tuple(designs), int(lane["wary_from"]))

    def _decode_packed(self, endings: Records) -> Bits:
        messages = np.empty((len(endings), (self.code.k + 7) // 8), np.uint8)
        marks = np.empty(endings["increments"].max(initial=0) + 1, decoding.MARK)
        log = np.empty(self._lanes["pieces"][endings["slot"]].max(initial=0) + len(self._work.pieces), layout.PIECE)
        fixed = (self._lanes, self._spec, self._histories, self._designs, self._work, layout.binomials_by_weight())
        scratch = (np.zeros(2, layout.LANE), np.empty(self._counts.shape[1]), log, marks)
        decoding.decode_lanes(*fixed, *scratch, endings, messages)
        return messages


def _new_rows(code: Code, lanes: int, p: float) -> tuple[Records, Records]:
    """Make each lane a row for its list and a row for its history, with room for this design p."""
    counts = untouched_zeros((lanes, layout.most_levels(p)), np.dtype(float))
    return counts, untouched_zeros((lanes, _history_words(code, p)), np.dtype(np.int64))


def _history_words(code: Code, p: float) -> int:
    return cap_of(code.k, p, code.epsilon) // LIMB_BITS + 2


def _bits_in(words: Records, count: int) -> Bits:
    octets = words[: -(-count // LIMB_BITS)].astype("<i8").view(np.uint8).reshape(-1, 8)
    return np.unpackbits(octets[:, : LIMB_BITS // 8].ravel(), count=count, bitorder="little")
