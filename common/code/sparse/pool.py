"""Open frames under sparse feedback, in the order of their numbers. All that reaches compiled code is checked here."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from common.code.bits import NO_BITS, Bits
from common.code.compiled.records import CAPPED, LIMB_BITS, OPEN, Records, untouched_zeros
from common.code.frame_batch import Floats, Guesses, Integers
from common.code.parameters import Code, cap_of
from common.code.pool import EndedFrame, Group, History, ListView
from common.code.sparse import batch, decoding, layout
from common.limits import MAX_DESIGN_P, MIN_DESIGN_P

_ROOM_FOR = (0.15, 0.3, 0.4, MAX_DESIGN_P)  # a noisier channel needs longer lists and histories
_WHOLE_INCREMENTS = np.zeros(0, np.int64)  # With no lengths, the kernels serve each frame all that it lacks.


class Piece(NamedTuple):
    """Messages of one group that send the low `free` bits of their rank, and then one signature."""

    group: int
    size: int
    free: int
    signature: int  # the word of it that holds the next symbol


class Increment(NamedTuple):
    """A frame's next increment, as its list plans it."""

    number: int  # the first k symbols are increment 0
    length: int
    heard: int  # how many of its symbols have arrived
    confirming: bool
    pieces: list[Piece]
    true_piece: int | None  # only the transmitter knows


