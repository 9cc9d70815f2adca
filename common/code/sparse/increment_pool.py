"""Open frames that are sent in increments, in the order of their numbers.

This is all of a pool that does not depend on how a symbol is heard. `SparsePool` adds hard decisions, and `SoftPool`
soft ones. Each frame lives in a slot of a few large arrays. Compiled code checks no bounds, so the pools check all
that reaches it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from common.code.bits import NO_BITS, Bits
from common.code.compiled.records import CAPPED, LIMB_BITS, OPEN, Records, untouched_zeros
from common.code.frame_batch import Floats, Guesses, Integers
from common.code.parameters import Code
from common.code.pool import EndedFrame, Group, History, ListView
from common.code.sparse import batch

WHOLE_INCREMENTS = np.zeros(0, np.int64)  # With no lengths, the kernels serve each frame all that it lacks.


class Piece(NamedTuple):
    """Messages of one group that send the low `free` bits of their rank, and then one signature."""

    group: int
    size: int
    free: int
    signature: int  # This is only the word of the signature that holds the next symbol.


class Increment(NamedTuple):
    """A frame's next increment, as its list plans it."""

    number: int  # The first k symbols are increment 0.
    length: int
    heard: int  # So many of its symbols have arrived.
    confirming: bool
    pieces: list[Piece]
    true_piece: int | None  # Only the transmitter knows this.
    true_rank: int | None = None  # This is the message's rank on its level, which only the transmitter knows.


