"""This module puts `levels` behind the pool interface, and checks every count before compiled code sees it."""

import math
from collections.abc import Sequence

import numpy as np

from common.code.bits import Bits
from common.code.compiled.records import CAPPED, OPEN
from common.code.levels import batch
from common.code.levels.lanes import LevelLanes
from common.code.levels.layout import ENDING
from common.code.parameters import Code
from common.code.pool import EndedFrame, Group, History, ListView

_NO_COINS = np.zeros(0)


class LevelPool:
    """This is the `FramePool` of `levels`. It lends each open frame a slot of its `LevelLanes`.

    Args:
        code: The code that the frames share.
        lanes: The most frames that may be open at once.
        coin_seed: The seed of the frames' coins under the randomized threshold.
    """

    def __init__(self, code: Code, lanes: int, coin_seed: int) -> None:
        self.code = code
        self._coin_seed = coin_seed
        self._lists = lists = LevelLanes(code, lanes, all_used=False)
        self._lanes, self._levels = lists.records, lists.levels
        self._histories, self._totals = lists.histories, lists.totals
        # Every round reads these fields, and NumPy is slow to look one up by its name.
        self._total_digest, self._total_ended = self._totals["digest"], self._totals["ended"]
        self._numbers = self._lanes["number"]

        self._count = 0
        # The first `_count` entries of these two are the open frames' slots and next symbols, in order.
        self._slots = np.zeros(lanes, np.int64)
        self._symbols = np.zeros(lanes, np.uint8)
        self._free = list(range(lanes - 1, -1, -1))  # This is a stack, so that few slots are ever touched.
        self._endings = np.zeros(lanes, ENDING)

    def __len__(self) -> int:
        return self._count

    def numbers(self) -> list[int]:
        return list(self._numbers[self._slots[: self._count]].tolist())

    def open(self, first: int, heard: Bits, messages: Bits | None) -> None:
        count, k = len(heard), self.code.k
        if count > len(self._free) or heard.shape != (count, k):
            raise ValueError(f"no room for frames of shape {heard.shape}")
        if messages is not None and messages.shape != heard.shape:
            raise ValueError("each frame needs a message of k bits")
        start, end, still_free = self._count, self._count + count, len(self._free) - count
        self._slots[start:end] = self._free[still_free:][::-1]
        del self._free[still_free:]
        coins = _NO_COINS
        if self.code.threshold == "randomized":
            coins = np.array([self.code.coin(self._coin_seed, first + i) for i in range(count)])
        self._symbols[start:end] = self._lists.open(self._slots[start:end], heard, messages, coins, first)
        self._count = end

    def symbols(self) -> Bits:
        return self._symbols[: self._count]

    def step(self, heard: Bits, margin: int = 1) -> None:
        if len(heard) > self._count:
            raise ValueError("more symbols than open frames")
        batch.step_lanes(*self._lists.arrays, self._slots, heard, margin, self._symbols)

    def any_ended(self) -> bool:
        return bool(self._total_ended[0])

    def collect(self, decode: bool) -> list[EndedFrame]:
        if not self._total_ended[0]:
            return []
        open_slots = self._slots[: self._count]
        lists = (self._lanes, self._levels, self._lists.spec, self._totals)
        count = batch.sift_ended(*lists, open_slots, self._symbols, self._endings)
        self._count -= count
        endings, frames = self._endings[:count].tolist(), []
        messages = self._decode([slot for slot, _, _, capped, _, _ in endings if not capped]) if decode else {}
        for slot, number, symbols, capped, flips, residual in endings:
            self._free.append(slot)
            heard, round_trips = self._histories[slot, : (symbols + 7) // 8].tobytes(), symbols - self.code.k + 1
            frames.append(EndedFrame(number, symbols, heard, capped, flips, residual, messages.get(slot), round_trips))
        return frames

    def digest(self) -> int:
        return int(self._total_digest[0])

    def histories(self, most: int | None = None) -> list[History]:
        tallies = self._lanes["tally"]
        return [
            History(int(self._numbers[slot]), self._heard_in(slot), int(tallies[slot]))
            for slot in self._slots[: self._count][:most].tolist()
        ]

    def view(self, number: int) -> ListView:
        slot = self._slots[self.numbers().index(number)]
        lane, levels = self._lanes[slot], self._levels[slot]
        tail, cursor, cuts, true_level = (int(lane[name]) for name in ("tail", "cursor", "cuts", "level"))
        filled = int(lane["filled"])
        head_counts = levels["count"][lane["head"] : -1][::-1].tolist()
        lower_stack = np.concatenate((self._lists.first_list[:filled], levels[filled:]))
        counts = head_counts + lower_stack["count"][tail:0:-1].tolist()
        takes = head_counts + levels["take"][tail : tail - cuts : -1].tolist()
        best = cursor - len(head_counts)
        rows = [(best + i, int(count), i) for i, count in enumerate(counts) if count]
        log_weights = [math.log2(count) + level * math.log2(self.code.r) for level, count, _ in rows]
        heaviest = max(log_weights)  # The weights are scaled by this, since they would underflow by themselves.
        weights = [2 ** (log_weight - heaviest) for log_weight in log_weights]
        total = math.fsum(weights)
        groups = [
            Group(level, count, int(takes[i]) if i < len(takes) else 0, weight / total)
            for (level, count, i), weight in zip(rows, weights, strict=True)
        ]
        true_group = next((i for i, row in enumerate(rows) if row[0] == true_level), None)
        return ListView(groups, true_group, bool(lane["state"] == CAPPED), bool(lane["state"] != OPEN))

    def best_guess(self, number: int) -> Bits | None:
        messages, found = self._lists.best_guesses(self._slots[[self.numbers().index(number)]])
        return messages[0] if found[0] else None

    def restore(self, frames: Sequence[tuple[History, Bits | None]]) -> None:
        held = dict(zip(self.numbers(), self._slots[: self._count].tolist(), strict=True))
        kept = {}
        for (number, heard, *_), _ in frames:
            if number in held and heard.tobytes().startswith(self._heard_in(held[number]).tobytes()):
                kept[number] = held.pop(number)
        self._free += held.values()
        # A frame that is not kept is opened as if it were the pool's only one, and the order is set at the end.
        slots, steps, tallies = [], self._lanes["steps"], self._lanes["tally"]
        for (number, heard, tally, *_), message in frames:
            if number not in kept:
                self._count = 0
                self.open(number, heard[None, : self.code.k], None if message is None else message[None])
            slot = kept.get(number, int(self._slots[0]))
            missed = heard[self.code.k + steps[slot] :]
            tallies[slot] = 0
            self._lists.step(np.full(len(missed), slot), missed)
            tallies[slot] = tally
            slots.append(slot)
        self._count = len(slots)
        self._slots[: self._count] = slots
        lanes = self._lanes[self._slots[: self._count]]
        self._symbols[: self._count] = lanes["symbol"]
        self._totals[0] = (lanes["digest"].sum(), np.count_nonzero(lanes["state"]))

    def _heard_in(self, slot: int) -> Bits:
        """Return the symbols that the frame in this slot has received."""
        return np.unpackbits(self._histories[slot], count=self.code.k + self._lanes["steps"][slot])

    def _decode(self, slots: list[int]) -> dict[int, bytes]:
        """Return the packed messages by slot, without the frames whose winner is a spare rank."""
        packed, found = self._lists.decode(np.array(slots, np.int64))
        data, size, is_found = packed.tobytes(), packed.shape[1], found.tolist()
        return {slot: data[i * size : (i + 1) * size] for i, slot in enumerate(slots) if is_found[i]}