class SparsePool:
    """A transmitter's pool is given the messages, and tells the next symbols. A receiver's is not, and decodes."""

    def __init__(self, code: Code, lanes: int, room_for: float = _ROOM_FOR[0]) -> None:
        self.code = code  # its p is not used: each symbol is heard with a p of its own
        self._spec, self._work = layout.spec_of(code), layout.new_workspace()
        self._lanes = untouched_zeros((lanes,), layout.LANE)
        self._designs = untouched_zeros((lanes, layout.MOST_DESIGNS), layout.DESIGN)
        self._totals = np.zeros(1, batch.TOTALS)
        self._slots = np.zeros(0, np.int64)  # of the open frames
        self._free = list(range(lanes - 1, -1, -1))  # a stack, so that few slots are ever touched
        self._endings = untouched_zeros((lanes,), batch.ENDING)
        self._counts, self._histories = self._new_rows(room_for)
        self.last_ended: History | None = None

    @staticmethod
    def bytes_per_lane(code: Code) -> int:
        """Return how much memory one frame may take in a pool that has room for the code's own p."""
        words = layout.most_levels(code.p) + _history_words(code, code.p)
        return layout.LANE.itemsize + layout.MOST_DESIGNS * layout.DESIGN.itemsize + batch.ENDING.itemsize + 8 * words

    @property
    def lanes(self) -> Records:
        """Each slot's record. A new pool fills its slots in order, and a record stays until its slot is used again."""
        return self._lanes

    def __len__(self) -> int:
        return len(self._slots)

    def numbers(self) -> list[int]:
        return list(self._lanes["number"][self._slots].tolist())

    def digest(self) -> int:
        return int(self._totals["digest"][0])

    def wanted(self) -> int:
        """How many symbols the frames lack of their next increments."""
        return int(self._totals["wanted"][0])

    def lacking(self) -> Records:
        """The same, frame by frame."""
        lanes = self._lanes[self._slots]
        return np.where(lanes["state"] == OPEN, lanes["length"] - lanes["offset"], 0)

    def any_ended(self) -> bool:
        return bool(self._totals["ended"][0])

    def open(self, first: int, count: int, messages: Bits | None) -> None:
        """Start frames that have heard nothing yet. `messages` is k bits for each, end to end."""
        if count > len(self._free) or (messages is not None and messages.shape != (count * self.code.k,)):
            raise ValueError(f"no room or no messages for {count} frames")
        kept = len(self._free) - count
        slots = np.array(self._free[kept:][::-1], np.int64)
        del self._free[kept:]
        self._slots = np.concatenate((self._slots, slots))
        batch.open_lanes(*self._lists, slots, first, NO_BITS if messages is None else messages)

    def symbols(self, most: int) -> Bits:
        """What each frame in turn lacks of its increment, up to so many symbols in all."""
        symbols = np.empty(min(most, self.wanted()), np.uint8)
        batch.next_symbols(self._lanes, self._slots, _WHOLE_INCREMENTS, symbols)
        return symbols

    def hear(self, heard: Bits, p: float, wary: bool = False, skipped: int = 0) -> None:
        """Take those symbols as they arrived, over a channel of this p. The first few frames may be skipped."""
        self._hear(self._slots[skipped:], 1, heard, p, wary)

    def symbols_in(self, slots: Integers, lengths: Integers) -> Bits:
        """Return so many of the next symbols of the open frames in these slots, end to end."""
        symbols = np.zeros(lengths.sum(), np.uint8)
        batch.next_symbols(self._lanes, slots, lengths, symbols)
        return symbols

    def hear_in(self, slots: Integers, lengths: Integers, heard: Bits, p: float) -> None:
        """Give the open frames in these slots so many symbols each, and none more than its increment lacks."""
        self._hear(slots, 1, heard, p, False, lengths)

    def posteriors(self, slots: Integers) -> Floats:
        """Return the posterior of the likeliest message in each of these slots, as of its last whole increment."""
        posteriors = np.empty(len(slots))
        batch.leader_posteriors(self._lanes, self._counts, slots, posteriors)
        return posteriors

    def best_guesses(self, slots: Integers) -> Guesses:
        """Decode the likeliest message in each of these slots, from all that the frame has heard so far."""
        endings = np.zeros(len(slots), batch.ENDING)
        endings["slot"], endings["increments"] = slots, self._lanes["increments"][slots]
        packed = self._decode_packed(endings)
        return Guesses.from_packed(packed, endings["flips"] >= 0, self.code.k)

    def collect(self, decode: bool) -> list[EndedFrame]:
        """Take out the frames that have ended."""
        if not self.any_ended():
            return []
        count = batch.sift_ended(self._lanes, self._totals, self._slots, self._endings)
        self._slots, endings = self._slots[:-count], self._endings[:count]
        messages = self._decode(endings) if decode else [None] * count
        self._free += endings["slot"].tolist()
        self.last_ended = self._history(self._free[-1])
        return [
            EndedFrame(number, symbols, b"", bool(capped), max(flips, 0), residual, message, increments)
            for (_, number, symbols, capped, flips, increments, residual), message in zip(
                endings.tolist(), messages, strict=True
            )
        ]

    def histories(self, most: int | None = None) -> list[History]:
        return [self._history(slot) for slot in self._slots[:most].tolist()]

    def restore(self, frames: Sequence[tuple[History, Bits | None]], keep: bool = True) -> None:
        """Hold just these frames, each given as its history and its message. Lists that heard right may be kept."""
        held, starts = dict(zip(self.numbers(), self._slots.tolist(), strict=True)), {}
        for history, _ in frames:
            if keep and history.number in held and _begins(history, own := self._history(held[history.number])):
                starts[history.number] = held.pop(history.number), len(own.heard)
        self._free += held.values()
        slots = []
        for (number, heard, _, designs, wary_from), message in frames:
            if number not in starts:
                self._slots = self._slots[:0]
                self.open(number, 1, message)
            slot, start = starts.get(number) or (int(self._slots[0]), 0)
            self._lanes["wary_from"][slot] = wary_from
            for (position, p), (end, _) in zip(designs, [*designs[1:], (len(heard), 0.0)], strict=False):
                if end > start:
                    self._hear(np.array([slot]), 0, heard[max(position, start) : end], p, False)
            slots.append(slot)
        self._slots = np.array(slots, np.int64)
        lanes = self._lanes[self._slots]
        self._totals[0] = (lanes["digest"].sum(), np.count_nonzero(lanes["state"]), self.lacking().sum())

    def view(self, number: int) -> tuple[ListView, Increment]:
        """A frame's list, where S0 is the messages whose next symbol is 0, and its next increment."""
        slot = int(self._slots[self.numbers().index(number)])
        lane, rows = self._lanes[slot], self._work.pieces
        signatures = np.empty(len(rows), np.int64)
        count = batch.cut_lane(self._lanes, self._counts, slot, rows, signatures)
        base, offset, is_open = int(lane["base"]), int(lane["offset"]), lane["state"] == OPEN
        sizes = {base + i: int(size) for i, size in enumerate(self._counts[slot, : lane["levels"]].tolist()) if size}
        group_of = {level: group for group, level in enumerate(sizes)}
        pieces, zeros = [], dict.fromkeys(sizes, 0)
        for (copies, level, _, free, *_), word in zip(rows[:count].tolist(), signatures.tolist(), strict=False):
            pieces.append(Piece(group_of[level], size := int(copies) << free, free, word))
            zeros[level] += size // 2 if offset < free else 0 if word >> offset % LIMB_BITS & 1 else size
        log_r = math.log2(lane["r"] or 1)
        log_weights = [math.log2(size) + (level - base) * log_r for level, size in sizes.items()]
        heaviest = max(log_weights)
        weights = [2 ** (log_weight - heaviest) for log_weight in log_weights]
        total = math.fsum(weights)
        groups = [
            Group(level, size, min(zeros[level], size) if is_open else 0, weight / total)
            for (level, size), weight in zip(sizes.items(), weights, strict=True)
        ]
        true_group = group_of.get(int(lane["level"]))
        true_piece = int(lane["piece"]) if is_open and true_group is not None else None
        plan = (int(lane["increments"]), int(lane["length"]), offset, bool(lane["confirming"]))
        return ListView(groups, true_group, bool(lane["state"] == CAPPED), not is_open), Increment(
            *plan, pieces, true_piece
        )

    @property
    def _lists(self) -> tuple[Records, Records, Records, Records]:
        return self._lanes, self._counts, self._spec, self._totals

    def _hear(
        self, slots: Records, stride: int, heard: Bits, p: float, wary: bool, lengths: Integers = _WHOLE_INCREMENTS
    ) -> None:
        if not MIN_DESIGN_P <= p <= MAX_DESIGN_P:
            raise ValueError(f"no list is made for p = {p}")
        if p > self._room_for:
            self._make_room(p)
        memory = (*self._lists, self._histories, self._designs, self._work)
        batch.hear_lanes(*memory, slots, stride, lengths, heard, p, wary)

    def _new_rows(self, p: float) -> tuple[Records, Records]:
        self._room_for, lanes = p, len(self._lanes)
        words = _history_words(self.code, p)
        counts = untouched_zeros((lanes, layout.most_levels(p)), np.dtype(float))
        return counts, untouched_zeros((lanes, words), np.dtype(np.int64))

    def _make_room(self, p: float) -> None:
        counts, histories = self._new_rows(min(room for room in _ROOM_FOR if room >= p))
        for slot in set(range(len(self._lanes))).difference(self._free):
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

    def _decode(self, endings: Records) -> list[bytes | None]:
        size, packed = (self.code.k + 7) // 8, self._decode_packed(endings).tobytes()
        flips = endings["flips"].tolist()
        return [None if count < 0 else packed[i * size : (i + 1) * size] for i, count in enumerate(flips)]

    def _decode_packed(self, endings: Records) -> Bits:
        """Return a packed message for each entry, and set the entry's `flips`, which is −1 if it has no message."""
        messages = np.empty((len(endings), (self.code.k + 7) // 8), np.uint8)
        marks = np.empty(endings["increments"].max(initial=0) + 1, decoding.MARK)
        log = np.empty(self._lanes["pieces"][endings["slot"]].max(initial=0) + len(self._work.pieces), layout.PIECE)
        fixed = (self._lanes, self._spec, self._histories, self._designs, self._work, layout.binomials_by_weight())
        scratch = (np.zeros(2, layout.LANE), np.empty(self._counts.shape[1]), log, marks)
        decoding.decode_lanes(*fixed, *scratch, endings, messages)
        return messages


def _history_words(code: Code, p: float) -> int:
    return cap_of(code.k, p, code.epsilon) // LIMB_BITS + 2


def _bits_in(words: Records, count: int) -> Bits:
    octets = words[: -(-count // LIMB_BITS)].astype("<i8").view(np.uint8).reshape(-1, 8)
    return np.unpackbits(octets[:, : LIMB_BITS // 8].ravel(), count=count, bitorder="little")


def _begins(history: History, start: History) -> bool:
    """Has a frame that heard `start` heard nothing but the beginning of this history?"""
    designs = tuple(design for design in history.designs if design[0] < len(start.heard))
    is_wary_alike = min(history.wary_from, len(start.heard)) == min(start.wary_from, len(start.heard))
    return history.heard.tobytes().startswith(start.heard.tobytes()) and designs == start.designs and is_wary_alike