class IncrementPool(ABC):
    """A transmitter's pool is given the messages, and tells the next symbols. A receiver's is not, and decodes.

    Args:
        code: The code that the frames share. Its p is not used.
        lanes: A record for each slot, with at least the `LIST_FIELDS`.
        counts: A row for each slot's list.
        pieces: Scratch memory for the pieces of any one list.

    Attributes:
        last_ended: The history of the last frame that `collect` took out.
    """

    def __init__(self, code: Code, *, lanes: Records, counts: Records, pieces: Records) -> None:
        self.code = code
        self._lanes, self._counts, self._pieces = lanes, counts, pieces
        self._totals = np.zeros(1, batch.TOTALS)
        self._slots = np.zeros(0, np.int64)  # These are the open frames' slots, in the order of their numbers.
        self._free = list(range(len(lanes) - 1, -1, -1))  # This is a stack, so that few slots are ever touched.
        self._endings = untouched_zeros((len(lanes),), batch.ENDING)
        self.last_ended: History | None = None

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
        """Tell how many symbols the frames lack of their next increments, in all."""
        return int(self._totals["wanted"][0])

    def lacking(self) -> Records:
        """Tell how many symbols each frame lacks of its next increment."""
        state, length, offset = (self._lanes[field][self._slots] for field in ("state", "length", "offset"))
        return np.where(state == OPEN, length - offset, 0)

    def any_ended(self) -> bool:
        return bool(self._totals["ended"][0])

    def open(self, first: int, count: int, messages: Bits | None) -> None:
        """Start frames that have heard nothing yet. `messages` is k bits for each, end to end."""
        if not 0 <= count <= len(self._free) or (messages is not None and messages.shape != (count * self.code.k,)):
            raise ValueError(f"no room or no messages for {count} frames")
        kept = len(self._free) - count
        slots = np.array(self._free[kept:][::-1], np.int64)
        del self._free[kept:]
        self._slots = np.concatenate((self._slots, slots))
        self._open_slots(slots, first, NO_BITS if messages is None else messages)

    def symbols(self, most: int) -> Bits:
        """Return what each frame in turn lacks of its increment, up to so many symbols in all."""
        symbols = np.empty(min(most, self.wanted()), np.uint8)
        batch.next_symbols(self._lanes, self._slots, WHOLE_INCREMENTS, symbols)
        return symbols

    def symbols_in(self, slots: Integers, lengths: Integers) -> Bits:
        """Return so many of the next symbols of the open frames in these slots, end to end."""
        symbols = np.zeros(lengths.sum(), np.uint8)
        batch.next_symbols(self._lanes, slots, lengths, symbols)
        return symbols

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
        """Return the histories of all the open frames, or of the first few."""
        return [self._history(slot) for slot in self._slots[:most].tolist()]

    def restore(self, frames: Sequence[tuple[History, Bits | None]], keep: bool = True) -> None:
        """Hold just these frames, each given as its history and its message. Lists that heard right may be kept."""
        held, starts = dict(zip(self.numbers(), self._slots.tolist(), strict=True)), {}
        for history, _ in frames:
            if keep and history.number in held and _begins(history, own := self._history(held[history.number])):
                starts[history.number] = held.pop(history.number), len(own.heard)
        self._free += held.values()
        slots = []
        for history, message in frames:
            if history.number not in starts:
                self._slots = self._slots[:0]
                self.open(history.number, 1, message)
            slot, start = starts.get(history.number) or (int(self._slots[0]), 0)
            self._hear_history(slot, history, start)
            slots.append(slot)
        self._slots = np.array(slots, np.int64)
        lanes = self._lanes[self._slots]
        self._totals[0] = (lanes["digest"].sum(), np.count_nonzero(lanes["state"]), self.lacking().sum())

    def view(self, number: int) -> tuple[ListView, Increment]:
        """Return a frame's list, where S0 is the messages whose next symbol is 0, and its next increment."""
        slot = int(self._slots[self.numbers().index(number)])
        lane = self._lanes[slot]
        signatures = np.empty(len(self._pieces), np.int64)
        count = batch.cut_lane(self._lanes, self._counts, slot, self._pieces, signatures)
        base, offset, is_open = int(lane["base"]), int(lane["offset"]), lane["state"] == OPEN
        sizes = {base + i: int(size) for i, size in enumerate(self._counts[slot, : lane["levels"]].tolist()) if size}
        group_of = {level: group for group, level in enumerate(sizes)}
        pieces, zeros = [], dict.fromkeys(sizes, 0)
        rows = self._pieces[["copies", "level", "free"]][:count].tolist()
        for (copies, level, free), word in zip(rows, signatures[:count].tolist(), strict=True):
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
        increment = Increment(
            number=int(lane["increments"]),
            length=int(lane["length"]),
            heard=offset,
            confirming=bool(lane["confirming"]),
            pieces=pieces,
            true_piece=true_piece,
            true_rank=None if true_piece is None else _rank_on_level(lane, pieces, true_piece),
        )
        return ListView(groups, true_group, bool(lane["state"] == CAPPED), not is_open), increment

    def _used_slots(self) -> set[int]:
        return set(range(len(self._lanes))).difference(self._free)

    def _decode(self, endings: Records) -> list[bytes | None]:
        size, packed = (self.code.k + 7) // 8, self._decode_packed(endings).tobytes()
        flips = endings["flips"].tolist()
        return [None if count < 0 else packed[i * size : (i + 1) * size] for i, count in enumerate(flips)]

    @abstractmethod
    def _open_slots(self, slots: Integers, first: int, messages: Bits) -> None:
        """Start a frame in each slot, numbered from `first`. `messages` is empty at a receiver."""

    @abstractmethod
    def _history(self, slot: int) -> History:
        """Return all that the frame in this slot has heard."""

    @abstractmethod
    def _hear_history(self, slot: int, history: History, start: int) -> None:
        """Give the rest of a history to the frame in this slot, which has heard its first `start` symbols."""

    @abstractmethod
    def _decode_packed(self, endings: Records) -> Bits:
        """Return a packed message for each entry, and set the entry's `flips`, which is −1 if it has no message."""


def _rank_on_level(lane: Records, pieces: list[Piece], number: int) -> int:
    """Return the rank that `encode` has taken apart into this piece, a copy within it, and the free bits to send."""
    copy, sent = (
        sum(limb << LIMB_BITS * i for i, limb in enumerate(lane[field].tolist())) for field in ("rank", "sent")
    )
    own = pieces[number]
    ahead = sum(piece.size for piece in pieces[:number] if piece.group == own.group)
    return int(ahead + (copy << own.free) + sent % (1 << own.free))


def _begins(history: History, start: History) -> bool:
    """Tell whether a frame that heard `start` has heard nothing but the beginning of this history."""
    count = len(start.heard)
    return (
        history.heard.tobytes().startswith(start.heard.tobytes())
        and history.reliabilities.tobytes().startswith(start.reliabilities.tobytes())
        and tuple(design for design in history.designs if design[0] < count) == start.designs
        and min(history.wary_from, count) == min(start.wary_from, count)
    )
